"""The coordinator service: plans runs, judges their progress and keeps their results."""

from dishopt.budget import size_thread_pools

size_thread_pools()  # before NumPy and Arrow load
