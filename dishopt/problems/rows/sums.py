"""Sums over all rows, which the coordinator asks for before and after the rounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.engine.plan import Procedure
from dishopt.engine.protocol import Facts, Member, Request, expect
from dishopt.errors import RunError
from dishopt.methods.base import Message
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
    members: Sequence[Member], request: Request, /, **shapes: tuple[int, ...]
) -> Procedure[list[Array]]:
    """Asks every agent, and adds up each of the named arrays."""
    replies = expect(Facts, (yield [request] * len(members)), members)
    totals = [np.zeros(shape) for shape in shapes.values()]
    for member, reply in zip(members, replies, strict=True):
        for (name, shape), so_far in zip(shapes.items(), totals, strict=True):
            so_far += Message(member.name, reply.arrays).read(name, shape)
            if not np.isfinite(so_far).all():
                raise RunError(f"The {name} of {member.name} is not finite: rescale the data.")
    return totals


def expand(plan: ConsensusPlan, x: Array) -> Procedure[Expansion]:
    value, gradient, hessian = yield from total(
        plan.members, SumDerivatives(x), value=(), gradient=x.shape, hessian=x.shape * 2
    )
    return Expansion(x, float(value), gradient, hessian)


def descend(plan: ConsensusPlan, here: Expansion, step: Array) -> Procedure[Array]:
    """The point at the end of the step, halved until the objective falls."""
    rounding = 1e-13 * (1 + abs(here.value))
    for _ in range(_HALVINGS):
        (value,) = yield from total(plan.members, SumValue(here.x + step), value=())
        if value <= here.value + 1e-4 * (here.gradient @ step) + rounding:
            break
        step = step / 2
    return np.asarray(here.x + step)
