"""Each method equals its published recursion, written here with dense matrices, round for round."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import expit

from dishopt.families.registry import LOSSES
from dishopt.methods.base import Mode
from dishopt.methods.lockstep import run_round
from dishopt.methods.registry import METHODS
from dishopt.objectives.design import DenseDesign
from dishopt.objectives.linear import LinearObjective
from dishopt.objectives.penalties import Penalized, Ridge

AGENTS, SIZE, ROWS, ROUNDS, L2, MU = 6, 3, 20, 60, 0.1, 0.7
random = np.random.default_rng(4)
A = random.normal(size=(AGENTS, ROWS, SIZE)) * [2, 1, 0.3]
LABELS = random.integers(2, size=(AGENTS, ROWS)).astype(float)
X0, Y0 = random.normal(size=(2, AGENTS * SIZE)) / 2
PRIMAL, DUAL = random.uniform(0.1, 0.2, size=(2, AGENTS))
GRAPH = nx.lollipop_graph(4, 2)
MIXING = np.eye(AGENTS) - nx.laplacian_matrix(GRAPH).toarray() / 5
I = np.eye(AGENTS * SIZE)  # noqa: E741
Z = np.kron(MIXING, np.eye(SIZE))
W = I - Z

FLEETS = {
    "gradient": lambda agent, k: (False, False),
    "newton": lambda agent, k: (True, True),
    "mixed": lambda agent, k: (agent % 2 == 0,) * 2,
    "apart and switching": lambda agent, k: (k // (3 + agent) % 2 == 0, (agent + k // 7) % 3 == 0),
}


class Stacked:
    """f(x) = sum_i f_i(x_i)."""

    def __init__(self, loss):
        self.loss = loss

    def _means(self, x):
        scores = np.einsum("ard,ad->ar", A, x.reshape(AGENTS, SIZE))
        return scores if self.loss == "squared" else expit(scores)

    def gradient(self, x):
        return np.einsum("ard,ar->ad", A, self._means(x) - LABELS).ravel() / ROWS + L2 * x

    def hessian(self, x):
        p = self._means(x)
        weights = np.ones_like(p) if self.loss == "squared" else p * (1 - p)
        return block_diag(*np.einsum("ard,ar,are->ade", A, weights, A) / ROWS) + L2 * I


@pytest.fixture(params=["squared", "logistic"])
def f(request):
    return Stacked(request.param)


def product_rounds(name, f, steps, y0=0 * Y0, fleet=FLEETS["gradient"]):
    """Yields the stacked x and y after each round."""
    methods = [
        METHODS[name](
            Penalized(
                LinearObjective(DenseDesign(A[i]), LABELS[i], LOSSES[f.loss], weight=1 / ROWS),
                Ridge(np.full(SIZE, L2)),
            ),
            {j: MIXING[i, j] for j in GRAPH[i]},
            X0.reshape(AGENTS, SIZE)[i],
            y0.reshape(AGENTS, SIZE)[i],
            steps(i),
        )
        for i in range(AGENTS)
    ]
    for k in range(ROUNDS):
        run_round(methods, [Mode(*fleet(i, k)) for i in range(AGENTS)])
        yield np.ravel([m.x for m in methods]), np.ravel([m.dual for m in methods])


def dish_steps(i):
    steps = {"gradient_primal": PRIMAL[i], "newton_primal": 4 * PRIMAL[i], "mu": MU}
    return steps | {"gradient_dual": DUAL[i], "newton_dual": 2 * DUAL[i], "first_curvature": 5.0}


def scaled(hessian, fleet, k):
    """A P and B Q."""
    primal, dual, unit = [], [], np.eye(SIZE)
    for i in range(AGENTS):
        block = hessian[i * SIZE : (i + 1) * SIZE, i * SIZE : (i + 1) * SIZE] + MU * unit
        newton_primal, newton_dual = fleet(i, k)
        primal.append(PRIMAL[i] * (4 * np.linalg.inv(block) if newton_primal else unit))
        dual.append(DUAL[i] * (2 * block if newton_dual else unit))
    return block_diag(*primal), block_diag(*dual)


def assert_same(found, expected):
    assert np.abs(expected).max() < 100
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("fleet", FLEETS.values(), ids=FLEETS)
def test_dish(f, fleet):
    x, y = X0, Y0
    for k, found in enumerate(product_rounds("dish", f, dish_steps, Y0, fleet)):
        primal, dual = scaled(f.hessian(x), fleet, k)
        x, y = x - primal @ (f.gradient(x) + W @ y + MU * W @ x), y + dual @ W @ x
        assert_same(found, (x, y))


@pytest.mark.parametrize("fleet", FLEETS.values(), ids=FLEETS)
def test_alternating_dish(f, fleet):
    x, y = X0, Y0
    for k, found in enumerate(product_rounds("dish-alt", f, dish_steps, Y0, fleet)):
        primal, dual = scaled(f.hessian(x), fleet, k)
        if k % 2:
            y = y + dual @ W @ x
        else:
            x = x - primal @ (f.gradient(x) + W @ y + MU * W @ x)
        assert_same(found, (x, y))


def test_quasi_newton_dish(f):
    """Through the update of the inverse, which is the form that the product does not use."""
    x, y, unit, fleet = X0, Y0, np.eye(SIZE), FLEETS["mixed"]
    inverses = [unit / 5] * AGENTS
    for k, found in enumerate(product_rounds("dish-bfgs", f, dish_steps, Y0, fleet)):
        primal, dual = scaled(np.linalg.inv(block_diag(*inverses)), fleet, k)
        step = -primal @ (f.gradient(x) + W @ y + MU * W @ x)
        change = f.gradient(x + step) - f.gradient(x)
        x, y = x + step, y + dual @ W @ x
        for i, (s, r) in enumerate(np.reshape([step, change], (2, AGENTS, SIZE)).swapaxes(0, 1)):
            left = unit - np.outer(s, r) / (s @ r)
            inverses[i] = left @ inverses[i] @ left.T + np.outer(s, s) / (s @ r)
        np.testing.assert_allclose(found, (x, y), rtol=0, atol=1e-10)


def test_extra(f):
    before, x = X0, Z @ X0 - 0.1 * f.gradient(X0)
    for found, _ in product_rounds("extra", f, lambda i: {"step": 0.1}):
        assert_same(found, x)
        change = f.gradient(x) - f.gradient(before)
        before, x = x, (I + Z) @ x - (I + Z) / 2 @ before - 0.1 * change


def test_diging(f):
    x, tracker = X0, f.gradient(X0)
    for found, _ in product_rounds("diging", f, lambda i: {"step": 0.05}):
        before, x = x, Z @ x - 0.05 * tracker
        tracker = Z @ tracker + f.gradient(x) - f.gradient(before)
        assert_same(found, x)


def test_esom(f):
    x, q = X0, 0 * X0
    for found, _ in product_rounds("esom", f, lambda i: {"proximal": 0.2, "mu": MU}):
        blocks = f.hessian(x) + 0.2 * I + 2 * MU * (I - np.diag(np.diag(Z)))
        x = x - np.linalg.solve(blocks, f.gradient(x) + q + MU * W @ x)
        q = q + MU * W @ x
        assert_same(found, x)
