"""A fit whose columns are spread over the agents."""
