"""Whether a fit without a penalty has one finite optimum, and how uncertain that optimum is."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular

from dishopt import limits
from dishopt.arrays import Array, norm
from dishopt.data.encoding import MISSING_LEVEL
from dishopt.engine.plan import Procedure
from dishopt.engine.protocol import Member
from dishopt.errors import InputError, RunError
from dishopt.families.base import Family
from dishopt.problems.rows.scaling import Scaling
from dishopt.problems.rows.sums import Expander, Expansion, overflow

MOST_COEFFICIENTS = 4_000
_DEPENDENT = 1e-11  # the share of a column's variance that the others must leave unexplained
_NEWTON_STEPS = 100
_ROUGH_STEPS = 15
_NAMES_SHOWN = 8


class Factor:
    """A pivoted Cholesky factor of a Hessian, scaled to a unit diagonal."""

    def __init__(self, hessian: Array) -> None:
        self._scales = 1 / np.sqrt(np.maximum(np.diag(hessian), 1e-300))
        self._scaled = hessian * self._scales[:, None] * self._scales
        lower, order, rank, _ = lapack.dpstrf(self._scaled, tol=_DEPENDENT, lower=1)
        self._lower = lower[:rank, :rank]
        self._kept, self.dependent = order[:rank] - 1, order[rank:] - 1

    def solve(self, vector: Array) -> Array:
        solution = np.zeros_like(vector)
        solution[self._kept] = cho_solve((self._lower, True), (vector * self._scales)[self._kept])
        return np.asarray(solution * self._scales)

    def inverse_root(self) -> Array:
        """R, with R' R = H^-1. Variances that come from it are sums of squares: none cancels."""
        root = solve_triangular(self._lower, np.eye(len(self._scales))[self._kept], lower=True)
        return np.asarray(root * self._scales)

    def null_direction(self) -> Array:
        """A combination of the scaled columns that is zero."""
        column, direction = self.dependent.min(), np.zeros(len(self._scales))
        direction[self._kept] = cho_solve((self._lower, True), self._scaled[self._kept, column])
        direction[column] = -1
        return direction


def require_optimum(
    expander: Expander, scaling: Scaling, family: Family, uniform_sites: Sequence[str]
) -> Procedure[None]:
    """Raises InputError for collinear columns and for separation.

    The test for separation takes Newton steps on the pooled objective until one is a proof. If
    a step moves no score far, the residuals that it predicts keep their signs and balance, which
    no separated data allow. If it moves some far and none away from its target, the loss falls
    along it for ever. If only some terms are unpenalized, the expander is to have just those.
    """
    some = scaling.unpenalized
    names = [feature.name for feature in scaling.features if not some or feature.name in some]
    columns = scaling.intercept + len(names)
    penalize = "take such a term out of --unpenalized" if some else "give --l2 a value above 0"
    here = yield from expander.at(np.zeros(len(scaling.free if some else scaling.penalty)))
    if not here.finite:
        raise overflow("derivatives")
    # At the intercept-only model all rows weigh the same, so this is the columns' Gram matrix.
    _require_independent(here.hessian[:columns, :columns], names, family, penalize)
    here = yield from approach(expander, here)
    if not family.separation:
        return
    step, separable = (
        here.x if here.x.any() else np.ones_like(here.x),
        "separable to within rounding",
    )
    for _ in range(_NEWTON_STEPS):
        factor = Factor(here.hessian)
        if len(factor.dependent):  # the rows that held some direction have lost all weight
            break
        step = -factor.solve(here.gradient)
        there = yield from expander.ahead(here, step)
        if not there.moved:
            return
        if not there.set_back:
            separable = "separable"
            break
        there = yield from expander.descend(here, there)
        if norm(there.x - here.x) < 1e-9 * norm(step):  # any further, and the scores would overflow
            break
        here = there
    culprits = _listed(names, np.linalg.norm(step.reshape(-1, columns), axis=0))
    remedies = [
        penalize,
        "drop such a column",
        "merge rare levels with --recode",
    ]
    if MISSING_LEVEL in culprits:
        remedies.insert(0, "give --missing drop")
    if 0 < len(uniform_sites) <= len(expander.members) / 2:
        sites = " and ".join(uniform_sites[:_NAMES_SHOWN])
        remedies.insert(0, f"leave out the site {sites}, where the target never varies")
    finding = family.separation.format(separable=separable, columns=culprits)
    raise InputError(
        f"{finding}, so without a penalty the coefficients grow for ever: "
        f"{', '.join(remedies)}, or leave those rows out with --where."
    )


