"""Sums over all rows, which the coordinator asks for before and after an unpenalized fit."""

from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.engine.plan import Procedure
from dishopt.engine.protocol import Facts, Request, expect
from dishopt.problems.consensus.plan import ConsensusPlan
from dishopt.problems.rows.requests import SumDerivatives, SumValue

_HALVINGS = 60


@dataclass(frozen=True)
class Expansion:
    """The pooled objective around x, to second order."""

    x: Array
    value: float
    gradient: Array
    hessian: Array


def total(
    plan: ConsensusPlan, request: Request, **shapes: tuple[int, ...]
) -> Procedure[list[Array]]:
    """Asks every agent, and adds up each of the named arrays."""
    replies = yield [request] * len(plan.members)
    facts = [reply.arrays for reply in expect(Facts, replies, plan.members)]
    return [plan.stack(facts, name, shape).sum(axis=0) for name, shape in shapes.items()]


def expand(plan: ConsensusPlan, x: Array) -> Procedure[Expansion]:
    value, gradient, hessian = yield from total(
        plan, SumDerivatives(x), value=(), gradient=x.shape, hessian=x.shape * 2
    )
    return Expansion(x, float(value), gradient, hessian)


def descend(plan: ConsensusPlan, here: Expansion, step: Array) -> Procedure[Array]:
    """The point at the end of the step, halved until the objective falls."""
    rounding = 1e-13 * (1 + abs(here.value))
    for _ in range(_HALVINGS):
        (value,) = yield from total(plan, SumValue(here.x + step), value=())
        if value <= here.value + 1e-4 * (here.gradient @ step) + rounding:
            break
        step = step / 2
    return np.asarray(here.x + step)
