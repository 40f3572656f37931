"""The distributions of a fit's target, one a file."""
