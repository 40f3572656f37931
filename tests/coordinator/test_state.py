"""The coordinator's state folder."""

import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import dishopt
from dishopt.engine.checkpoint import Checkpoint
from dishopt.engine.result import Sample
from dishopt.wire.codec import to_bytes
from dishopt_coordinator.store import FILE_NAME, FORMAT_VERSION, Store
from support.runs import is_pooled, small_job
from support.services import wait_for

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_runs_of_every_format_open_and_resume(cluster, tmp_path, version):
    """Each sample holds `small_job` three times: finished, in mid-run, and queued as a file."""
    (tmp_path / "state").mkdir()
    shutil.copy(SAMPLES / f"coordinator-{version}.sqlite", tmp_path / "state" / FILE_NAME)
    cluster.coordinator("--state-dir", tmp_path / "state", "--fleet-size=2")
    cluster.agent("agent-0")
    cluster.agent("agent-1")
    client = cluster.client()
    results = [client.result(run.run_id) for run in client.runs()]
    assert [is_pooled(result) for result in results] == [True] * 3
    assert "The coordinator restarted at round 10." in results[1].warnings


def test_a_job_that_keeps_killing_the_coordinator_is_given_up(cluster, tmp_path):
    with closing(Store(tmp_path / "state")) as store:
        for run_id in ("deadly", "next"):
            store.add(run_id, "", to_bytes(small_job()), memoryview(b""))
        for _ in range(10):
            store.count_attempt("deadly")
    cluster.coordinator("--state-dir", tmp_path / "state")
    cluster.agent("agent-0")
    assert "stopped 10 times" in cluster.client().result("deadly").error
    assert is_pooled(cluster.client().result("next"))


def test_state_that_cannot_be_used_is_refused_and_left_alone(tmp_path):
    with closing(Store(tmp_path)), pytest.raises(dishopt.InputError, match="another coordinator"):
        Store(tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with pytest.raises(dishopt.InputError, match="upgrade it"):
        Store(tmp_path)
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / FILE_NAME).write_text("not a database" * 100)
    with pytest.raises(dishopt.InputError, match="Cannot open the state"):
        Store(tmp_path / "other")
    assert (tmp_path / "other" / FILE_NAME).read_text() == "not a database" * 100


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_loses_nothing(cluster, tmp_path):
    """A limit on the size of the coordinator's files makes its writes fail as a full disk does."""
    coordinator = psutil.Process(cluster.coordinator("--state-dir", tmp_path / "state").pid)
    client = cluster.client()
    accepted = client.submit(small_job())
    wait_for(lambda: client.runs()[0].status == "waiting")
    coordinator.rlimit(resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    with pytest.raises(dishopt.RunError, match="free some disk space"):
        client.submit(dishopt.fit_job(np.ones((100_000, 3)), np.ones(100_000)))
    cluster.agent("agent-0")
    result = client.result(accepted)
    assert is_pooled(result)
    assert "held in memory" in result.warnings[-1]

    coordinator.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_for(lambda: "Saved the result" in cluster.log("coordinator"))
    cluster.processes["coordinator"].kill()
    cluster.processes["coordinator"].wait()
    with closing(Store(tmp_path / "state")) as store:
        assert [run.run_id for run in store.runs()] == [accepted]
        assert store.result(accepted).coefficients == result.coefficients
        assert not any("held in memory" in w for w in store.result(accepted).warnings)
    with closing(sqlite3.connect(tmp_path / "state" / FILE_NAME)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert db.execute("SELECT count(*) FROM chunks").fetchall() == [(0,)]


def test_the_history_of_a_long_run_stays_small_and_even():
    checkpoint = Checkpoint()
    for round_number in range(0, 2_000_000, 100):
        checkpoint.record(Sample(round_number, 0, 0, 0, 0, 0, 0))
    rounds = [sample.round for sample in checkpoint.history]
    assert len(rounds) <= 1_000
    assert (rounds[0], rounds[-1]) == (0, 1_999_900)
    assert np.diff(rounds).min() > 0 and np.diff(rounds).max() < 10_000
