"""From a site's own columns to those that a formula, a filter, weights and clusters ask for."""
