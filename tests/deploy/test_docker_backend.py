"""`--backend docker`."""

import os
import signal
import subprocess

import docker
import pandas as pd
import psutil
import pytest

import dishopt
from dishopt.launch.cleanup import LABEL
from support.containers import CONTAINER_MARKS, MIXED_MODES, labelled
from support.policies import one_patient_shown
from support.services import COMMAND, cli, cli_json, wait_for

pytestmark = CONTAINER_MARKS


@pytest.fixture
def clusters(engine, monkeypatch):
    """The labels of the clusters that this process starts. None of them may leave anything."""
    labels, create = [], docker.api.APIClient.create_network

    def record(self, name, *arguments, **settings):
        labels.append(f"{LABEL}={name}")
        return create(self, name, *arguments, **settings)

    monkeypatch.setattr(docker.api.APIClient, "create_network", record)
    yield labels
    assert labels
    assert not [leftover for label in labels for leftover in labelled(engine, label)]


def test_housing_matches_the_pooled_fit_in_modes_that_follow_real_limits(engine, housing):
    path, target, pooled = housing
    fit = cli_json("fit", path, "--target", target, "--backend=docker", "--cpus=1,0.25,1,0.25")
    assert pooled.distance(fit) < 1e-6
    assert [agent["mode"] for agent in fit["agents"]] == MIXED_MODES
    assert all("cgroup" in agent["reason"] for agent in fit["agents"])


def test_a_policy_is_rehearsed_in_containers(clusters, tmp_path):
    one_patient_shown().to_csv(table := tmp_path / "rows.csv", index=False)
    (policy := tmp_path / "policy.toml").write_text("# stricter\nmin_count = 4\n")
    with pytest.raises(dishopt.InputError, match="min_count = 4: 'diagnosis'"):
        dishopt.fit(table, "cost", policy=policy, backend="docker")


def test_sites_read_their_own_private_files_and_a_crashed_agent_restarts(
    engine, clusters, diabetes, tmp_path
):
    path, target, pooled = diabetes
    sites, crashed = [tmp_path / "a, b:c" / "rows.csv", tmp_path / "rows.csv"], []
    for place, site in enumerate(sites):
        site.parent.mkdir(0o700, exist_ok=True)
        site.touch(0o600)
        pd.read_csv(path)[place::2].to_csv(site, index=False)

    def crash_once(info):
        if not crashed:
            agent = engine.containers.get(f"{clusters[0].partition('=')[2]}-agent-0")
            assert [mount["RW"] for mount in agent.attrs["Mounts"]] == [False]
            # The kernel kills it, as for lack of memory. After `docker kill`, nothing restarts.
            agent.exec_run(["prlimit", "--pid=1", "--cpu=1:1"])
            crashed.append(agent)

    options = {"cpus": [1, 0.25], "tol": 0, "max_rounds": 3000, "grace_seconds": 60}
    result = dishopt.fit(sites, target, backend="docker", on_progress=crash_once, **options)
    assert pooled.distance(result) < 1e-6
    assert [(agent.mode, agent.rows) for agent in result.agents] == [
        ("newton", 221),
        ("gradient", 221),
    ]
    assert any("Lost contact with agent-0" in warning for warning in result.warnings)


def test_an_image_that_cannot_serve_is_named_at_once(engine, clusters, diabetes, monkeypatch):
    monkeypatch.setenv("DISHOPT_LOG_LEVEL", "loud")
    with pytest.raises(dishopt.RunError, match=r"stopped as it started.*DISHOPT_LOG_LEVEL"):
        dishopt.fit(*diabetes[:2], backend="docker", agents=1)


@pytest.mark.parametrize(
    ("ending", "made"), [(signal.SIGKILL, 1), (signal.SIGKILL, 3), (signal.SIGINT, 2)]
)
def test_nothing_outlives_the_launcher(engine, diabetes, ending, made):
    def own_label():
        for child in psutil.Process(launcher.pid).children():
            if "dishopt.launch.cleanup" in (words := child.cmdline()):
                return f"{LABEL}={words[-1]}"
        return None

    path, target, _ = diabetes
    flags = ["--backend=docker", "--agents=1", "--tol=0", "--max-rounds=100000000"]
    command = [*COMMAND, "fit", path, "--target", target, *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as launcher:
        try:
            label = wait_for(own_label)
            wait_for(lambda: len(labelled(engine, label)) >= made)
        finally:
            os.killpg(launcher.pid, ending)
        _, errors = launcher.communicate(timeout=90)  # the cleanup holds this pipe too
    assert b"Traceback" not in errors
    assert not labelled(engine, label)


@pytest.mark.parametrize(
    ("env", "cpus", "advice"),
    [
        ({"DISHOPT_IMAGE": "dishopt:missing"}, "1", "no image dishopt:missing: run make image"),
        ({}, "1,5000", "cannot give agent-1 5000 CPUs"),
        ({}, "0.001", "choose from 0.01"),
    ],
)
def test_what_docker_cannot_do_is_refused_with_advice(engine, diabetes, env, cpus, advice):
    path, target, _ = diabetes
    done = cli(
        "fit", path, "--target", target, "--backend=docker", "--cpus", cpus, env=os.environ | env
    )
    assert done.returncode == 2
    assert advice in done.stderr
