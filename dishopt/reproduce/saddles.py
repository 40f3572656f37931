"""The paper's two centralized experiments: regressions with a smoothed L1 penalty, as minimax."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dishopt import minimax
from dishopt.arrays import Array
from dishopt.data.file import File, Layout
from dishopt.data.readers import read_table
from dishopt.errors import require
from dishopt.minimax.blocks import Breakdown
from dishopt.minimax.point import Oracle, Point
from dishopt.minimax.solver import METHODS
from dishopt.reproduce.frame import Figure, Inputs, Search, Skipped

_TARGET = "median_house_value"
_SHARPNESS = 10
_GRADIENT = "relative norm of the gradient"
_NEWTON_TYPE = {
    "Alt-NDA": "alt-nda",
    "Two-step Alt-NDA": "multistep-alt-nda",
    "Newton": "newton",
    "Cubic": "cubic",
}


def figures(inputs: Inputs) -> Iterator[Figure | Skipped]:
    if inputs.housing:
        yield _housing_figure(*_read_housing(inputs.housing, inputs.seed))
    else:
        yield Skipped("housing", "pass --housing FILE.")
    yield _local_figure(inputs.seed)


def _penalty_slope(y: Array) -> Array:
    return np.asarray(np.tanh(_SHARPNESS * y / 2))


def _penalty_curvature(y: Array) -> Array:
    return np.asarray(_SHARPNESS / 2 * (1 - _penalty_slope(y) ** 2))


def _errors(start: Point, method: str, alpha: float = 1, beta: float = 1) -> Iterator[float]:
    yield 1.0
    try:
        for point in replace(METHODS[method], primal_step=alpha, dual_step=beta).iterates(start):
            yield point.gradient_norm / start.gradient_norm
    except Breakdown:
        yield np.inf


def _read_housing(path: Path, seed: int) -> tuple[Array, Array]:
    """A random 70% of the rows: the numeric columns, standardized, and a column of ones."""
    table = read_table(File.load(path), Layout())
    numeric = {c.name: c.values for c in table.columns if not (c.levels or c.gaps.all())}
    require(_TARGET in numeric, f"{path} is not the housing table: it has no numeric {_TARGET}.")
    target = numeric.pop(_TARGET) / 1e5
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(~np.isnan(target)))
    rows = rows[: round(0.7 * len(rows))]
    columns = [(v - np.nanmean(v)) / (np.nanstd(v) or 1) for v in numeric.values()]
    design = np.array([np.ones(len(target)), *map(np.nan_to_num, columns)]).T
    return np.asfortranarray(design[rows]), target[rows]


def _housing_figure(a: Array, b: Array) -> Figure:
    """L = (|x|^2 / 2 + b'x + x'A y - R(y)) / n."""
    n, d = a.shape

    def jac(x: Array, y: Array) -> Any:
        return (x + b + a @ y) / n, (x @ a - _penalty_slope(y)) / n

    oracle = Oracle(jac, lambda x, y: (1 / n, a / n, -_penalty_curvature(y) / n))
    start, search = Point(oracle, np.zeros(n), np.zeros(d)), Search(1e-6, 4_000)
    # Each search starts from steps that suit the problem without its penalty.
    values = np.linalg.svd(a, compute_uv=False) / np.sqrt(n)
    high, low = values[0], max(values[-1], 1e-3)
    curves = [
        search.walk(label, partial(_errors, start, label.lower()), alpha=alpha, beta=beta)
        for label, alpha, beta in (
            ("GDA", n, 0.5 / high**2),
            ("OGDA", n / 2, 0.5 / high**2),
            ("Alt-GDA", n * 4 * high * low / (high + low) ** 2, 1 / (high * low)),
            ("NDA", 1, 0.25),
            ("Alt-NDA", 1, 1),
        )
    ]
    title = f"Housing regression as minimax: {n:,} by {d}"
    return Figure("housing", title, _GRADIENT, search.threshold, curves, "iterations")


def _local_figure(seed: int) -> Figure:
    """From the first start, of ever nearer ones, at which all the whole-step methods converge."""
    search = Search(1e-10, 200)
    for nearness in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5):
        start = near_start(seed, nearness)
        curves = [search.trace(k, partial(_errors, start, m)) for k, m in _NEWTON_TYPE.items()]
        if all(curve.rounds(search.threshold) for curve in curves):
            break
    curves.insert(0, search.walk("NDA", partial(_errors, start, "nda"), alpha=0.5, beta=0.125))
    title = f"Newton-type methods, after Alt-GDA to {nearness:.0e}"
    return Figure("newton-type", title, _GRADIENT, search.threshold, curves, "iterations")


def near_start(seed: int, nearness: float) -> Point:
    """L = |x|_4^2 / 2 + b'x + x'A y - R(y), where Alt-GDA has cut the gradient by `nearness`."""
    random = np.random.default_rng(seed)
    a, b = random.normal(size=(5, 20)), random.lognormal(size=5)

    def jac(x: Array, y: Array) -> Any:
        return x**3 / (np.linalg.norm(x, 4) ** 2 or 1) + b + a @ y, x @ a - _penalty_slope(y)

    def hess(x: Array, y: Array) -> Any:
        unit = x / np.linalg.norm(x, 4)
        return 3 * np.diag(unit**2) - 2 * np.outer(unit**3, unit**3), a, -_penalty_curvature(y)

    near = minimax.solve(
        jac,
        np.zeros(5),
        np.zeros(20),
        method="alt-gda",
        primal_step=0.1,
        dual_step=0.1,
        tol=nearness,
    )
    return Point(Oracle(jac, hess), near.x, near.y)
