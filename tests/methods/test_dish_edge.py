"""What travels along the edges of `dish-edge`, and what must always hold at their ends."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from dishopt.budget import Budget
from dishopt.errors import PeerError
from dishopt.families.registry import LOSSES
from dishopt.methods.base import Message, Mode
from dishopt.methods.consensus import StepInputs
from dishopt.methods.dish_edge import DishEdge
from dishopt.methods.lockstep import run_round
from dishopt.network.consensus import Consensus
from dishopt.objectives.linear import LinearObjective
from dishopt.objectives.penalties import Penalized, Ridge
from dishopt.objectives.sparse_design import SparseDesign
from support.cases import cancer, diabetes, solve

NEWTON, GRADIENT = Mode(True, True), Mode(False, False)
POOR = Mode(False, False, borrows=False)


def fleet(case, **choices):
    """Bare agents, each of which keeps the messages that it sends."""
    consensus, agents = Consensus.of(case.graph, "max-degree"), []
    steps = DishEdge.choose_steps(StepInputs(consensus.spectrum, 0.1, 0, 0, **choices))
    for place, objective in enumerate(case.objectives()):
        agents.append(Recorded(objective, consensus.row(place), case.start, 0 * case.start, steps))
        agents[-1].sent = []
    return agents


class Recorded(DishEdge):
    def send(self, mode):
        self.sent.append(super().send(mode))
        return self.sent[-1]


def matrices(agents, to=None):
    """The rounds in which matrices travelled, once for each."""
    return [
        number
        for agent in agents
        for number, payloads in enumerate(agent.sent)
        for receiver, payload in payloads.items()
        if to in (None, receiver) and any(array.size > len(agent.x) for array in payload.values())
    ]


def test_it_is_the_documented_recursion_when_all_hessians_are_equal():
    case = diabetes(agents=4)
    case.matrix, case.target = np.tile(case.matrix[:100], (4, 1)), case.target[:400]
    agents = fleet(case, floor=0)
    for _ in range(3):
        run_round(agents, [NEWTON] * 4)
    rows = case.matrix[:100]
    hessian = rows.T @ rows / 400 + np.diag(case.penalty) / 4
    ring = np.roll(np.eye(4), 1, axis=0)
    laplacian = 2 * np.eye(4) - ring - ring.T
    edge = 0.9 * (1 / 3) / np.sqrt(2 / 3 * 4 / 3) * hessian
    x, dual = np.array([a.x for a in agents]), np.array([a.dual for a in agents])
    for _ in range(15):
        gradients = x @ hessian - case.target.reshape(4, 100) @ rows / 400
        force = laplacian @ x @ edge
        x = x - np.linalg.solve(hessian + 1.1 * 2 * edge, (gradients + dual + 1.5 * force).T).T
        dual = dual + force
        run_round(agents, [NEWTON] * 4)
        np.testing.assert_allclose([a.x for a in agents], x, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_both_ends_hold_the_same_weight_however_modes_change(seed):
    case, random = cancer(0.05, agents=5, seed=seed), np.random.default_rng(seed)
    choices = [Mode(p, d, "", b) for p, d, b in itertools.product([False, True], repeat=3)]
    agents, modes = fleet(case), [NEWTON] * 5
    for number in range(250):
        modes = [choices[random.integers(8)] if random.random() < 0.15 else m for m in modes]
        run_round(agents, modes if number < 100 else [NEWTON] + [GRADIENT] * 4)
        for place, agent in enumerate(agents):
            for neighbour, edge in agent.edges.items():
                assert np.array_equal(edge.weight, agents[neighbour].edges[place].weight)
        assert np.abs(sum(agent.dual for agent in agents)).max() < 1e-12
    assert case.error([agent.x for agent in agents]) < 1e-6


def test_a_fleet_that_loses_every_newton_agent_still_converges():
    case = cancer(agents=4)
    agents = fleet(case)
    for number in range(300):
        run_round(agents, [NEWTON if number < 4 else GRADIENT] * 4)
    assert case.error([agent.x for agent in agents]) < 1e-6


@pytest.mark.parametrize("make", [cancer, diabetes])
def test_gradient_agents_form_no_hessian_and_matrices_stop_travelling(make):
    case = make(agents=4)
    agents = fleet(case)
    for agent in agents[1:]:
        agent.objective.hessian = None
    for _ in range(200):
        run_round(agents, [NEWTON] + [GRADIENT] * 3)
    assert case.error([agent.x for agent in agents]) < 1e-6
    assert 0 < max(matrices(agents)) < (100 if make is cancer else 15)
    assert all(list(payload) == ["x"] for agent in agents for payload in agent.sent[-1].values())


def test_matrices_stay_at_home_if_asked():
    case = cancer(0.1, agents=4)
    agents = fleet(case, share_curvature=False)
    for _ in range(300):
        run_round(agents, [NEWTON, GRADIENT] * 2)
    assert not matrices(agents)
    assert case.error([agent.x for agent in agents]) < 1e-6


def test_an_agent_without_room_is_sent_no_matrix():
    case = cancer(0.1, agents=4)
    agents = fleet(case)
    for _ in range(300):
        run_round(agents, [NEWTON, POOR, NEWTON, GRADIENT])
    assert matrices(agents, to=3)
    assert not matrices(agents, to=1)
    assert case.error([agent.x for agent in agents]) < 1e-6


def test_fifty_thousand_sparse_columns_need_only_vectors():
    random, size = np.random.default_rng(0), 50_000
    case = diabetes(agents=2)
    case.start = np.zeros(size)
    places = np.repeat(np.arange(2_000), 10), random.integers(size, size=20_000)
    design = SparseDesign(sparse.csr_array((np.ones(20_000), places), (2_000, size)), case.start)
    case.objectives = lambda: [
        Penalized(LinearObjective(design, y, LOSSES["logistic"], weight=1.0), Ridge(np.ones(size)))
        for y in random.integers(2, size=(2, 2_000))
    ]
    tracemalloc.start()
    try:
        fit = solve(case, budgets=[Budget(cpus, 1 << 30, "declared") for cpus in (4, 0.1)])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (fit.status, [agent.mode for agent in fit.agents]) == ("converged", ["gradient"] * 2)
    assert peak < 50 << 20


@pytest.mark.parametrize("extra", [{}, {"offer": np.ones(5), "triangle": np.ones(3)}])
def test_a_malformed_offer_names_its_sender(extra):
    agent = fleet(diabetes(agents=2))[0]
    agent.send(NEWTON)
    with pytest.raises(PeerError, match="agent-1"):
        agent.advance({1: Message("agent-1", {"x": agent.x, **extra})})
