"""Real processes, killed, frozen and cut off in mid-run."""

import signal
import time

import numpy as np
import pytest

import dishopt
from support.relay import Relay
from support.runs import FEATURES, FOR_EVER, TARGET, is_pooled, small_job, until_round
from support.services import free_port

ROUNDS = 3_000  # long enough for a fault to land in mid-run on a fast machine


@pytest.mark.sweep
def test_agents_that_die_come_back_or_are_replaced_by_the_others(cluster):
    client = cluster.start([1, 1, 0.25])
    run_id = client.submit(small_job(ROUNDS, grace_seconds=100))
    until_round(client, run_id)
    cluster.processes["agent-1"].kill()
    cluster.agent("agent-1", "--cpus=1")  # on another port
    result = client.result(run_id)
    assert is_pooled(result)
    assert "Lost contact with agent-1" in result.warnings[0]
    resumed = next(sample for sample in result.history if sample.epoch == 1)
    assert resumed.round >= 20
    assert resumed.gradient_norm < 1e-2 * result.history[0].gradient_norm

    run_id = client.submit(small_job(ROUNDS, grace_seconds=0.5, topology="regular:2"))
    until_round(client, run_id)
    cluster.processes["agent-2"].kill()
    result = client.result(run_id)
    assert is_pooled(result)
    assert [(agent.name, agent.rows) for agent in result.agents] == [
        ("agent-0", 45),
        ("agent-1", 45),
    ]
    assert "agent-2 stayed away" in result.warnings[1]

    # A frozen process closes no socket: only its missing heartbeats give it away.
    run_id = client.submit(small_job(FOR_EVER, max_restarts=0))
    until_round(client, run_id)
    cluster.processes["agent-0"].send_signal(signal.SIGSTOP)
    result = client.result(run_id)
    assert result.status == "failed"
    assert result.error.startswith("Lost contact with agent-0")
    cluster.processes["agent-0"].send_signal(signal.SIGCONT)
    assert is_pooled(client.run(small_job(agents=2)))


def test_a_killed_coordinator_resumes_its_runs_and_its_watchers(cluster, tmp_path):
    flags = ("--state-dir", tmp_path / "state", "--fleet-size=2")
    cluster.agent("agent-0", "--cpus=1")  # before the coordinator: any order works
    cluster.agent("agent-1", "--cpus=1")
    cluster.coordinator(*flags)
    client = cluster.client()
    finished = client.run(small_job())
    going = client.submit(small_job(ROUNDS), request_id="once")
    queued = client.submit(small_job())

    watcher = client.watch(going)
    next(info for info in watcher if info.sample and info.sample.round >= 20)
    cluster.processes["agent-0"].send_signal(signal.SIGSTOP)  # the run waits for a checkpoint
    time.sleep(2)
    cluster.processes["coordinator"].kill()
    cluster.processes["coordinator"].wait()
    cluster.processes["agent-0"].send_signal(signal.SIGCONT)
    cluster.coordinator(*flags)
    assert list(watcher)[-1].status == "max_rounds"
    result = client.result(going)
    assert is_pooled(result)
    assert "The coordinator restarted at round" in result.warnings[0]
    assert "round 0." not in result.warnings[0]
    assert is_pooled(client.result(queued))
    assert client.result(finished.run_id) == finished
    assert client.submit(small_job(), request_id="once") == going
    assert [run.run_id for run in client.runs()] == [finished.run_id, going, queued]


def test_a_link_that_keeps_breaking_changes_nothing(cluster):
    port = free_port()
    relay = cluster.enter_context(Relay(port, cut_after=30))
    cluster.coordinator()
    cluster.agent("agent-0", "--cpus=1")
    advertise = f"--advertise={relay.address}"
    cluster.agent("agent-1", "--cpus=1", f"--listen=127.0.0.1:{port}", advertise)
    options = {"method": "dish", "tol": 0, "max_rounds": 80, "agents": 2}
    result = cluster.client().fit(FEATURES, TARGET, **options)
    undisturbed = dishopt.fit(FEATURES, TARGET, cpus=[1, 1], backend="memory", **options)
    assert relay.cuts >= 2
    assert not result.warnings
    assert [s.objective for s in result.history] == [s.objective for s in undisturbed.history]


@pytest.mark.sweep
def test_a_slow_link_is_not_taken_for_a_dead_one(cluster):
    cluster.coordinator()
    client = cluster.client()
    client.agents()
    relay = cluster.enter_context(Relay(int(cluster.address.split(":")[1]), bytes_a_second=7e5))
    cluster.agent("far", f"--coordinator={relay.address}")
    features = np.random.default_rng(0).normal(size=(50_000, 12))
    result = client.fit(features, 2 * features[:, 0], l2=0, max_restarts=0)
    assert result.coefficients["x0"] == pytest.approx(2)
