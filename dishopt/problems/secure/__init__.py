"""Secure sums: each site masks its figures, so that the coordinator learns their totals only."""
