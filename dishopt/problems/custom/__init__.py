"""A researcher's own functions."""
