"""Ridge regression on a column partition, as in the paper's Example 1. The setup is our own."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from dishopt.arrays import Array
from dishopt.families.registry import LOSSES
from dishopt.network.consensus import Consensus
from dishopt.network.topology import build_graph
from dishopt.objectives.design import DenseDesign
from dishopt.objectives.linear import LinearObjective
from dishopt.objectives.penalties import Ridge
from dishopt.objectives.ridge_dual import RidgeDual
from dishopt.problems.fit_job import fit_job
from dishopt.reproduce.fleets import ERROR, SEARCH, Fleet
from dishopt.reproduce.frame import Figure, Inputs

_AGENTS, _ROWS, _COLUMNS, _FACTORS, _L2 = 6, 20, 120, 3, 1.0


def figures(inputs: Inputs) -> Iterator[Figure]:
    random = np.random.default_rng(inputs.seed)
    features = random.normal(size=(_ROWS, _FACTORS)) @ random.normal(size=(_FACTORS, _COLUMNS))
    features += random.normal(size=features.shape) / 2
    target = features @ random.normal(size=_COLUMNS) + random.normal(size=_ROWS)
    features, target = ((v - v.mean(axis=0)) / v.std(axis=0) for v in (features, target))
    blocks, graph = np.split(features, _AGENTS, axis=1), build_graph("ring", _AGENTS, 0)
    fleet = Fleet(
        [_dual(block, target) for block in blocks],
        _dual(block_diag(*blocks), np.tile(target, _AGENTS)),
        Consensus.of(graph, "max-degree"),
    )
    job = fit_job(features, target, partition="columns", l2=_L2, topology=graph)
    pinned = [fleet.pinned(newton) for newton in (0, _AGENTS // 2, _AGENTS)]
    curves = [*fleet.baselines(), *pinned, fleet.untuned(job)]
    yield Figure("columns", "Ridge on a column partition", ERROR, SEARCH.threshold, curves)


def _dual(columns: Array, target: Array) -> RidgeDual:
    design = DenseDesign(np.c_[np.ones(len(columns)), columns])
    penalty = np.r_[0, np.full(columns.shape[1], _L2)]
    block = LinearObjective(design, target, LOSSES["squared"], weight=1 / _ROWS)
    return RidgeDual(
        block, Ridge(penalty), _AGENTS, float(np.square(columns).sum()) / (_ROWS * _L2)
    )
