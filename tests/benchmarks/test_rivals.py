"""A benchmark is only as honest as its rivals."""

import numpy as np
import pytest

from benchmarks import search
from benchmarks.rivals import Admm, Diging, Dish, Esom, Extra, Network
from support import cases


def advanced(kind, case, candidates, rounds=25):
    runs = kind(Network(case), np.array(candidates))
    for _ in range(rounds):
        runs.advance()
    return runs.x[:, -1]


@pytest.mark.parametrize("name", ["diabetes", "breast cancer"])
@pytest.mark.parametrize(
    ("kind", "parameters", "options"),
    [
        (Extra, [0.3], {"method": "extra", "primal_steps": 0.3}),
        (Diging, [0.1], {"method": "diging", "primal_steps": 0.1}),
        (Esom, [0.05, 0.01], {"method": "esom", "mu": 0.05, "primal_steps": 100}),
        (Dish, [0.05, 0.2], {"method": "dish", "mu": 0.05, "dual_steps": 0.2}),
    ],
)
def test_a_rival_takes_the_steps_of_the_agents_own_rule(name, kind, parameters, options):
    case, seen = cases.CASES[name](), {}

    def watch(iterations):
        seen[iterations[0].round] = [iteration.method.x for iteration in iterations]

    cases.solve(case, watch, tol=0, max_rounds=25, **options)
    points = advanced(kind, case, [np.divide(parameters, 2), parameters])
    assert case.error(points) > 1e-3
    np.testing.assert_allclose(points, seen[25], rtol=1e-8, atol=1e-10)


def test_admm_solves_each_agents_subproblem():
    case, penalty = cases.diabetes(), 0.02
    total, size = len(case.target), len(case.start)
    x, multipliers = np.tile(case.start, (8, 1)), np.zeros((8, size))
    for _ in range(25):
        around = np.roll(x, 1, axis=0) + np.roll(x, -1, axis=0)
        for agent, (rows, y) in enumerate(case.parts):
            matrix = rows.T @ rows / total + np.diag(case.penalty * len(y) / total + 4 * penalty)
            pull = penalty * (2 * x[agent] + around[agent])
            x[agent] = np.linalg.solve(matrix, rows.T @ y / total - multipliers[agent] + pull)
        multipliers += penalty * (2 * x - np.roll(x, 1, axis=0) - np.roll(x, -1, axis=0))
    np.testing.assert_allclose(advanced(Admm, case, [[3 * penalty]]), x, rtol=1e-8)  # z_ij = 1/3


@pytest.mark.parametrize("kind", [Extra, Admm])
def test_the_search_is_as_good_as_a_dense_sweep(kind):
    network = Network(cases.CASES["setup 2"]())
    sweep = search.race(kind(network, np.geomspace(1e-3, 1e2, 150)[:, None]), 1_000)
    found = search.tune(kind, network, 1_000)
    assert not found.capped
    assert found.rounds <= 1.05 * sweep.rounds


def test_a_rival_that_runs_out_of_rounds_says_so():
    found = search.tune(Extra, Network(cases.diabetes()), 50)
    assert (found.rounds, found.capped) == (50, True)
