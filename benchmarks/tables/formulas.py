"""What a formula costs beside ready-made columns, and how a Cox fit grows with its rows."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.showing import table

_FIT = """
import json, re, sys, time
import dishopt
options = json.loads(sys.argv[1])
began = time.perf_counter()
dishopt.fit(**options, backend="memory")
seconds = time.perf_counter() - began
# Not getrusage, whose peak includes the parent's.
print(json.dumps([seconds, int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])]))
"""
_SITES = 4


def _fit(folder, frame, **options):
    """Seconds and peak MiB of a process of its own, the better of two."""
    paths = [Path(folder, f"{site}.parquet") for site in range(_SITES)]
    for site, path in enumerate(paths):
        frame[site::_SITES].to_parquet(path, index=False)
    command = [sys.executable, "-c", _FIT, json.dumps({"data": [*map(str, paths)], **options})]
    runs = [json.loads(subprocess.check_output(command, timeout=1800)) for _ in range(2)]
    seconds, kibibytes = np.min(runs, axis=0)
    return {"seconds": float(seconds), "mib": float(kibibytes / 1024)}


def measure(quick):
    rows, random = 20_000 if quick else 1_000_000, np.random.default_rng(0)
    raw = pd.DataFrame(random.lognormal(0, 0.5, (rows, 20))).add_prefix("x")
    made = {name: raw[name] for name in raw}
    made |= {f"log(x{k})": np.log(raw[f"x{k}"]) for k in range(10)}
    made |= {f"I(x{k}^2)": raw[f"x{k}"] ** 2 for k in range(10, 20)}
    made |= {f"x{k}:x{k + 10}": raw[f"x{k}"] * raw[f"x{k + 10}"] for k in range(10)}
    score = (raw.x0 - raw.x1 * raw.x11) / 2
    y = (random.random(rows) < 1 / (1 + np.exp(-score))) * 1
    survival = raw.assign(time=np.ceil(random.exponential(1000 * np.exp(-score))), dead=y)
    cox = {"formula": "Surv(time, dead) ~ .", "loss": "cox"}
    with tempfile.TemporaryDirectory() as folder:
        ready = pd.DataFrame(made).assign(y=y)
        return {
            "rows": rows,
            "formula": _fit(
                folder, raw.assign(y=y), formula=f"y ~ {' + '.join(made)}", loss="logistic"
            ),
            "ready": _fit(folder, ready, target="y", loss="logistic", l2=0, std_errors=True),
            "small cox": _fit(folder, survival[: rows // 10], **cox),
            "large cox": _fit(folder, survival, **cox),
        }


def tables(figures):
    rows, lines = figures["rows"], []
    for label, name, base in (
        (f"Logistic, {rows:,} rows, 50 ready-made columns", "ready", "ready"),
        ("The same 50 terms, by a formula on 20 columns", "formula", "ready"),
        (f"Cox, {rows // 10:,} rows, 20 columns", "small cox", "small cox"),
        (f"Cox, {rows:,} rows", "large cox", "small cox"),
    ):
        own, other = figures[name], figures[base]
        ratios = (
            f"{own[key] / other[key]:.2f}" if name != base else "" for key in ("seconds", "mib")
        )
        lines.append((label, f"{own['seconds']:.1f}", f"{own['mib']:,.0f}", *ratios))
    return [table(("Fit", "Seconds", "Peak MiB", "Time ratio", "Memory ratio"), lines)]
