"""Which rows go to which agent."""

from collections.abc import Sequence

import numpy as np

from dishopt.arrays import Array
from dishopt.data.wording import counted
from dishopt.errors import InputError

SPLITS = ("shuffled", "contiguous", "by-budget")


def split_rows(rows: int, cpus: Sequence[float], split: str, seed: int) -> list[Array]:
    agents = len(cpus)
    if agents > rows:
        raise InputError(
            f"There are {agents} agents but only {counted(rows, 'row')}: use fewer agents."
        )
    if split == "contiguous":
        return np.array_split(np.arange(rows), agents)
    order = np.random.default_rng(seed).permutation(rows)
    shares = np.cumsum(cpus if split == "by-budget" else np.ones(agents))
    # Each agent gets one row, then its share of the rest.
    ends = np.arange(1, agents + 1) + np.rint(shares / shares[-1] * (rows - agents)).astype(int)
    return [np.sort(part) for part in np.split(order, ends[:-1])]


def linked_groups(groupings: Sequence[Array]) -> Array:
    """For each row, a number that it shares with all rows that some grouping ties it to."""
    from scipy.sparse import coo_array, csgraph

    first, last = (
        np.unique(groups, return_inverse=True)[1] for groups in (groupings[0], groupings[-1])
    )
    size = len(first)
    ties = coo_array((np.ones(size), (first, size + last)), shape=(2 * size, 2 * size))
    components = csgraph.connected_components(ties, directed=False)[1]
    return np.asarray(np.unique(components[first], return_inverse=True)[1])
