"""Where no agent is strong, each weighs the work of curvature by the size of its data."""

import numpy as np
import pytest

from dishopt.budget import Budget
from dishopt.engine.memory import MemoryAgent
from dishopt.methods import consensus, modes
from support.cases import cancer, solve, table_case

GIB = 1 << 30


def budgets(*cpus, memory=GIB):
    return [Budget(each, memory, "declared") for each in cpus]


def initials(fit):
    return "".join(agent.mode[0] for agent in fit.agents)


def random_case(rows, columns):
    random = np.random.default_rng(0)
    features = random.normal(size=(rows, columns))
    target = features[:, 0] + random.logistic(size=rows) > 0
    return table_case(features, target, "logistic", 0.1, agents=2)


def test_a_weak_fleet_is_as_quick_as_a_strong_one_and_times_nothing(monkeypatch):
    monkeypatch.setattr(consensus, "time_work", None)
    case = cancer(agents=4)
    weak, strong = solve(case, budgets=budgets(*[0.1] * 4)), solve(case)
    assert (initials(weak), weak.rounds) == ("nnnn", strong.rounds)
    assert all("no agent is strong" in agent.reason for agent in weak.agents)
    assert case.error(weak.solution.x) < 1e-6


@pytest.mark.parametrize(
    ("cpus", "named", "expected"),
    [
        ([0.5, 0.25, 0.25], "auto", "ngg"),
        ([0.25] * 3, "gradient", "ggg"),
        ([0.25] * 3, ["newton", "auto", "auto"], "ngg"),
        ([0.25] * 3, ["gradient", "auto", "auto"], "gnn"),
    ],
)
def test_strong_agents_and_named_modes_come_first(cpus, named, expected):
    fit = solve(cancer(agents=3), budgets=budgets(*cpus), modes=named, max_rounds=5)
    assert initials(fit) == expected


def test_matrices_that_cost_more_than_they_save_are_left_alone():
    fit = solve(random_case(20, 1500), budgets=budgets(0.25, 0.25), max_rounds=1)
    assert initials(fit) == "gg"
    assert "no agent is strong" in fit.agents[0].reason


def test_matrices_must_still_fit():
    fit = solve(random_case(20, 200), budgets=budgets(0.25, 0.25, memory=1 << 20), max_rounds=1)
    assert initials(fit) == "gg"
    assert "MiB" in fit.agents[0].reason


def test_a_dear_hessian_is_renewed_seldom(monkeypatch):
    monkeypatch.setattr(modes, "_DEAR_GRADIENTS", 0)
    case, counts = cancer(agents=2), []
    for cpus in (0.25, 1e-6):
        parts, formed = type(case).objectives(case), []
        for part in parts:
            part.hessian = lambda x, form=part.hessian, log=formed: log.append(x) or form(x)
        case.objectives = parts.copy
        fit = solve(case, budgets=budgets(cpus, cpus))
        assert case.error(fit.solution.x) < 1e-6
        assert ("seldom" in fit.agents[0].reason) == (cpus < 0.25)
        counts.append(len(formed))
    assert counts[1] < counts[0]


@pytest.mark.parametrize(
    ("before", "after", "expected"), [(0.25, 1, "ngg"), (1, 0.25, "nnn"), (0.25, 0.1, "nnn")]
)
def test_modes_follow_a_budget_that_changes(monkeypatch, before, after, expected):
    first, build = budgets(before), MemoryAgent.__init__

    def follow(agent, name, budget):
        build(agent, name, budget)
        if name == "agent-0":
            agent.worker.budget = lambda: first[0]

    def change(iterations):
        if iterations[0].round == 12:
            first[:] = budgets(after)

    monkeypatch.setattr(MemoryAgent, "__init__", follow)
    case = cancer(agents=3)
    fit = solve(case, change, budgets(before, 0.25, 0.25))
    assert (initials(fit), fit.status, fit.warnings) == (expected, "converged", ())
    assert case.error(fit.solution.x) < 1e-6
