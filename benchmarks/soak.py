"""Runs many jobs on one cluster, and fails if memory, threads or file descriptors keep growing."""

import argparse
import sys
import time

import numpy as np
import psutil

import dishopt
from dishopt.launch.processes import cluster
from dishopt.launch.specs import AgentSpec

# Allocators and thread pools grow for a while before they settle.
ALLOWED_GROWTH = {"MiB": 10, "threads": 4, "descriptors": 2}


def run_job(client: dishopt.Client, number: int) -> None:
    """Most converge. One in ten has bad data, and one in ten is cancelled in mid-run."""
    random = np.random.default_rng(number)
    features = random.normal(size=(20_000, 20))
    target = (features[:, 0] + random.logistic(size=20_000) > 0).astype(float)
    options = {
        "loss": ["squared", "logistic", "poisson"][number % 3],
        "topology": ["ring", "star", "complete", "path"][number % 4],
    }
    expected = {3: "failed", 7: "cancelled"}.get(number % 10, "converged")
    if expected == "failed":
        features[0, 0] = np.inf
    if expected == "cancelled":
        options |= {"tol": 0, "max_rounds": 10**9}
    run_id = client.submit(dishopt.fit_job(features, target, agents=4, **options))
    if expected == "cancelled":
        next(info for info in client.watch(run_id) if info.status == "running")
        client.cancel(run_id)
    result = client.result(run_id)
    if result.status != expected:
        sys.exit(f"Job {number} ended as {result.status}, not {expected}. {result.error}")


def usage() -> dict[str, tuple[int, int, int]]:
    time.sleep(1)  # lets the last run's links close
    found = {}
    for process in psutil.Process().children(recursive=True):
        figures = (process.memory_info().rss >> 20, process.num_threads(), process.num_fds())
        found[process.name()] = figures
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    jobs = parser.parse_args().jobs
    marks = [jobs // 4, jobs // 2, 3 * jobs // 4, jobs]
    samples = []
    with cluster([AgentSpec(f"agent-{i}", cpus) for i, cpus in enumerate([1, 0.25] * 2)]) as client:
        for number in range(1, jobs + 1):
            run_job(client, number)
            if number in marks:
                samples.append(usage())

    print(f"After {', '.join(map(str, marks))} jobs:\n")
    print(f"| process | {' | '.join(ALLOWED_GROWTH)} |\n| --- | --- | --- | --- |")
    growing = []
    for name in samples[0]:
        series = np.array([sample[name] for sample in samples]).T
        print(f"| {name} | {' | '.join(', '.join(map(str, values)) for values in series)} |")
        for (what, allowed), values in zip(ALLOWED_GROWTH.items(), series, strict=True):
            if values[-1] > values[:2].max() + allowed:
                growing.append(f"{what} of {name}")
    if growing:
        sys.exit(f"Still growing: {', '.join(growing)}.")


if __name__ == "__main__":
    main()
