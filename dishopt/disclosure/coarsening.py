"""Counts by ranges of values would always have rare ones, so they are made coarser."""

from dataclasses import replace

import numpy as np

from dishopt.arrays import Array
from dishopt.data.table import Column, Table
from dishopt.disclosure.cells import is_rare


def rounded(counts: Array, rows: int, least: int) -> Array:
    """Counts of rows below limits, such that any two, and `rows`, differ by 0 or by `least`."""
    step = max(least, 1)
    steps = np.round(counts / step) * step
    return np.where(steps > rows - step, rows, steps)


def with_merged_bins(scores: Table, edges: Array, classes: bool, least: int) -> Table:
    """Joins neighbouring bins until none has a rare count, by giving their rows one score."""
    score, trials, _, observed = (column.values for column in scores.columns)
    bins, size = np.searchsorted(edges, score), len(edges) + 1
    kinds = [observed > 0, observed < trials] if classes else [np.ones(len(score))]
    counts = np.array([np.bincount(bins, kind, size) for kind in kinds])
    starts = [0]
    for end in range(1, size + 1):
        found = counts[:, starts[-1] : end].sum(axis=1)
        if found.any() and not is_rare(found, least):
            starts.append(end)
    while starts[1:] and is_rare(counts[:, starts[-1] :].sum(axis=1), least):
        starts.pop()
    runs, merged = np.searchsorted(starts, bins, "right"), score.copy()
    for run in np.unique(runs):
        merged[runs == run] = np.quantile(score[runs == run], 0.5, method="lower")
    return replace(scores, columns=(Column("score", merged), *scores.columns[1:]))
