"""DC power flow against PYPOWER: slacks, islands, and reactances of any sign."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import dishopt
from dishopt import InputError
from dishopt.problems.flow import elimination
from dishopt.wire.codec import from_bytes, to_bytes
from support.data import public_data
from support.flows import assert_close, dc_power_flow, flows_of

GRID = (Path(__file__).parents[2] / "samples" / "grid.m").read_text()
PUBLIC = [f"case{name}" for name in ("16ci", "33bw", "60nordic", "69", "141", "533mt_hi")] + [
    f"pglib_opf_case{name}"
    for name in ("14_ieee", "30_ieee", "118_ieee", "300_ieee", "500_goc", "588_sdet")
]
PUBLIC += ["pglib_opf_case1354_pegase", "pglib_opf_case1888_rte"]
BUSES = [(1, 3, 0), (2, 2, 0), (3, 1, 90)]
GENERATORS = [(1, 60, 1), (2, 30, 1)]
TRIANGLE = [(1, 2, 0.1), (1, 3, 0.1), (2, 3, 0.1)]
FOURTH = [*BUSES, (4, 1, 0)]


def case(buses=BUSES, generators=GENERATORS, branches=TRIANGLE):
    """From (bus, type, Pd[, Va]), (bus, Pg, status) and (from, to, x[, shift])."""
    forms = {
        "bus": ("{} {} {} 0 0 0 1 1 {} 110 1 1.1 0.9;", buses),
        "gen": ("{} {} 0 99 -99 1 100 {} 200 0;", generators),
        "branch": ("{} {} 0 {} 0 0 0 0 0 {} 1 -360 360;", branches),
    }
    lines = ["function mpc = grid", "mpc.baseMVA = 100;"]
    for name, (form, rows) in forms.items():
        lines += [f"mpc.{name} = [", *(form.format(*row, 0) for row in rows), "];"]
    return "\n".join([*lines, ""])


@pytest.fixture
def solve(save):
    def solve(text):
        result = dishopt.flow(save("grid.m", text), backend="memory", agents=2)
        assert result.status == "converged"
        return result

    return solve


def assert_as_pypower(result, text):
    flows, angles = dc_power_flow(text)
    assert_close(flows_of(result), flows)
    assert list(result.prices.values()) == pytest.approx(-angles, abs=1e-6)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_grids_give_the_flows_of_pypower(name):
    path = public_data(f"grids/{name}.m")
    result = dishopt.flow(path, backend="memory", agents=1)
    flows, angles = dc_power_flow(path.read_text(errors="replace"))
    assert result.status == "converged"
    assert flows_of(result) == pytest.approx(flows, abs=1e-6)
    assert list(result.prices.values()) == pytest.approx(-angles, abs=1e-6)
    assert not any("eliminated" in warning for warning in result.warnings)


def test_a_slack_without_a_generator_gives_way_to_the_first_pv_bus(solve):
    result = solve(case(generators=[(1, 60, 0), (2, 30, 1)]))
    assert_close(flows_of(result), [-30, 30, 60])
    assert "slack bus 1 has no generator in service, so bus 2 takes" in result.warnings[0]


def test_a_series_capacitor(solve):
    result = solve(case(FOURTH, branches=[*TRIANGLE[:2], (2, 4, 0.15), (4, 3, -0.05)]))
    assert_close(flows_of(result), [10, 50, 40, 40])
    assert result.prices == pytest.approx({"1": 0, "2": 0.01, "3": 0.05, "4": 0.07})
    assert result.objective == pytest.approx(2.1) and not result.warnings


def test_loads_in_kilowatts(solve):
    conversion = "define_constants;\nmpc.bus(:, PD) = mpc.bus(:, PD) / 1000;"
    assert_close(flows_of(solve(case([*BUSES[:2], (3, 1, 90_000)]) + conversion)), [10, 50, 40])


ISLAND = [*BUSES, (4, 3, 0, 20), (5, 2, 25)], [*TRIANGLE, (4, 5, 0.2)]
AS_PYPOWER = {
    "no type 3": case([(1, 2, 5), *BUSES[1:]]),
    "two slacks at different angles": case([(1, 3, 0, 10), (2, 3, 0, 7), BUSES[2]]),
    "every bus a slack": case([(1, 3, 0, 10), (2, 3, 5, 7)], branches=TRIANGLE[:1]),
    "one of two slacks idle": case([BUSES[0], (2, 3, 0, 7), BUSES[2]], [(1, 9, 0), (2, 30, 1)]),
    "islands": case(ISLAND[0], [*GENERATORS, (4, 0, 1)], ISLAND[1]),
    "only a negative branch": case([BUSES[0], (2, 1, 50)], branches=[(1, 2, -0.1)]),
    "parallel branches of both signs": case(branches=[*TRIANGLE, (3, 2, -0.3, 5)]),
    "a capacitor that cancels its line": case(
        FOURTH, branches=[*TRIANGLE[:2], (2, 4, 0.05), (4, 3, -0.05)]
    ),
    "conductances that cancel at both ends": case(
        [*FOURTH, (5, 1, 7)],
        branches=[(1, 2, 0.1), (2, 3, 0.1), (3, 4, -0.1), (4, 5, 0.1), (5, 1, 0.1)],
    ),
}


@pytest.mark.parametrize("name", AS_PYPOWER)
def test_unusual_grids(solve, name):
    assert_as_pypower(solve(AS_PYPOWER[name]), AS_PYPOWER[name])


def random_case(seed, zero=0.0):
    rng, graph = (
        np.random.default_rng(seed),
        nx.connected_watts_strogatz_graph(24, 4, 0.3, seed=seed),
    )
    slacks = rng.choice(24, 1 + seed % 3, replace=False).tolist()
    buses = [(n + 1, 3 if n in slacks else 1, *rng.normal(0, [30, 5])) for n in graph]
    branches = [
        (a + 1, b + 1, rng.lognormal(-2) * rng.choice([1, -1], p=[0.9, 0.1]), rng.choice([0, 0, 4]))
        for a, b in graph.edges
    ]
    free = [place for place, ends in enumerate(graph.edges) if not set(ends) <= set(slacks)]
    for place in (free[3], free[20])[: seed % 3]:
        branches[place] = (*branches[place][:2], zero, branches[place][3])
    return case(buses, [(n + 1, 10, 1) for n in slacks], branches)


@pytest.mark.parametrize("seed", range(12))
def test_random_grids_with_reactances_of_every_sign(solve, seed):
    """PYPOWER cannot take a reactance of 0, so it gets one that is too small to matter."""
    assert_as_pypower(solve(random_case(seed)), random_case(seed, zero=1e-9))


def test_a_loop_without_reactance_shares_its_flow_and_says_so(solve):
    result = solve(case(branches=[(1, 2, 0.1), (2, 3, 0), (3, 2, 0)]))
    assert_close(flows_of(result), [60, 45, -45])
    assert "not determined" in result.warnings[0]


def test_each_island_finds_its_own_slack(solve):
    result = solve(case([*ISLAND[0], (6, 1, 0)], [*GENERATORS, (5, 3, 1)], ISLAND[1]))
    assert flows_of(result) == pytest.approx([10, 50, 40, 0], abs=1e-6)
    assert "so bus 5 takes the balance" in result.warnings[0]
    assert "no path leads from bus 6" in result.warnings[1]


def test_a_slack_stays_if_no_generator_can_take_its_place(solve):
    result = solve(case(generators=[]))
    assert_close(flows_of(result), [30, 60, 30])
    assert "has no generator in service, but takes the balance" in result.warnings[0]


def test_an_isolated_bus_is_left_out_with_its_branches(solve):
    text = GRID.replace("52\t1\t-5", "52\t4\t-5")
    result = solve(text)
    assert_as_pypower(result, text)
    assert "isolated buses (type 4), left out: 1" in result.warnings[1]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (case([(1, 1, 0), (2, 1, 0), BUSES[2]]), "no slack bus"),
        (case([*BUSES, (4, 1, 5)]), "island in grid.m: no path leads from '4' to a slack"),
        (case(branches=[(1, 2, 0.1), (2, 3, 0.1), (2, 3, -0.1)]), "around bus 3 .* cancel"),
        (case(branches=[*TRIANGLE[:2], (2, 3, -0.2)]), "cancel"),
        (case(branches=[*TRIANGLE, (2, 3, 0, 5), (2, 3, 0)]), "two different angles"),
        (case(branches=[]), "no path leads"),
        (case([], [], []), "no edges in service"),
    ],
    ids=range(7),
)
def test_grids_without_one_answer_are_refused(solve, text, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(text)


def test_an_elimination_that_would_take_too_long_is_refused(solve, monkeypatch):
    monkeypatch.setattr(elimination, "_MESH_EDGES", 10)
    with pytest.raises(InputError, match="negative too often"):
        solve(random_case(0))


def test_slacks_from_another_language_are_checked(save):
    problem = dishopt.flow_job(save("grid.m", AS_PYPOWER["islands"])).problem
    congested = (replace(problem.edges[0], congestion=1), *problem.edges[1:])
    for change, complaint in [
        ({"slacks": {"1": 0}}, "No path leads from '4'"),
        ({"slacks": {"9": 0}}, "not a node"),
        ({"slacks": {"1": np.nan, "4": 0}}, "price of slack '1'"),
        ({"reference": "1"}, "give no reference"),
        ({"edges": congested}, "has congestion"),
    ]:
        with pytest.raises(InputError, match=complaint):
            replace(problem, **change)


def test_a_submitted_and_a_stored_run_give_every_branch_and_bus(mixed_cluster, save, solve):
    text = random_case(2)
    job = dishopt.flow_job(save("grid.m", text))
    assert from_bytes(type(job), to_bytes(job)) == job
    run_id = mixed_cluster.run(job).run_id
    stored = mixed_cluster.result(run_id).checked()
    assert_as_pypower(stored, random_case(2, zero=1e-9))
    assert_close(flows_of(stored), flows_of(solve(text)), 1e-9)
