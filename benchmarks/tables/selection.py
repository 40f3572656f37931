"""What cross-validating a lasso costs beside one fit."""

import time

from benchmarks.showing import table
from benchmarks.synthetic import correlated
from dishopt.launch.processes import cluster
from dishopt.launch.specs import AgentSpec

_AGENTS = 4


def _seconds(client, *data, **options):
    """From submitting the job to its result, the best of three."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        result = client.fit(*data, agents=_AGENTS, **options)
        times.append(time.perf_counter() - began)
        assert result.status == "converged"
    return min(times), result


def measure(quick):
    cases = []
    with cluster([AgentSpec(f"agent-{i}") for i in range(_AGENTS)]) as client:
        for rows, columns in [(2_000, 20)] if quick else [(5_000, 20), (100_000, 50), (2_000, 500)]:
            data = correlated(rows, columns)
            for loss in ("squared", "logistic"):
                path, result = _seconds(client, *data, loss=loss, l1="cv")
                assert len(result.validation.penalties) == 50
                one, _ = _seconds(client, *data, loss=loss, l1=result.l1)
                cases.append(
                    {"rows": rows, "columns": columns, "loss": loss, "one": one, "cv": path}
                )
    return {"cases": cases}


def tables(figures):
    lines = [
        (
            f"{case['rows']:,} x {case['columns']}, {case['loss']}",
            *(f"{case[name]:.2f}" for name in ("one", "cv")),
            f"{case['cv'] / case['one']:.1f}",
        )
        for case in figures["cases"]
    ]
    return [table(("Rows x columns, loss", "One lasso, s", "`--l1 cv`, s", "Ratio"), lines)]
