"""The lasso's penalty, and the one proximal step that agents and the coordinator both take."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from dishopt.arrays import Array

_TIE = 1e-13  # a slope that exceeds its strength by a smaller share is rounding
_DAMPINGS = (1e-14, 1e-11, 1e-8, 1e-5)
_FEW = 10


@dataclass(frozen=True)
class Lasso:
    """sum_j strengths_j |x_j|."""

    strengths: Array

    def value(self, x: Array) -> float:
        return float(self.strengths @ np.abs(x))

    def fall(self, x: Array, to: Array) -> float:
        """value(x) - value(to), without the rounding of either."""
        return float(self.strengths @ (np.abs(x) - np.abs(to)))

    def subgradient(self, x: Array, gradient: Array) -> Array:
        """The one at x that comes nearest to cancelling the gradient. At an optimum it does."""
        at_zero = np.clip(-gradient, -self.strengths, self.strengths)
        return np.where(x == 0, at_zero, self.strengths * np.sign(x))

    def in_play(self, x: Array, gradient: Array, share: float) -> Array:
        """Which coordinates are not zero, or have a slope of at least this share of a strength."""
        return np.asarray((x != 0) | (np.abs(gradient) >= share * self.strengths))


class ProximalStep:
    """argmin_u g.(u - x) + (u - x)' M (u - x) / 2 + lasso(u), for a matrix or a scalar M.

    An active-set method that starts from the signs of x, and never raises that objective. It keeps
    its last factor, so while the signs hold a step costs about as much as one without a lasso.
    """

    def __init__(self, matrix: Array, strengths: Array) -> None:
        self._matrix, self._strengths = matrix, strengths
        self._factored: tuple[bytes, Callable[[Array], Array]] = (b"", np.asarray)

    def __call__(self, x: Array, gradient: Array) -> Array:
        matrix, strengths = self._matrix, self._strengths
        if not matrix.ndim:
            moved = x - gradient / matrix
            return np.asarray(np.sign(moved) * np.maximum(np.abs(moved) - strengths / matrix, 0))
        u, slope, solved = x, gradient, False
        tie = _TIE * (strengths + np.abs(gradient).max())
        for _ in range(100 + 10 * len(x)):
            signs = np.sign(u)
            if solved:
                excess = np.where((u == 0) & (strengths > 0), np.abs(slope) - strengths - tie, 0)
                if not (count := np.count_nonzero(excess > 0)):
                    break
                entering = np.argsort(-excess)[: min(count, _FEW + np.count_nonzero(u) // 2)]
                signs[entering] = -np.sign(slope[entering])
            move = self._move(u, slope, signs)
            if not np.isfinite(move).all():
                return np.full_like(x, np.nan)
            if solved and not move[u == 0].any():
                break
            u, solved = self._advance(u, slope, move)
            slope = gradient + self._times(u - x)
        return np.where((strengths > 0) & (np.abs(u) * matrix.diagonal() <= tie / 2), 0.0, u)

    def _move(self, u: Array, slope: Array, signs: Array) -> Array:
        """The Newton step with these signs, without zeros that would leave on the wrong side."""
        penalized = self._strengths > 0
        active, pull = (signs != 0) | ~penalized, slope + self._strengths * signs
        while True:
            move = np.zeros_like(u)
            if active.any():
                move[active] = -self._solver(active)(pull[active])
            if not (wrong := penalized & (u == 0) & (move * signs < 0)).any():
                return move
            active &= ~wrong

    def _advance(self, u: Array, slope: Array, move: Array) -> tuple[Array, bool]:
        """As far along the move as pays without a change of sign, and whether that is its end."""
        end = u + move
        crossing = (self._strengths > 0) & (u * end < 0)
        if not crossing.any():
            return end, True
        shares = np.full(len(u), np.inf)
        shares[crossing] = -u[crossing] / move[crossing]
        first = shares.min()

        def rise(to: Array) -> float:
            smooth = (slope + self._times(to - u) / 2) @ (to - u)
            return float(smooth - Lasso(self._strengths).fall(u, to))

        # The first zero on the way is always a gain. Going further can drop many at once.
        stops = (first, *(share for share in (1, 0.25, 0.05) if share > first))
        return min((np.where(shares <= s, 0.0, u + s * move) for s in stops), key=rise), False

    def _times(self, move: Array) -> Array:
        if 4 * len(moved := np.flatnonzero(move)) < len(move):
            return np.asarray(move[moved] @ self._matrix[moved])
        return np.asarray(self._matrix @ move)

    def _solver(self, active: Array) -> Callable[[Array], Array]:
        if (key := active.tobytes()) != self._factored[0]:
            self._factored = key, _damped_inverse(self._matrix[np.ix_(active, active)])
        return self._factored[1]


def _damped_inverse(matrix: Array) -> Callable[[Array], Array]:
    """Where columns are collinear the step is then long, and ends at the first zero on its way."""
    diagonal = matrix.diagonal() + 1e-8 * matrix.diagonal().max() + 1e-100
    for damping in _DAMPINGS:
        factor, failed = lapack.dpotrf(matrix + np.diag(damping * diagonal), lower=True)
        if not failed:
            return lambda vector: lapack.dpotrs(factor, vector, lower=True)[0]
    return lambda vector: np.full_like(vector, np.nan)