def approach(expander: Expander, here: Expansion) -> Procedure[Expansion]:
    """Newton steps for which weak agents estimate their Hessians. The last one is exact."""
    if min(expander.shares) == 1:
        return here
    for left in reversed(range(_ROUGH_STEPS)):
        factor = Factor(here.hessian)
        step = -factor.solve(here.gradient)
        rough = (
            bool(left) and not len(factor.dependent) and norm(step) > 1e-5 * max(1, norm(here.x))
        )
        there = yield from expander.descend(
            here, (yield from expander.ahead(here, step, rough)), rough
        )
        if there.exact or there is here:
            break
        here = there
    return (yield from expander.at(there.x))


def refine(expander: Expander, x: Array) -> Procedure[tuple[Array, Factor]]:
    """The optimum to rounding, as a small intercept needs it, and the Hessian there."""
    here, last = (yield from expander.at(x)), np.inf
    for _ in range(_NEWTON_STEPS):
        if not here.finite or len((factor := Factor(here.hessian)).dependent):
            break
        step = -factor.solve(here.gradient)
        size = norm(step) / max(1, norm(here.x))
        if size < 1e-8 or last / 2 < size < 1e-4:  # the second: only rounding is left
            return here.x + step, factor
        here, last = (
            (yield from expander.descend(here, (yield from expander.ahead(here, step)))),
            size,
        )
    raise RunError(
        "The Hessian at the optimum is singular to rounding, so there are no standard errors: "
        "drop a column that nearly repeats others or nearly separates the rows."
    )


def require_rows(columns: int, rows: int) -> None:
    if columns > rows:
        raise InputError(
            f"With {columns} coefficients and only {rows} rows the columns are collinear, so "
            "without a penalty no one fit is best: give --l2 a value above 0, or drop columns."
        )


def most_coefficients(members: Sequence[Member]) -> int:
    """Of a fit whose Hessians the coordinator adds up."""
    # An agent holds the Hessian and a few copies of it; the coordinator, one from each agent.
    room = min(
        8 * MOST_COEFFICIENTS**2,
        min(member.memory_bytes for member in members) // 4,
        limits.UPLOAD_BYTES // len(members),
    )
    return int((room / 8) ** 0.5)


def _require_independent(gram: Array, names: Sequence[str], family: Family, penalize: str) -> None:
    flat = np.diag(gram) <= _DEPENDENT * max(np.diag(gram).max(), 1e-3)
    if flat.any() and not family.has_intercept:
        raise InputError(
            f"{_listed(names, flat * 1.0)} never varies among the rows at risk of one event, so "
            "the baseline hazard of each site and stratum already holds it: leave it out."
        )
    factor = Factor(gram)
    if excess := len(factor.dependent):
        more = f" ({excess} columns in all repeat others)" if excess > 1 else ""
        raise InputError(
            f"The columns {_listed(names, factor.null_direction())} are collinear{more}, so "
            "without a penalty no one fit is best: leave one out, with --drop or in the formula, "
            f"or {penalize}."
        )


def _listed(names: Sequence[str], direction: Array) -> str:
    """The columns that take part in a direction; of many, those with the largest parts."""
    sizes = np.abs(direction[len(direction) - len(names) :])  # without any intercept
    involved = np.argsort(-sizes, kind="stable")[: (sizes >= 1e-5 * sizes.max(initial=0)).sum()]
    shown = [repr(names[place]) for place in sorted(involved[:_NAMES_SHOWN])]
    if len(involved) > _NAMES_SHOWN:
        shown.append(f"{len(involved) - _NAMES_SHOWN} more")
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))
