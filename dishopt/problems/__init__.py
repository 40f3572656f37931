"""One folder for each kind of problem: what a client asks, the plan, and an agent's requests."""
