"""Jobs that only add up figures, and take no rounds: describe and evaluate."""
