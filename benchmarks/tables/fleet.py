"""One large logistic fit in containers limited to 1, 1, 0.1 and 0.1 CPU, under each policy."""

import os
import subprocess
import time

import dishopt
from benchmarks import synthetic
from benchmarks.records import ROOT
from benchmarks.showing import number, table
from dishopt.launch.containers import cluster
from dishopt.launch.specs import AgentSpec

CPUS = (1, 1, 0.1, 0.1)
FLEETS = {
    "default": {},
    "measured": {"modes": "measured"},
    "all Newton": {"modes": "newton"},
    "all gradient": {"modes": "gradient"},
    "default, by-budget": {"split": "by-budget"},
}
_CAP_SECONDS = 60
_PATIENCE_SECONDS = 300


def measure(quick):
    _build_image()
    shape = (4_000, 40) if quick else (100_000, 500)
    features, labels = synthetic.correlated(*shape)
    runs, cap = {}, _PATIENCE_SECONDS
    with cluster([AgentSpec(f"agent-{i}", cpus) for i, cpus in enumerate(CPUS)]) as client:
        pooled, pooled_seconds = synthetic.pooled(features, labels)
        # No fleet should pay for the agents' first imports.
        client.fit(features[:200, :5], labels[:200], loss="logistic")
        for name, options in FLEETS.items():
            job = dishopt.fit_job(features, labels, loss="logistic", **options)
            runs[name] = _run(client, job, cap, pooled)
            cap = max(5 if quick else _CAP_SECONDS, 1.5 * runs["default"]["seconds"])
    return {"shape": shape, "runs": runs, "pooled_seconds": pooled_seconds}


def _build_image():
    """Always, for an old image would measure old code."""
    os.environ["DISHOPT_IMAGE"] = "dishopt:bench"
    built = subprocess.run(ROOT / "deploy/image.sh", capture_output=True, text=True, timeout=1_800)
    if built.returncode:
        raise RuntimeError(f"The image did not build: {built.stderr[-1000:].strip()}")


def _run(client, job, cap, pooled):
    """Cancels the run once it has iterated for `cap` seconds."""
    began = time.perf_counter()
    run_id = client.submit(job)

    def watch(info):
        late = info.sample and info.sample.seconds > cap
        if info.status == "running" and late:
            client.cancel(run_id)

    result = client.result(run_id, watch)
    whole = time.perf_counter() - began
    client.delete(run_id)
    if result.status == "failed":
        raise RuntimeError(result.error)
    done = result.status == "converged"
    return {
        "capped": not done,
        "rounds": result.rounds,
        "seconds": result.seconds,
        "whole": whole,
        "distance": pooled.distance(result) if done else None,
        "modes": [agent.mode for agent in result.agents],
        "cpu_seconds": [agent.cpu_seconds for agent in result.agents],
        "warnings": result.warnings,
    }


def tables(figures):
    header = (
        "{:,} x {:,}".format(*figures["shape"]),
        "Final modes",
        "Rounds",
        "Iterating, s",
        "Whole job, s",
        "CPU s of each agent",
        "From the pooled fit",
    )
    rows = [
        (
            name,
            " ".join(mode[0].upper() for mode in run["modes"]),
            *(number(run[key], run["capped"]) for key in ("rounds", "seconds", "whole")),
            ", ".join(f"{seconds:.1f}" for seconds in run["cpu_seconds"]),
            "cut off" if run["capped"] else run["distance"],
        )
        for name, run in figures["runs"].items()
    ]
    pooled = ("scikit-learn, pooled, one core", "", "", "", figures["pooled_seconds"], "", "")
    warnings = [
        f'The run "{name}" warned: {warning}'
        for name, run in figures["runs"].items()
        for warning in run["warnings"]
    ]
    return [table(header, [*rows, pooled]), *warnings]
