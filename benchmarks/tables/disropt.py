"""Breast cancer on a ring of 8 processes: dishopt over gRPC, and DISROPT over MPI."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import search
from benchmarks.rivals import Diging, Network
from benchmarks.running import median_run, run_command, run_peer
from benchmarks.showing import number, timings
from support import cases
from support.pooled import frame_of


def measure(quick):
    case = cases.cancer(l2=0.1) if quick else cases.cancer()
    network, times = Network(case), 1 if quick else 3
    best = search.tune(Diging, network, 30_000)
    peer = run_peer("run_disropt", network, *best.parameters, best.rounds)
    search.require_arrival("DISROPT", peer["error"])
    with TemporaryDirectory() as folder:
        path = Path(folder, "cancer.csv")
        frame_of(case.matrix[:, 1:], case.target).to_csv(path, index=False)
        to_accuracy = ("--tol=0", f"--max-rounds={cases.rounds_to(case)}")
        ours = median_run(lambda: _fit(case, path, *to_accuracy), times)
        unaided = median_run(lambda: _fit(case, path), times)
    return {
        "DISROPT, tuned gradient tracking": peer | {"rounds": best.rounds},
        "dishopt": ours,
        "dishopt, to its own stopping rule": unaided,
    }


def _fit(case, path, *flags):
    problem = ("--target=y", "--loss=logistic", f"--l2={case.penalty[-1]}", "--split=contiguous")
    network = (f"--agents={case.graph.nodes}", "--topology=ring")
    command = [sys.executable, "-m", "dishopt", "fit", path, *problem, *network, *flags, "--json"]
    fit = run_command(command, statuses=(0, 3))
    error = case.error(np.r_[fit["intercept"], [*fit["coefficients"].values()]])
    search.require_arrival("dishopt", error)
    return {key: fit[key] for key in ("rounds", "seconds", "whole")} | {"error": error}


def tables(figures):
    peer, ours, _ = figures.values()
    iterating, whole = (number(peer[key] / ours[key]) for key in ("seconds", "whole"))
    return [
        timings(figures, "Whole command, s"),
        f"DISROPT takes {iterating} times as long to iterate, and {whole} times as long in all.",
    ]
