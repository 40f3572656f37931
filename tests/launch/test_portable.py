"""Real local fits in a Python that lacks what Windows and macOS lack, in every process."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from dishopt import files
from support.pooled import frame_of
from support.runs import FEATURES, TARGET, is_pooled
from support.services import cli, free_port, wait_for

WINDOWS = """
import asyncio, concurrent.futures.thread, os, select, selectors, subprocess, sys

for name in (
    "sysconf getuid geteuid getgid getgroups fork setsid killpg sched_getaffinity fchmod chown"
).split():
    delattr(os, name)
del select.select, select.poll
asyncio.SelectorEventLoop.add_signal_handler = asyncio.AbstractEventLoop.add_signal_handler
sys.modules.update(uvloop=None, fcntl=None, resource=None, pwd=None, grp=None)
"""
MACOS = "import os\ndel os.sched_getaffinity, os.fork"


def lacking(system, folder):
    # It also marks each process, so that a test can tell that all of them were changed.
    mark = f"\nopen({str(folder)!r} + f'/{{os.getpid()}}.started', 'w').close()"
    (folder / "sitecustomize.py").write_text(system + mark)
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize(
    ("system", "backend", "processes"),
    [
        pytest.param(WINDOWS, "process", 5, id="windows"),
        pytest.param(WINDOWS, "memory", 1, id="windows-memory", marks=pytest.mark.sweep),
        pytest.param(MACOS, "process", 5, id="macos", marks=pytest.mark.sweep),
    ],
)
def test_a_local_fit(tmp_path, system, backend, processes):
    frame_of(FEATURES, TARGET).to_csv(tmp_path / "rows.csv", index=False)
    flags = ("--target=y", "--agents=2", f"--backend={backend}", "--out=out", "--json")
    done = cli("fit", "rows.csv", *flags, env=lacking(system, tmp_path), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert is_pooled(json.loads(done.stdout))
    assert (tmp_path / "out/model.json").exists()
    started = [path.stem for path in tmp_path.glob("*.started")]
    assert len(started) == processes
    assert not any(Path("/proc", pid).exists() for pid in started)


@pytest.mark.sweep
def test_a_service_stops_cleanly_on_a_loop_without_signal_handlers(tmp_path):
    command = [sys.executable, "-m", "dishopt_coordinator", f"--listen=127.0.0.1:{free_port()}"]
    log = tmp_path / "log"
    with log.open("w") as errors:
        service = subprocess.Popen(command, stderr=errors, env=lacking(WINDOWS, tmp_path))
    try:
        wait_for(lambda: "Listening" in log.read_text())
        service.send_signal(signal.SIGINT)
        assert service.wait(60) == 0 and "Stopped" in log.read_text()
    finally:
        service.kill()
        service.wait()


def test_a_file_that_is_briefly_held_open_is_still_replaced(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")]

    def held(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", held)
    files.write_text(tmp_path / "model.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]
