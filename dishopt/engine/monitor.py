"""Decides, from the measures of one epoch, whether it goes on."""

import math
from enum import Enum

from dishopt.engine.job import Options
from dishopt.engine.plan import Measure

_GROWTH = 1e4
_STALL_ROUNDS = 1_000


class Outcome(Enum):
    CONVERGED = "converged"
    MAX_ROUNDS = "max_rounds"
    RETUNE = "retune"
    NEW_MODES = "new_modes"
    DIVERGED = "diverged"
    STALLED = "stalled"


class ConvergenceMonitor:
    def __init__(self, options: Options, first_round: int) -> None:
        self._options, self._first_round = options, first_round
        self._lowest, self._lowest_round = math.inf, first_round
        self.best: Measure | None = None

    def assess(self, round_number: int, measure: Measure) -> Outcome | None:
        tol, residual = self._options.tol, measure.residual
        if not residual <= _GROWTH * self._lowest or math.isinf(residual):
            return Outcome.DIVERGED
        if self.best is None or residual < self.best.residual:
            self.best = measure
        if tol and measure.error <= tol:
            return Outcome.CONVERGED
        if round_number >= self._options.max_rounds:
            return Outcome.MAX_ROUNDS
        if measure.retune:
            return Outcome.RETUNE
        # Agents start in perfect agreement, so the first residual is no fair baseline.
        if round_number > self._first_round and residual < 0.999 * self._lowest:
            self._lowest, self._lowest_round = residual, round_number
        patience = max(_STALL_ROUNDS, self._lowest_round - self._first_round)
        return Outcome.STALLED if tol and round_number - self._lowest_round > patience else None
