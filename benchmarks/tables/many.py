"""The housing table on up to 128 agent processes: time, memory and the coordinator's work."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import pandas as pd
import psutil

from benchmarks.records import public_table
from benchmarks.running import run_command
from benchmarks.showing import table
from support.pooled import pooled_fit

_TARGET = "median_house_value"
_SAMPLE_SECONDS = 1


def measure(quick):
    path = public_table("housing.csv")
    pooled = pooled_fit(pd.read_csv(path), _TARGET)
    return [_fit(path, agents, pooled) for agents in ((8,) if quick else (32, 64, 128))]


def _fit(path, agents, pooled):
    command = [sys.executable, "-m", "dishopt", "fit", path, f"--target={_TARGET}", "--json"]
    peak = coordinator = 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_command, [*command, f"--agents={agents}"])
        while wait([running], _SAMPLE_SECONDS).not_done:
            with suppress(psutil.NoSuchProcess):
                processes = psutil.Process().children(recursive=True)
                for process in processes:
                    if process.name() == "coordinator":
                        coordinator = sum(process.cpu_times()[:2])
                peak = max(peak, sum(process.memory_full_info().pss for process in processes))
    fit = running.result()
    return {key: fit[key] for key in ("rounds", "seconds", "whole")} | {
        "agents": agents,
        "coordinator": coordinator,
        "mib": peak / 2**20,
        "distance": pooled.distance(fit),
    }


def tables(figures):
    columns = {
        "agents": "Agents",
        "rounds": "Rounds",
        "seconds": "Iterating, s",
        "whole": "Whole command, s",
        "coordinator": "Coordinator's CPU, s",
        "mib": "Memory in all, MiB",
        "distance": "From the pooled fit",
    }
    return [table(columns.values(), [[run[key] for key in columns] for run in figures])]
