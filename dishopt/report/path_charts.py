"""The geometry of the validation curve and of the coefficients' paths."""

import math
from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.models.validation import Validation
from dishopt.report.charts import BOTTOM, LEFT, RIGHT, TOP, round_ticks


@dataclass(frozen=True)
class PathChart:
    title: str
    lines: list[tuple[str, str]]
    """Each with its name."""
    band: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    best: float
    one_se: float


def path_charts(found: Validation | None) -> list[PathChart]:
    if not found or len(found.penalties) < 2:
        return []
    means, errors, paths = found.mean_losses, found.std_errors, found.paths
    band = np.r_[means + errors, (means - errors)[::-1]]
    # Where a weak penalty overfits, the loss can be so high that it would flatten the rest.
    high = min(band.max(), 2 * abs(means[0]) + 2 * errors[found.best_place])
    low = max(band.min(), 0)
    title = "Held-out deviance, with one standard error"
    charts = [_chart(found, title, {"": means}, (low, high), band)]
    if paths:
        ends = (min(0, *found.coefficients), max(0, *found.coefficients))
        lines = {name: np.array(values) for name, values in paths.items()}
        charts.append(_chart(found, "Standardized coefficients", lines, ends, np.empty(0)))
    return charts


def _chart(
    found: Validation, title: str, lines: dict[str, Array], ends: tuple[float, float], band: Array
) -> PathChart:
    logs = np.log10(found.penalties)
    levels = round_ticks(*ends, 1e-5 * max(map(abs, ends)) or 1)

    def x(log: Array | float) -> Array:
        return np.asarray(np.interp(log, (logs[-1], logs[0]), (RIGHT, LEFT))).round(1)

    def y(value: Array | float) -> Array:
        return np.asarray(np.interp(value, (levels[0], levels[-1]), (BOTTOM, TOP))).round(1)

    def points(values: Array) -> str:
        places = np.r_[logs, logs[::-1]][: len(values)]
        return " ".join(map("{},{}".format, x(places), y(values)))

    powers = range(math.ceil(logs[-1]), math.floor(logs[0]) + 1)
    ticks = [*powers[:: 1 + len(powers) // 7]] if len(powers) > 1 else [logs[-1], logs[0]]
    return PathChart(
        title,
        [(name, points(values)) for name, values in lines.items()],
        points(band),
        [(float(x(tick)), f"{10.0**tick:.4g}") for tick in ticks],
        [(float(y(level)), f"{level:.6g}") for level in levels],
        float(x(logs[found.best_place])),
        float(x(logs[found.one_se_place])),
    )
