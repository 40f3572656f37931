"""The paper's setup 1 in one process: the memory backend, and tvopt's EXTRA."""

import time

from benchmarks import search
from benchmarks.rivals import Extra, Network
from benchmarks.running import median_run, run_peer
from benchmarks.showing import timings
from support import cases


def measure(quick):
    case, times = cases.CASES["setup 1"](), 1 if quick else 7
    network, rounds = Network(case), cases.rounds_to(case)
    best = search.tune(Extra, network, 30_000)
    peer = median_run(lambda: run_peer("run_tvopt", network, *best.parameters, best.rounds), times)
    search.require_arrival("tvopt", peer["error"])
    return {
        "tvopt, tuned EXTRA": peer | {"rounds": best.rounds, "whole": peer["seconds"]},
        "dishopt": median_run(lambda: _solve(case, tol=0, max_rounds=rounds), times),
        "dishopt, to its own stopping rule": median_run(lambda: _solve(case), times),
    }


def _solve(case, **options):
    began = time.perf_counter()
    result = cases.solve(case, **options).checked()
    whole, error = time.perf_counter() - began, case.error(result.x)
    search.require_arrival("dishopt", error)
    return {"rounds": result.rounds, "seconds": result.seconds, "whole": whole, "error": error}


def tables(figures):
    return [timings(figures, "Whole call, s")]
