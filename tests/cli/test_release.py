"""The first release's own code, from git, against today's: its client, and its examples."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from support.pooled import frame_of, pooled_fit
from support.runs import FEATURES, TARGET, is_pooled
from support.services import cli_json

pytestmark = pytest.mark.sweep
RELEASE = "180b826"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = ["git", "archive", f"--output={folder}/tree.tar", RELEASE, "dishopt", "examples"]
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
