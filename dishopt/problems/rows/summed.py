"""`summed`: Newton steps on the sites' totals, at the coordinator.

x+ = x - (sum_i H_i)^-1 sum_i g_i
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from dishopt.arrays import Array, Payload
from dishopt.budget import NEWTON_CPUS
from dishopt.engine.job import Job
from dishopt.engine.plan import Measure, Plan, Procedure, Verdict
from dishopt.engine.protocol import Member
from dishopt.engine.tuning import Tuning, for_each
from dishopt.errors import require
from dishopt.methods.base import Message
from dishopt.network.topology import Graph
from dishopt.problems.consensus.finishing import finish
from dishopt.problems.consensus.pooled import Point, Pooled
from dishopt.problems.consensus.stopping import first_scales
from dishopt.problems.rows.plan import RowPlan
from dishopt.problems.rows.problem import FitProblem
from dishopt.problems.rows.scaling import Scaling
from dishopt.problems.rows.sums import Expander, overflow
from dishopt.problems.rows.unpenalized import approach
from dishopt.problems.secure.plan import SecureSums

SUMMED = "summed"
_EXTRA_DIGITS = 1e-3  # near the optimum they cost one step at most
T = TypeVar("T")


def row_plan(problem: FitProblem, job: Job, members: Sequence[Member]) -> Plan:
    summed = job.tuning.method == SUMMED or problem.source.secure
    return (SummedPlan if summed else RowPlan)(problem, job, members)


class SummedPlan(RowPlan):
    iterative = False

    def __init__(self, problem: FitProblem, job: Job, members: Sequence[Member]) -> None:
        _check_tuning(job.tuning)
        require(
            job.options.tol,
            "summed, which --secure uses too, stops when its Newton steps reach rounding, so it "
            "cannot run exactly --max-rounds: give --tol a value above 0.",
        )
        super().__init__(problem, replace(job, tuning=Tuning()), members)
        self.method, self.graph = SUMMED, Graph(len(members))
        self._secure = SecureSums(job, members) if problem.source.secure else None
        modes = for_each("modes", job.tuning.modes, len(members))
        shares, self.modes = [], []
        for member, mode in zip(members, modes, strict=True):
            named = mode in ("newton", "gradient")
            weak = mode == "gradient" if named else member.cpus < NEWTON_CPUS
            shares.append(min(member.cpus, NEWTON_CPUS) if weak else 1.0)
            why = "pinned by the job" if named else f"{member.cpus:g} CPU"
            rows = f"{shares[-1]:.0%} of its rows if they are many" if weak else "all of its rows"
            self.modes.append(("gradient" if weak else "newton", f"{why}: curvature from {rows}"))
        self._expander = Expander(members, shares)

    def carried(self, procedure: Procedure[T]) -> Procedure[T]:
        return self._secure.carried(procedure) if self._secure else procedure

    def prepare(self) -> Procedure[None]:
        yield from super().prepare()
        # The steps on estimated Hessians know no lasso.
        rough = not self._problem.has_lasso
        here = self._expander.last or (yield from self._expander.at(self.start, rough))
        if not here.finite:
            here = yield from self._expander.at(self.start)
        if not here.finite:
            raise overflow("derivatives")
        if not here.exact:
            here = yield from approach(self._expander, here)
        first = self._expander.visited[0][1] or 1.0
        self._scales = first_scales(np.array([[first]]), float(np.diag(here.hessian).mean()) or 1.0)
        self._x, self.pooled = here.x, _Totals(self._expander, self._scaling, here.growth)
        self.pooled.scores, self._expander.lasso = self.redundant_scores, self.pooled.lasso

    def _without_hessians(self) -> str:
        return "use dish-edge, with a penalty and without --secure"

    def _check(self, state: Payload, rounds: int, settled: bool) -> Procedure[Verdict]:
        options, visited = self.job.options, self._expander.visited
        steps = options.max_rounds - rounds - len(visited)
        tol = options.tol * _EXTRA_DIGITS
        found = yield from finish(self.pooled, self._x, self._scales, tol, max(steps, 0), 0)
        self._x = found.steps[-1].point.x if found.steps else self._x
        self.accept(found)
        measures = [
            Measure(
                self.objective_unit * value,
                slope,
                0.0,
                slope / self._scales[0],
                slope,
                {"x": self._x},
            )
            for value, slope in visited
        ]
        visited.clear()
        return Verdict(self.converged, measures)


class _Totals(Pooled):
    """Every point comes with the whole Hessian, so that a step takes one round trip."""

    def __init__(self, expander: Expander, scaling: Scaling, growth: float) -> None:
        size = len(scaling.penalty)
        intercepts = (np.arange(size) % scaling.columns == 0) * float(scaling.intercept)
        facts = {"penalty": scaling.penalty, "intercepts": intercepts, "growth": np.asarray(growth)}
        facts |= {"lasso": scaling.lasso} if scaling.l1 else {}
        super().__init__(expander.members, [Message("the sites", facts)], size)
        self._expander = expander

    def evaluate(self, x: Array, *, hessians: bool = True) -> Procedure[Point]:
        here = yield from self._expander.at(x)
        noise = sys.float_info.epsilon * here.lengths
        return Point(x, here.value, here.gradient, noise, here.hessian, True)


def _check_tuning(tuning: Tuning) -> None:
    require(
        tuning.method in (None, "", SUMMED),
        f"--secure cannot use {tuning.method}, in which neighbours see each other's estimates: "
        "leave out --method.",
    )
    require(
        tuning.share_curvature,
        "summed adds up the sites' Hessians: leave out --no-share-curvature.",
    )
    require(
        not (tuning.primal_steps or tuning.dual_steps or tuning.switch) and tuning.mu is None,
        "summed has no step sizes, mu or schedule: leave them out.",
    )
