"""The round trips of a fit between far sites, and what masks cost."""

import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import dishopt
from benchmarks.showing import table
from support import hospitals
from support.relay import Relay
from support.services import Cluster, wait_for

_ROUND_TRIP_SECONDS = 0.3
_SITES, _COLUMNS = 8, 200
_WAYS = {"dish-edge": {}, "summed": {"method": "summed"}, "secure": {"secure": True}}


def measure(quick):
    with TemporaryDirectory() as first, TemporaryDirectory() as second:
        rows = 500 if quick else 2_500
        return {
            "trips": _trips(Path(first)),
            "rows": rows,
            "seconds": _wide(Path(second), rows, quick),
        }


def _trips(folder):
    """The time that the delay adds, from a new client to the result, over one round trip's."""
    hospitals.make_sites(folder)
    with (
        Cluster(folder) as cluster,
        Relay(int(cluster.address.rpartition(":")[2]), delay=1e-9) as far,
    ):
        cluster.coordinator()
        for name in hospitals.NAMES:
            cluster.agent(
                name, f"--coordinator={far.address}", "--listen=none", "--data-dir", folder / name
            )
        client = cluster.client()
        wait_for(lambda: len(client.agents()) == len(hospitals.NAMES))

        def seconds(options, delay):
            far.delay, began = delay, time.perf_counter()
            with dishopt.Client(far.address) as analyst:
                analyst.fit("heart.csv", "num", **hospitals.FIT, l2=0, std_errors=True, **options)
            return time.perf_counter() - began

        seconds({}, 1e-9)  # the agents load their readers
        added = {
            w: seconds(o, _ROUND_TRIP_SECONDS / 2) - seconds(o, 1e-9) for w, o in _WAYS.items()
        }
    return {way: time / _ROUND_TRIP_SECONDS for way, time in added.items()}


def _wide(folder, rows, quick):
    random = np.random.default_rng(0)
    slopes = random.normal(size=_COLUMNS) / _COLUMNS**0.5
    for site in range(_SITES):
        features = random.normal(size=(rows, _COLUMNS))
        frame = pd.DataFrame(features).add_prefix("x")
        frame = frame.assign(y=features @ slopes + random.logistic(size=rows) > 0)
        frame.to_csv(folder / f"{site}.csv", index=False)
    files, times = [f"{site}.csv" for site in range(_SITES)], {"summed": [], "secure": []}
    with ExitStack() as stack:
        cluster = stack.enter_context(Cluster(folder))
        cluster.coordinator()
        for site in range(_SITES):
            cluster.agent(f"site-{site}", "--data-dir", folder)
        client = cluster.client()
        wait_for(lambda: len(client.agents()) == _SITES)
        for _ in range(2 if quick else 6):
            for way, taken in times.items():
                began = time.perf_counter()
                client.fit(files, "y", loss="logistic", l2=0, std_errors=True, **_WAYS[way])
                taken.append(time.perf_counter() - began)
    return {way: median(taken[1:]) for way, taken in times.items()}


def tables(figures):
    trips, seconds = figures["trips"], figures["seconds"]
    wide = f"{_SITES} sites of {figures['rows']:,} x {_COLUMNS}, seconds"
    header = ("Logistic, with standard errors", "Round trips, heart data", wide, "Times summed")
    rows = [
        (
            way,
            round(trips[way]),
            *((seconds[way], seconds[way] / seconds["summed"]) if way in seconds else ("", "")),
        )
        for way in _WAYS
    ]
    return [table(header, rows)]
