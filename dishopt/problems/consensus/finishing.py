"""Checks the point that a run would return, and improves it by pooled Newton steps if need be."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from dishopt.arrays import Array, norm
from dishopt.engine.plan import Procedure
from dishopt.problems.consensus.distance import Distance, find_distance
from dishopt.problems.consensus.pooled import Point, Pooled
from dishopt.problems.consensus.sparse_distance import find_sparse_distance
from dishopt.problems.consensus.stopping import gradient_rounding

PRECISE = 1e-6
"""The relative error that the default tolerance promises to stay under."""
_MOST_STEPS = 60
_HALVINGS = 60
_USELESS = 1e-3  # a point that rounding leaves less certain than this is no answer
_LEAST_BOUND = 1e-14


@dataclass(frozen=True)
class Step:
    point: Point
    error: float


@dataclass(frozen=True)
class Finish:
    steps: list[Step]
    """Empty if the point passed as it was."""
    bound: float | None = None
    """Relative. None if the last point did not pass."""
    proved: bool = False
    imprecise: bool = False
    """Rounding leaves the point uncertain by more than a millionth."""


def finish(
    pooled: Pooled, x: Array, scales: Array, tol: float, most_steps: int, most_products: int
) -> Procedure[Finish]:
    steps: list[Step] = []
    last = math.inf
    for taken in range(min(most_steps, _MOST_STEPS) + 1):
        point = (yield from pooled.evaluate(x)).with_lasso(pooled.lasso)
        if not point.finite:
            break
        size, rounding = _size(pooled, point, scales), gradient_rounding(scales, x, point.value)
        find = partial(find_sparse_distance, curvature=scales[2]) if pooled.lasso else find_distance
        distance = yield from find(pooled, point, tol * size, rounding, most_products)
        bound = distance.estimate if distance.proof is None else distance.proof
        if taken:
            steps.append(Step(point, min(bound, distance.estimate) / size))
        if bound <= tol * size:
            proved = distance.proof is not None
            return Finish(steps, max(bound / size, _LEAST_BOUND), proved, distance.flat)
        level, stuck = norm(point.gradient) <= 10 * rounding, distance.estimate >= last / 2
        at_rest = level and (stuck or distance.estimate <= rounding / scales[2])
        if at_rest and distance.estimate <= _USELESS * max(size, 1.0):
            return _at_rest(steps, distance, max(distance.estimate, last if stuck else 0), size)
        last, x = distance.estimate, (yield from _descend(pooled, point, distance.step))
        if np.array_equal(x, point.x) and not level:
            break
    return Finish(steps)


def _at_rest(steps: list[Step], distance: Distance, noise: float, size: float) -> Finish:
    """Steps no longer shrink, so their length is that of the rounding."""
    proved = distance.proof is not None and distance.proof <= PRECISE * size
    bound = max(noise, distance.proof or 0.0) if proved else noise
    # A heavy penalty makes x so tiny that a millionth of it is not worth a warning.
    imprecise = distance.flat or noise > PRECISE * max(size, 1.0)
    return Finish(steps, max(bound / size, _LEAST_BOUND), proved, imprecise)


def _size(pooled: Pooled, point: Point, scales: Array) -> float:
    """What errors are relative to: the slopes, unless the optimum has next to none."""
    _, spread, curvature = map(float, scales)
    least = 1e-6 * spread / curvature + 1e-9 * math.sqrt(abs(point.value) / curvature) + 1e-300
    return max(norm(point.x[~pooled.intercepts]), 1e-3 * norm(point.x), least)


def _descend(pooled: Pooled, here: Point, step: Array) -> Procedure[Array]:
    """The point x - step, with the step halved until the objective falls."""
    for _ in range(_HALVINGS):
        there = yield from pooled.evaluate(here.x - step, hessians=False)
        there = there.with_lasso(pooled.lasso)
        promised, slope = (_fall(pooled, point, here.x, there.x) for point in (here, there))
        rise = there.value - here.value
        # Where the values differ only by rounding, the slope still shows an overshoot.
        level = rise <= 1e-9 * abs(here.value) and slope >= -promised / 2
        if there.finite and (rise <= -1e-4 * promised or level):
            return there.x
        step = step / 2
    return here.x


def _fall(pooled: Pooled, point: Point, x: Array, to: Array) -> float:
    """Of the objective from x to `to`, if its smooth part had the point's gradient throughout."""
    if pooled.lasso and point.smooth is not None:
        return float(point.smooth @ (x - to)) + pooled.lasso.fall(x, to)
    return float(point.gradient @ (x - to))
