"""The whole `dishopt fit` command on a small table: 8 agent processes, and the memory backend."""

import sys
from statistics import median

from benchmarks.records import public_table
from benchmarks.running import run_command
from benchmarks.showing import number, table


def measure(quick):
    fit = [sys.executable, "-m", "dishopt", "fit", public_table("winequality-red.csv")]
    fit += ["--target=quality", "--agents=8", "--json"]
    runs = {"process": [], "memory": []}
    for _ in range(1 if quick else 7):
        for backend, found in runs.items():
            result = run_command([*fit, f"--backend={backend}"])
            found.append({key: result[key] for key in ("rounds", "seconds", "whole")})
    return runs


def tables(figures):
    medians = {
        f"`{backend}`": [median(run[key] for run in runs) for key in ("rounds", "seconds", "whole")]
        for backend, runs in figures.items()
    }
    process, memory = (row[-1] for row in medians.values())
    return [
        table(
            ("Backend", "Rounds", "Iterating, s", "Whole command, s"),
            [(backend, *row) for backend, row in medians.items()],
        ),
        f"Eight agent processes take {number(process / memory)} times as long as one process.",
    ]
