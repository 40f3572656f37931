"""A fit whose rows are spread over the agents."""
