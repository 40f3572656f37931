"""Many agents, many rows and many columns: time, and the memory of each process."""

import re
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from pyarrow import csv
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

import dishopt
from benchmarks import synthetic
from benchmarks.showing import number, table
from dishopt.budget import Budget
from dishopt.engine.memory import MemoryAgent, run_in_memory
from dishopt.launch.processes import cluster
from dishopt.launch.specs import AgentSpec
from dishopt.problems.planning import plan_of
from support.processes import services
from support.services import wait_for

MIB = 2**20
_AGENTS, _COLUMNS = 4, 50
_SPARSE_L2 = 0.1


def measure(quick):
    shrink = 10 if quick else 1
    return {
        "idle": _idle(10 / shrink),
        "agents": [_many(6 if quick else 32, "process"), _many(1_000 // shrink, "memory")],
        "coordinator": [_coordinating(agents // shrink) for agents in (250, 1_000, 4_000)],
        "small": _dense(100_000 // shrink**2),
        "large": _dense(1_000_000 // shrink**2),
        "sites": _sites(1_000_000 // shrink**2),
        "sparse": _sparse(100_000 // shrink**2, 50_000 // shrink**2),
    }


@contextmanager
def _watched(data_dir=None):
    """A fresh cluster: its client, its coordinator's process and its agents' processes."""
    with cluster([AgentSpec(f"agent-{i}", 1, data_dir) for i in range(_AGENTS)]) as client:
        wait_for(lambda: len(client.agents()) == _AGENTS)
        agents = services()
        coordinator = agents.pop("coordinator")
        yield client, coordinator, [*agents.values()]


def _peak(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) / 1024


def _idle(seconds):
    """After a job, so that everything an agent imports late is counted."""
    with _watched() as (client, _, agents):
        client.fit(*synthetic.correlated(1_000, 10), loss="logistic")
        time.sleep(1)
        before = [sum(agent.cpu_times()[:2]) for agent in agents]
        time.sleep(seconds)
        spent = np.array([sum(agent.cpu_times()[:2]) for agent in agents]) - before
        memory = max(agent.memory_info().rss for agent in agents)
    return {"mib": memory / MIB, "percent": 100 * spent.max() / seconds}


def _many(agents, backend):
    features, labels = synthetic.correlated(50 * agents, 10)
    began = time.perf_counter()
    result = dishopt.fit(features, labels, loss="logistic", agents=agents, backend=backend)
    figures = _summary(result, time.perf_counter() - began)
    distance = synthetic.pooled(features, labels)[0].distance(result)
    return figures | {"agents": agents, "backend": backend, "distance": distance}


class _TimedAgent(MemoryAgent):
    spent = 0.0

    def obey(self, command):
        self.spent -= time.process_time()
        super().obey(command)
        self.spent += time.process_time()

    def turn(self):
        self.spent -= time.process_time()
        sent = super().turn()
        self.spent += time.process_time()
        return sent


def _coordinating(count):
    """The CPU time of a short run in memory, less the agents' own."""
    rows = synthetic.correlated(10 * count, 3)
    job = dishopt.fit_job(*rows, agents=count, tol=0, max_rounds=5)
    agents = [_TimedAgent(f"agent-{i}", Budget(1, 2**30, "declared")) for i in range(count)]
    began = time.process_time()
    result = run_in_memory(job, plan_of, agents).checked()
    seconds = time.process_time() - began - sum(agent.spent for agent in agents)
    return {"agents": count, "edges": len(result.graph.edges), "seconds": seconds}


def _dense(rows):
    features, labels = synthetic.correlated(rows, _COLUMNS)
    figures = _fit(features, labels)[1]
    return figures | {"shape": features.shape, "partition": features.nbytes / _AGENTS / MIB}


def _sites(rows):
    features, labels = synthetic.correlated(rows, _COLUMNS)
    columns = {f"x{index}": column.round(5) for index, column in enumerate(features.T)}
    whole, size = pa.table(columns | {"y": labels}), rows // _AGENTS
    names = [f"site-{agent}.csv" for agent in range(_AGENTS)]
    with TemporaryDirectory() as folder:
        for agent, name in enumerate(names):
            csv.write_csv(whole.slice(agent * size, size), Path(folder, name))
        figures = _fit(names, "y", Path(folder))[1]
    return figures | {"shape": features.shape, "partition": features.nbytes / _AGENTS / MIB}


def _sparse(rows, columns):
    features, labels = synthetic.scattered(rows, columns, per_row=50)
    result, figures = _fit(features, labels, modes="gradient", l2=_SPARSE_L2)
    # Centring moves only the intercept, so the reference can stay sparse.
    scaler = StandardScaler(with_mean=False).fit(features)
    model = LogisticRegression(C=1 / (_SPARSE_L2 * rows), solver="newton-cg", tol=1e-12)
    pooled = model.fit(scaler.transform(features), labels).coef_[0]
    found = np.array([*result.coefficients.values()]) * scaler.scale_
    return figures | {
        "shape": features.shape,
        "partition": 12 * features.nnz / _AGENTS / MIB,
        "distance": np.linalg.norm(found - pooled) / np.linalg.norm(pooled),
    }


def _fit(data, target, data_dir=None, **options):
    with _watched(data_dir) as (client, coordinator, agents):
        began = time.perf_counter()
        result = client.fit(data, target, loss="logistic", **options)
        figures = _summary(result, time.perf_counter() - began)
        peaks = {"agent": max(map(_peak, agents)), "coordinator": _peak(coordinator)}
    return result, figures | peaks


def _summary(result, whole):
    summary = {name: getattr(result, name) for name in ("status", "rounds", "seconds")}
    return summary | {"whole": whole}


def tables(figures):
    timing = ("Status", "Rounds", "Iterating, s", "Whole job, s")
    timed = ("status", "rounds", "seconds", "whole")
    kinds = {"small": "array", "large": "array", "sites": "four CSV sites", "sparse": "sparse"}
    peaks = ("partition", "agent", "coordinator")
    return [
        table(
            ("Agents", "Backend", *timing, "From the pooled fit"),
            [
                [run[key] for key in ("agents", "backend", *timed, "distance")]
                for run in figures["agents"]
            ],
        ),
        table(
            ("Agents", "Edges", "Coordinator's CPU, s", "For each edge, ms"),
            [
                (run["agents"], run["edges"], run["seconds"], 1e3 * run["seconds"] / run["edges"])
                for run in figures["coordinator"]
            ],
        ),
        table(
            ("Data", *timing, "Partition, MiB", "Agent's peak, MiB", "Coordinator's peak, MiB"),
            [
                (
                    "{:,} x {:,}, {}".format(*figures[name]["shape"], kind),
                    *(figures[name][key] for key in (*timed, *peaks)),
                )
                for name, kind in kinds.items()
            ],
        ),
        f"The sparse fit ends {number(figures['sparse']['distance'])} from the pooled one. "
        f"An idle agent holds {number(figures['idle']['mib'])} MiB and uses "
        f"{number(figures['idle']['percent'])}% of a core.",
    ]
