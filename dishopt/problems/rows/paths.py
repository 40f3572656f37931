"""Follows a fit along a path of penalties by proximal Newton steps, for many folds at once."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dishopt.arrays import Array, norm
from dishopt.engine.plan import Procedure
from dishopt.engine.protocol import Member
from dishopt.methods.curvature import unpack
from dishopt.objectives.lasso import Lasso, ProximalStep
from dishopt.objectives.penalties import Ridge
from dishopt.problems.rows.fold_requests import SumFolds
from dishopt.problems.rows.sums import added

_MOST_STEPS, _HALVINGS = 60, 40
_ACCURACY = 1e-7  # of the last step's change of the scores. That step is taken too.
_SLOW, _FAR = 0.05, 0.1  # a step that shrinks less, or ends this far off, calls for a new Hessian
_SOON = 0.7  # a zero whose slope is this share of its strength may soon leave
_RUNAWAY = 0.01  # a last step this long changed nothing only because the curvature has vanished
_SMALL, _SMALL_GRAM = 64, 512

Penalty: TypeAlias = tuple[Ridge, Lasso]


@dataclass(frozen=True)
class Query:
    x: Array
    places: Array | None = None
    """Where the Hessian is wanted, if it is."""


@dataclass(frozen=True)
class Sums:
    """The mean loss of a fold's training rows around x."""

    x: Array
    value: float
    gradient: Array
    hessian: Array | None

    @property
    def finite(self) -> bool:
        parts = (self.value, self.gradient, 0.0 if self.hessian is None else self.hessian)
        return all(np.isfinite(part).all() for part in parts)

    def penalized(self, penalty: Penalty) -> float:
        return self.value + sum(part.value(self.x) for part in penalty)


Follower: TypeAlias = Generator[Query, Sums, None]


class Path:
    """One fold's fits. Each begins where the last ended, with its gradient and its Hessian."""

    def __init__(self, quadratic: bool, largest_block: int) -> None:
        self._quadratic, self._largest = quadratic, largest_block
        self._places, self._hessian = np.empty(0, int), np.empty((0, 0))
        self.fits: list[Array] = []
        """Fewer than the penalties if one had no optimum in reach, or too many terms."""
        self.too_wide = self.runs_away = False

    def follow(self, start: Array, penalties: Sequence[Penalty]) -> Follower:
        self._miss = np.zeros_like(start)
        self._formed_at, self._here = start, (yield Query(start))
        # Without an event, a Cox model's loss is zero everywhere.
        self.runs_away = not (self._quadratic or self._here.value or self._here.gradient.any())
        self._accuracy = _ACCURACY * math.sqrt(max(float(np.abs(self._here.gradient).max()), 1e-2))
        for penalty in penalties:
            if (fit := (yield from self._solve(penalty))) is None:
                return
            self.fits.append(fit)

    def _solve(self, penalty: Penalty) -> Generator[Query, Sums, Array | None]:
        (ridge, lasso), last, first = penalty, 0.0, None
        for _ in range(_MOST_STEPS):
            x = self._here.x
            gradient = self._here.gradient + ridge.gradient(x)
            needed = lasso.in_play(x, gradient, 1)
            if needed.sum() > self._largest:
                self.too_wide = True
                break
            if needed.sum() > needed[self._places].sum():
                self._take((yield Query(x, self._widened(lasso, gradient))))
            places, to = self._places, x.copy()
            if not len(places):
                return x
            matrix = self._hessian + np.diag(ridge.strengths[places])
            to[places] = ProximalStep(matrix, lasso.strengths[places])(x[places], gradient[places])
            move = (to - x)[places]
            length = math.sqrt(abs(move @ matrix @ move))
            shrink = length / last if last else math.inf
            # The next step would shrink as this one did, with a margin.
            if length * min(max(10 * shrink, 0.01), 1) <= self._accuracy:
                # Only unpenalized terms can run away, so the first penalty shows it.
                self.runs_away |= not (self.fits or self._quadratic) and norm(move) > _RUNAWAY
                self._miss = 0 * to if first is None else to - first
                return to
            stale = _SLOW < shrink < math.inf or norm(to - self._formed_at) > _FAR
            renew, last = stale and not self._quadratic, length
            if first is None:
                first, to = to, self._corrected(x, to, gradient, lasso)
            promised = float(gradient @ (x - to)) + lasso.fall(x, to)
            wanted = self._widened(lasso, gradient) if renew else None
            if not (yield from self._descend(penalty, Query(to, wanted), promised)):
                break
        return None

    def _corrected(self, x: Array, to: Array, gradient: Array, lasso: Lasso) -> Array:
        """A first step misses its fit by about as much as the last penalty's did."""
        moved = to + self._miss
        moved = np.where(moved * to > 0, moved, to)
        plain, other = (gradient @ (x - end) + lasso.fall(x, end) for end in (to, moved))
        return moved if plain / 2 < other < 2 * plain else to

    def _descend(
        self, penalty: Penalty, query: Query, promised: float
    ) -> Generator[Query, Sums, bool]:
        """Halves the step until the objective falls, and says whether it did."""
        before = self._here.penalized(penalty)
        for _ in range(_HALVINGS if math.isfinite(promised) else 0):
            there = yield query
            allowed = before - 1e-4 * promised + 1e-12 * (1 + abs(before))
            if there.finite and there.penalized(penalty) <= allowed:
                self._take(there)
                return True
            query, promised = Query((self._here.x + query.x) / 2, query.places), promised / 2
        return False

    def _widened(self, lasso: Lasso, gradient: Array) -> Array:
        """The places of the next Hessian: all of few, else those that are or may soon be needed."""
        x, small = self._here.x, _SMALL_GRAM if self._quadratic else _SMALL
        soon = lasso.in_play(x, gradient, _SOON if len(x) > small else 0)
        if soon.sum() > self._largest:
            soon = lasso.in_play(x, gradient, 1)
        self._places = np.flatnonzero(soon)
        return self._places

    def _take(self, sums: Sums) -> None:
        self._here = sums
        if sums.hessian is not None:
            self._hessian, self._formed_at = sums.hessian, sums.x


def together(
    members: Sequence[Member],
    followers: dict[int, Follower],
    shares: Array,
    after_trip: Callable[[], None] = lambda: None,
) -> Procedure[None]:
    """Each round trip serves every fold, wherever it is on its path."""
    queries = {fold: next(follower) for fold, follower in followers.items()}
    while queries:
        for fold, sums in (yield from sum_folds(members, queries, shares)).items():
            try:
                queries[fold] = followers[fold].send(sums)
            except StopIteration:
                del queries[fold]
        after_trip()


def sum_folds(
    members: Sequence[Member], queries: dict[int, Query], shares: Array
) -> Procedure[dict[int, Sums]]:
    """`shares` has the share of all weight that lies outside each fold."""
    request = SumFolds(
        {str(fold): query.x for fold, query in queries.items()},
        {str(fold): query.places for fold, query in queries.items() if query.places is not None},
    )
    replies = yield [request] * len(members)

    def mean(name: str, fold: int, size: int) -> Array:
        return np.asarray(added(replies, members, {f"{name} {fold}": (size,)})[0] / shares[fold])

    found = {}
    for fold, query in queries.items():
        sums, hessian = mean("gradient", fold, len(query.x) + 1), None
        if query.places is not None:
            side = len(query.places)
            hessian = unpack(mean("hessian", fold, side * (side + 1) // 2), side)
        found[fold] = Sums(query.x, float(sums[-1]), sums[:-1], hessian)
    return found
