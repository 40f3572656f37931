"""The agent service: holds one partition and iterates with its neighbours."""

from dishopt.budget import size_thread_pools

size_thread_pools()  # before NumPy and Arrow load
