"""The paper's two setups for consensus: least squares and logistic regression."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from dishopt.arrays import Array
from dishopt.engine.job import Job, Options
from dishopt.families.registry import LOSSES
from dishopt.network.consensus import Consensus
from dishopt.network.topology import build_graph
from dishopt.objectives.design import DenseDesign
from dishopt.objectives.linear import LinearObjective
from dishopt.objectives.penalties import Penalized, Ridge
from dishopt.problems.custom.problem import ObjectProblem
from dishopt.reproduce.fleets import ERROR, SEARCH, Fleet
from dishopt.reproduce.frame import Figure, Inputs

_ROWS, _PENALTY = 50, 1.0
_SETUPS = {
    "squared": ("least-squares", "Setup 1: least squares", 10, 0.7, (10, 10, 0.1, 0.1, 0.1)),
    "logistic": ("logistic", "Setup 2: logistic regression", 20, 0.5, (10, 0.1, 0.1)),
}


def figures(inputs: Inputs) -> Iterator[Figure]:
    for loss, (name, title, agents, _, _) in _SETUPS.items():
        fleet, job = setup(loss, inputs.seed)
        pinned = [fleet.pinned(tenths * agents // 10) for tenths in (0, 2, 5, 8, 10)]
        curves = [*fleet.baselines(), *pinned, fleet.untuned(job)]
        yield Figure(name, title, ERROR, SEARCH.threshold, curves)
        curves = [
            pinned[0],
            fleet.switching("DISH-G&N-U", "uniform", inputs.seed),
            fleet.switching("DISH-G&N-LN", "lognormal", inputs.seed),
            pinned[-1],
        ]
        yield Figure(f"{name}-switching", f"{title}, switching", ERROR, SEARCH.threshold, curves)


def setup(loss: str, seed: int) -> tuple[Fleet, Job]:
    agents, edge_chance, scales = _SETUPS[loss][2:]
    random = np.random.default_rng(seed)
    features = random.normal(size=(agents, _ROWS, len(scales))) * scales
    target = features @ random.normal(size=len(scales)) + random.normal(size=(agents, _ROWS))
    if LOSSES[loss].has_classes:  # the paper's softmax of one column, read as the score's sign
        target = (target > 0).astype(float)

    def objective(design: Array, labels: Array) -> Penalized:
        penalty = np.full(design.shape[1], _PENALTY / agents)
        fit = LinearObjective(DenseDesign(design), labels, LOSSES[loss], weight=1 / target.size)
        return Penalized(fit, Ridge(penalty))

    parts = tuple(map(objective, features, target))
    graph = build_graph(f"erdos-renyi:{edge_chance}", agents, seed)
    stacked = objective(block_diag(*features), target.ravel())
    problem = ObjectProblem("objects", (0.0,) * len(scales), objectives=parts)
    return Fleet(parts, stacked, Consensus.of(graph, "max-degree")), Job(
        problem, Options(graph=graph)
    )
