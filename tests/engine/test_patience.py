"""Who takes part in a run, and how long it waits for whom, under simulated time."""

import pytest

import dishopt
from dishopt.budget import Budget
from dishopt.engine.memory import MemoryAgent, run_in_memory
from dishopt.errors import IdleError
from dishopt.problems.planning import plan_of
from support.pooled import frame_of
from support.runs import FEATURES, TARGET, is_pooled, small_job
from support.simulation import Simulation


@pytest.fixture
def disturbed(tmp_path):
    def run(fault, seconds, **options):
        files = [f"site-{place}.csv" for place in range(3)]
        for place, name in enumerate(files):
            frame_of(FEATURES, TARGET)[place::3].to_csv(tmp_path / name, index=False)
        job = dishopt.fit_job(files, "y", tol=0, max_rounds=150, **options)
        simulation = Simulation(0, job, [1] * 3, tmp_path, seconds)
        simulation.firewalled = set(simulation.cpus)

        def kill_for_good():
            simulation.kill()
            simulation.returns.clear()

        faults = {200: kill_for_good if fault == "kill" else getattr(simulation, fault)}
        return simulation.finish(faults), simulation

    return run


@pytest.mark.parametrize(("fault", "epochs"), [("stall", 1), ("drop", 2)])
def test_four_minutes_without_a_site_are_outlasted_by_default(disturbed, fault, epochs):
    result, simulation = disturbed(fault, 240, silence_seconds=60)
    assert is_pooled(result)
    assert simulation.now > 240
    (warning,) = result.warnings[:1]
    name = warning.removeprefix("Lost contact with ").split()[0]
    assert f"waiting up to 300 s for {name} to come back" in simulation.messages
    assert len({sample.epoch for sample in result.history}) == epochs


@pytest.mark.parametrize(
    ("fault", "options", "waited"),
    [
        ("stall", {}, 300),
        ("drop", {}, 300),
        ("kill", {}, 10),
        ("kill", {"patience_seconds": 100}, 10),
        ("stall", {"grace_seconds": 10}, 10),
        ("drop", {"grace_seconds": 350}, 350),
        ("stall", {"grace_seconds": 5, "patience_seconds": 100}, 100),
        ("stall", {"max_restarts": 0}, 0),
        ("stall", {"max_restarts": 0, "patience_seconds": 100}, 100),
    ],
)
def test_how_long_a_run_waits(disturbed, fault, options, waited):
    result, simulation = disturbed(fault, 400, **options)
    assert result.status == "failed" and "agent-" in result.error
    assert waited <= simulation.now < waited + 8


def agents(*names):
    return [MemoryAgent(name, Budget(1, 1 << 30, "declared")) for name in names]


def test_sites_take_part_in_the_order_given():
    result = run_in_memory(small_job(sites=["c", "a"]), plan_of, agents("a", "b", "c"))
    assert [agent.name for agent in result.agents] == ["c", "a"]
    assert is_pooled(result)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"sites": ["a", "b", "a"]}, "'a' twice"),
        ({"sites": ["a", ""]}, "empty name"),
        ({"sites": ["a", "b"], "agents": 3}, "3 by agents or cpus, but 2 by --sites"),
        ({"patience_seconds": -1}, "patience_seconds must be"),
    ],
)
def test_bad_options(options, complaint):
    with pytest.raises(dishopt.InputError, match=complaint):
        small_job(**options)


@pytest.mark.parametrize("steps_first", [0, 1])
def test_a_run_goes_on_without_agents_that_have_no_share(steps_first):
    def planner(job, members):
        plan = plan_of(job, members)
        prepare = plan.prepare

        def without_b():
            if steps_first:
                yield next(prepare())
            raise IdleError(("b",), "b has no rows.")

        if len(members) == 3:
            plan.prepare = without_b
        return plan

    job = small_job(sites=["c", "b", "a"], max_restarts=0)
    result = run_in_memory(job, planner, agents("a", "b", "c"))
    assert is_pooled(result)
    assert [agent.name for agent in result.agents] == ["c", "a"]
    assert result.warnings == ("b has no rows.",)
