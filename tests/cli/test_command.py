"""`dishopt fit` as a user runs it, with the processes that it starts."""

import json
import signal
import subprocess

import psutil
import pytest

import dishopt
from support.data import breast_cancer
from support.pooled import frame_of, pooled_fit
from support.processes import alive
from support.runs import FEATURES, TARGET, is_pooled
from support.services import COMMAND, cli, wait_for


@pytest.fixture
def rows(tmp_path):
    frame_of(FEATURES, TARGET).to_csv(tmp_path / "rows.csv", index=False)
    return ("fit", tmp_path / "rows.csv", "--target", "y")


@pytest.fixture
def launch(rows):
    """Starts a lasting fit, and returns it with its services once the agents are iterating."""
    started = []

    def start(*flags):
        command = [*COMMAND, *rows, "--agents=2", "--tol=0", "--json", *flags]
        fit = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        started.append(fit)
        wait_for(lambda: len(fit.children(recursive=True)) == 4)
        (server,) = fit.children()
        services = server.children()

        def connections(process):
            return sum(c.status == "ESTABLISHED" for c in process.net_connections())

        wait_for(lambda: all(connections(service) >= 2 for service in services))
        return fit, [*services, server]

    yield start
    for fit in started:
        fit.poll() is None and fit.kill()
        fit.communicate()


def named(services, name):
    return next(service for service in services if service.name() == name)


def test_tables_and_the_out_folder(cancer_csv, tmp_path):
    flags = ("--loss", "logistic", "--cpus", "1,0.25,1", "--out", tmp_path / "out")
    done = cli("fit", cancer_csv, "--target", "diagnosis", *flags)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(text in done.stdout for text in ("mean radius", "gradient", "0.25 CPU", "Converged"))
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    model = json.loads((tmp_path / "out/model.json").read_text())
    assert pooled_fit(breast_cancer(), "diagnosis", "logistic").distance(metrics) < 1e-6
    assert model["coefficients"] == metrics["coefficients"]
    assert metrics["edges"] == [[0, 1], [0, 2], [1, 2]]
    assert metrics["history"][-1]["round"] == metrics["rounds"]
    for agent in metrics["agents"]:
        assert agent["bytes_sent"] >= metrics["rounds"] * 2 * 31 * 8
        assert agent["compute_seconds"] > 0 and agent["wait_seconds"] > 0


def test_the_round_limit_gives_status_3_and_the_result(rows):
    done = cli(*rows, "--backend=memory", "--max-rounds=3", "--json")
    fit = json.loads(done.stdout)
    assert (done.returncode, fit["status"], fit["rounds"]) == (3, "max_rounds", 3)
    assert list(fit["coefficients"]) == ["x0", "x1", "x2"]


@pytest.mark.parametrize(
    "flags", [("--drop=nothing", "--agents=1"), ("--cpus=1,many",), ("--out=/dev/null/out",)]
)
def test_bad_input_gives_status_2_and_one_sentence(rows, flags):
    done = cli(*rows, *flags, "--json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert flags[0].split("=")[1] in done.stderr


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"cpus": [1, 0]}, "must be positive"),
        ({"cpus": [1, 1], "agents": 3}, "3 agents but 2 CPU budgets"),
        ({"agents": 0}, "at least 1"),
        ({"agents": 2.5}, "a whole number"),
        ({"agents": 91}, "91 agents but only 90 rows"),
        ({"tol": float("nan")}, "tol must be"),
        ({"topology": "torus"}, "Unknown topology"),
        ({"topology": "absent.graphml"}, "Cannot read absent.graphml"),
        ({"weights": [[1, 0], [0, 1]]}, "disconnected"),
        ({"weights": [[0.5, 0.5], [0.5, 0.5]], "agents": 3}, "3 by agents or cpus, but 2 by Z"),
        ({"method": "sgd"}, "Unknown method"),
        ({"max_round": 5}, "did you mean 'max_rounds'"),
        ({"coordinator": "127.0.0.1:1"}, "leave out --cpus and --backend"),
        ({"backend": "process", "agents": 300}, "over the limit of 256"),
    ],
)
def test_bad_options_are_named(options, complaint):
    with pytest.raises(dishopt.InputError, match=complaint):
        dishopt.fit(FEATURES, TARGET, **{"backend": "memory"} | options)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_command(launch, ending):
    fit, services = launch("--max-rounds=1000000000")
    sockets = named(services, "coordinator").net_connections()
    port = next(c.laddr.port for c in sockets if c.status == "LISTEN")
    with (
        dishopt.Client(f"127.0.0.1:{port}") as stranger,
        pytest.raises(dishopt.RunError, match="token"),
    ):
        stranger.runs()
    fit.send_signal(ending)
    assert "Traceback" not in fit.communicate(timeout=60)[1]
    wait_for(lambda: not any(map(alive, services)))


@pytest.mark.sweep
def test_an_agent_that_dies_is_started_again(launch):
    fit, services = launch("--max-rounds=5000", "--grace-seconds=100")
    named(services, "agent-1").kill()
    result = json.loads(fit.communicate(timeout=200)[0])
    assert is_pooled(result)
    assert len(result["agents"]) == 2
    assert "Lost contact with agent-1" in result["warnings"][0]


def test_without_restarts_a_death_ends_the_run_by_name(launch):
    fit, services = launch("--max-rounds=1000000000", "--max-restarts=0")
    named(services, "agent-1").kill()
    output, errors = fit.communicate(timeout=15)
    assert (fit.returncode, json.loads(output)["status"]) == (1, "failed")
    assert errors.startswith("Error: Lost contact with agent-1")
    assert not any(map(alive, services))
