"""The first release's own code, from git, against today's: its client, and its examples."""

import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import dishopt
from support.pooled import frame_of, pooled_fit
from support.runs import FEATURES, TARGET, is_pooled
from support.services import cli_json

pytestmark = pytest.mark.sweep
RELEASE = "180b826"
FOLDERS = ("dishopt", "agent", "coordinator", "examples")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = ["git", "archive", f"--output={folder}/tree.tar", RELEASE, *FOLDERS]
    if subprocess.run(archive, cwd=Path(__file__).parents[2], capture_output=True).returncode:
        pytest.skip(f"the git history here lacks commit {RELEASE}")
    subprocess.run(["tar", "-xf", "tree.tar"], cwd=folder, check=True)
    frame_of(FEATURES, TARGET).to_csv(folder / "rows.csv", index=False)
    return folder


def python(release, *arguments, old=False, path=""):
    env = os.environ | {"PYTHONPATH": str(release if old else path)}
    command = [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(command, cwd=release, env=env, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@contextmanager
def old_service(release, *arguments):
    command = [sys.executable, "-P", "-m", *arguments, "--listen=127.0.0.1:0"]
    env, pipe = os.environ | {"PYTHONPATH": str(release)}, subprocess.PIPE
    with subprocess.Popen(command, env=env, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as one:
        try:
            yield one
        finally:
            one.kill()


def test_its_agent_is_told_to_upgrade(release, mixed_cluster):
    where = f"--coordinator={mixed_cluster.address}"
    with old_service(release, "agent", "--name=old", where) as agent:
        assert any("upgrade old" in line for line in islice(agent.stderr, 5))
        assert "old" not in [member.name for member in mixed_cluster.agents()]


def test_its_coordinator_gets_no_option_that_it_would_ignore(release):
    rows = release / "rows.csv"
    with old_service(release, "coordinator", "--lifeline") as coordinator:
        address = coordinator.stdout.readline().strip()
        agent = old_service(release, "agent", "--name=old", f"--coordinator={address}")
        with agent, dishopt.Client(address) as client:
            assert is_pooled(client.fit(rows, "y", agents=1))
            for option in ({"where": "y > 0"}, {"l1": 0.1}, {"na": ["-99"]}, {"errors": "robust"}):
                with pytest.raises(dishopt.RunError, match=f"would ignore: {next(iter(option))}"):
                    client.fit(rows, "y", l2=0, **option)
            with pytest.raises(dishopt.RunError, match="older dishopt"):
                client.sites()
            assert len(client.runs()) == 1


def test_its_command_drives_todays_coordinator(release, mixed_cluster):
    def old(*arguments):
        where = f"--coordinator={mixed_cluster.address}"
        return python(release, "-m", "dishopt", *arguments, where, old=True)

    source = python(release, "-c", "import dishopt; print(dishopt.__file__)", old=True)
    assert source.startswith(str(release))
    assert len(json.loads(old("agents", "--json"))["agents"]) == 4
    python(release, "examples/demo_data.py", "cancer.csv")
    flags = ("--target=diagnosis", "--loss=logistic", "--agents=4", "--json")
    fit = json.loads(old("fit", "cancer.csv", *flags))
    frame = pd.read_csv(release / "cancer.csv")
    frame["diagnosis"] = (frame["diagnosis"] == "malignant").astype(int)
    assert pooled_fit(frame, "diagnosis", "logistic").distance(fit) < 1e-6
    run_id = fit["run_id"]
    assert run_id in old("runs", "--json")
    assert json.loads(old("result", run_id, "--json"))["coefficients"] == fit["coefficients"]
    old("delete", run_id)
    assert run_id not in [run.run_id for run in mixed_cluster.runs()]


@pytest.mark.parametrize("old", [True, False], ids=["its library", "today's library"])
def test_its_client_examples(release, mixed_cluster, old):
    arguments = (mixed_cluster.address, "rows.csv", "y")
    stubs = python(release, "examples/fit_with_stubs.py", *arguments, old=old)
    assert is_pooled(json.loads(stubs))
    printed = python(release, "examples/fit_with_client.py", *arguments, old=old)
    fits = re.findall(r"l2=(\S+) converged .* intercept=(\S+)", printed)
    assert len(fits) == 3
    for l2, intercept in fits:
        pooled = pooled_fit(frame_of(FEATURES, TARGET), "y", l2=float(l2))
        shift = pooled.coefficients / pooled.scaler.scale_ @ pooled.scaler.mean_
        assert float(intercept) == pytest.approx(pooled.intercept - shift, abs=1e-5)


def test_its_flow_example_meets_every_supply(release):
    folder = release / "examples/flow"
    result = cli_json("flow", folder / "pipes.csv", "--nodes", folder / "supplies.csv")
    assert result["status"] == "converged"
    unmet = dict(pd.read_csv(folder / "supplies.csv").to_numpy())
    for edge in result["flows"]:
        unmet[edge["from"]] = unmet.get(edge["from"], 0) - edge["flow"]
        unmet[edge["to"]] = unmet.get(edge["to"], 0) + edge["flow"]
    assert max(map(abs, unmet.values())) < 1e-6


def test_its_plugin_runs_on_todays_agents(release):
    plugin = release / "examples/plugin"
    project = tomllib.loads((plugin / "pyproject.toml").read_text())["project"]
    ((group, entries),) = project["entry-points"].items()
    record = plugin / "dishopt_median-0.1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: dishopt-median\nVersion: 0.1.0\n")
    (record / "entry_points.txt").write_text(f"[{group}]\nmedian = {entries['median']}\n")
    points = FEATURES[:, :2]
    call = f"dishopt.minimize('median', [0, 0], parameters={{'points': {points.tolist()}}})"
    printed = python(release, "-c", f"import dishopt; print(*{call}.x)", path=plugin)
    best = optimize.minimize(
        lambda x: np.hypot(np.linalg.norm(x - points, axis=1), 0.1).sum(), [0, 0], tol=1e-12
    )
    assert np.array(printed.split(), float) == pytest.approx(best.x, abs=1e-6)
