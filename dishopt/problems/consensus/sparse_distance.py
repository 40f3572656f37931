"""How far a point is from the pooled optimum of a lasso. The proof is in docs/methods.md."""

import math
from dataclasses import replace

import numpy as np

from dishopt.arrays import Array, norm
from dishopt.engine.plan import Procedure
from dishopt.objectives.lasso import Lasso, ProximalStep
from dishopt.problems.consensus.distance import (
    MARGIN,
    Distance,
    LowerBound,
    bound_from_matrix,
    bound_from_penalty,
    conjugate_gradients,
    prove,
)
from dishopt.problems.consensus.pooled import Point, Pooled

# Shares of its strength that the slope of a zero must reach, to take part in a step or in a proof.
_NEAR, _TIED = 0.9, 1 - 1e-6


def find_sparse_distance(
    pooled: Pooled, point: Point, goal: float, rounding: float, most_products: int, curvature: float
) -> Procedure[Distance]:
    """As `find_distance`, but its step is the proximal one. `curvature` is a typical one."""
    lasso, x, smooth = pooled.lasso, point.x, point.smooth
    assert lasso
    assert smooth is not None
    places = np.flatnonzero(lasso.in_play(x, smooth, _NEAR))
    if not len(places):
        return Distance(np.zeros_like(x), 0.0, 0.0)
    if point.exact and point.matrix is not None:
        places, matrix, trace = np.arange(len(x)), point.matrix, float(np.trace(point.matrix))
    elif len(places) <= pooled.largest_block:
        matrix, trace = yield from pooled.block(x, places)
    else:
        return (yield from _by_products(pooled, point, lasso, goal, most_products, curvature))
    step, strengths = np.zeros_like(x), lasso.strengths
    step[places] = x[places] - ProximalStep(matrix, strengths[places])(x[places], smooth[places])
    if not np.isfinite(step).all():
        return Distance(np.zeros_like(x), math.inf, None)
    inside = _without_shifts(lasso.in_play(x, smooth, _TIED), point, lasso, pooled.scores, goal)
    kept, slope = inside[places], point.gradient[inside]
    if not inside.any():
        return Distance(step, MARGIN * norm(step), math.inf if step.any() else 0.0)
    lower = bound_from_matrix(matrix[kept][:, kept], slope, rounding)
    newton = lower.solve(slope)
    if math.isinf(lower.inverse_norm):  # the step may drift among points that are equally good
        return Distance(step, MARGIN * norm(newton), None, lower.flat)
    energy = abs(float(slope @ newton))
    proof = prove(pooled, point, lower, np.zeros(1), 0.0, energy)
    # On the way to the optimum no other slope may reach its strength.
    reach = MARGIN * math.sqrt(trace) * (energy**0.5 + point.noise * lower.inverse_norm**0.5)
    outside = ~lasso.in_play(x, smooth, _TIED)
    if (np.abs(smooth) + reach + point.noise >= strengths)[outside].any():
        proof = math.inf
    return _with_exact_zeros(Distance(step, MARGIN * norm(step), proof), x, lasso)


def _without_shifts(inside: Array, point: Point, lasso: Lasso, scores: int, goal: float) -> Array:
    """Adding one number to a term in all classes changes no loss, so its slopes sum to zero.

    Where all of a term's coefficients are in play, the smallest can therefore be held as it is, if
    its condition follows from the signs of the others, and they are too large to change sign.
    """
    if not scores:
        return inside
    x, inside = point.x.reshape(scores, -1), inside.reshape(scores, -1).copy()
    for term in np.flatnonzero(inside.all(axis=0) & (lasso.strengths[: x.shape[1]] > 0)):
        least, *others = np.argsort(np.abs(x[:, term]))
        balance = np.sign(x[others, term]).sum()
        follows = balance == -np.sign(x[least, term]) if x[least, term] else abs(balance) == 1
        inside[least, term] = not (follows and abs(x[others[0], term]) > 1e3 * goal)
    return inside.ravel()


def _by_products(
    pooled: Pooled, point: Point, lasso: Lasso, goal: float, most_products: int, curvature: float
) -> Procedure[Distance]:
    """Without a Hessian: a scalar step chooses the signs, and conjugate gradients keep to them."""
    x, smooth, strengths = point.x, point.smooth, lasso.strengths
    assert smooth is not None
    signs = np.sign(ProximalStep(np.asarray(curvature), strengths)(x, smooth))
    moving = (signs != 0) | (strengths == 0)
    on_face = replace(point, gradient=moving * (smooth + strengths * signs))
    unknown = LowerBound(np.asarray, math.inf)
    found = yield from conjugate_gradients(pooled, on_face, unknown, goal, most_products, moving)
    step = np.where((strengths > 0) & ((x - found.step) * signs <= 0), x, found.step)
    lower = yield from bound_from_penalty(pooled, x)
    energy = float(point.gradient @ lower.solve(point.gradient))
    proof = prove(pooled, point, lower, np.zeros(1), 0.0, energy)
    estimate = max(found.estimate, MARGIN * norm(step))
    return _with_exact_zeros(Distance(step, estimate, proof), x, lasso)


def _with_exact_zeros(distance: Distance, x: Array, lasso: Lasso) -> Distance:
    """However near it is, a point does not pass while its step would set a coefficient to zero."""
    drops = (lasso.strengths > 0) & (x != 0) & (x == distance.step)
    return replace(distance, proof=math.inf) if drops.any() else distance
