"""A fit whose rows are spread over the agents.

The solver works on standardized columns, and from the intercept-only model, which is x = 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from dishopt.arrays import Array, Payload
from dishopt.data.cleaning import Selection
from dishopt.data.encoding import deviation
from dishopt.data.summary import ColumnSummary
from dishopt.data.table import sorted_levels
from dishopt.engine.job import Job
from dishopt.engine.plan import Measure, Procedure
from dishopt.engine.protocol import Member
from dishopt.engine.result import Solution
from dishopt.errors import require
from dishopt.families.base import Response, Target
from dishopt.families.registry import FAMILIES
from dishopt.models.equation import Equation, StdErrors
from dishopt.models.model import Model, SoftmaxModel
from dishopt.problems.consensus.plan import ConsensusPlan
from dishopt.problems.rows.problem import FitProblem
from dishopt.problems.rows.requests import Encode, SumPearson
from dishopt.problems.rows.schema import agree_schema
from dishopt.problems.rows.sums import total
from dishopt.problems.rows.unpenalized import refine, require_optimum

_OVERDISPERSED = 2.0


class RowPlan(ConsensusPlan):
    def __init__(self, problem: FitProblem, job: Job, members: Sequence[Member]) -> None:
        super().__init__(job, members)
        self._problem, self._converged = problem, False
        self._family = FAMILIES[problem.selection.loss]

    def prepare(self) -> Procedure[None]:
        problem, seed = self._problem, self.job.options.seed
        schema = yield from agree_schema(problem.source, problem.selection, self.members, seed)
        self.rows, self._features, rows = schema.rows, schema.features, sum(schema.rows)
        self.warnings += schema.warnings
        self._l2 = 1 / rows if problem.l2 is None else problem.l2
        self._response = response_of(schema.target, problem.selection)
        self.objective_unit = self._response.scale**2
        self._varying = tuple(feature for feature in schema.features if feature.deviation)
        self._scales_of_columns = np.array([feature.deviation for feature in self._varying])
        penalty = np.full(len(self._varying), self._l2)
        if not problem.standardize:
            self._scales_of_columns = np.sqrt(self._scales_of_columns**2 + self._l2)
            penalty /= self._scales_of_columns**2
        self._basis = self._family.basis(self._response)
        self.start = np.zeros(self._basis.shape[1] * (1 + len(self._varying)))
        require(
            not problem.std_errors or rows > 1 + len(self._varying),
            f"Standard errors need more rows than coefficients, but there are {rows} rows and "
            f"{1 + len(self._varying)} coefficients.",
        )
        penalty = np.tile(np.r_[0, penalty], self._basis.shape[1])
        encode = Encode(self._varying, self._scales_of_columns, penalty, self._response, rows)
        yield [encode] * len(self.members)
        if not self._l2:
            names = [feature.name for feature in self._varying]
            yield from require_optimum(self, names, self._family)

    def measure(self, rounds: int, snapshots: Sequence[Payload]) -> Measure:
        measure, tol = super().measure(rounds, snapshots), self.job.options.tol
        self._converged = bool(tol) and measure.error <= tol
        return measure

    def conclude(self, state: Payload) -> Procedure[Solution]:
        x, response, target = state["x"], self._response, self._problem.selection.target
        errors: Sequence[StdErrors | None] = [None] * len(self._basis)
        if self._problem.std_errors and self._converged:
            x, errors = yield from self._infer(x)
        elif self._problem.std_errors:
            self.warnings.append("There are no standard errors, as the run did not converge.")
        terms = self._in_file_units(x)
        terms[:, 0] += response.offsets or response.centre + response.offset
        zeros = dict.fromkeys((feature.name for feature in self._features), 0.0)
        equations = [
            Equation(intercept, zeros | self._named(slopes), error)
            for (intercept, *slopes), error in zip(terms.tolist(), errors, strict=True)
        ]
        if response.classes:
            by_class = dict(zip(response.classes, equations, strict=True))
            return SoftmaxModel(target, self._l2, by_class, self._features)
        (equation,) = equations
        return Model(
            target,
            response.loss,
            self._l2,
            equation.intercept,
            equation.coefficients,
            self._features,
            response.positive,
            response.negative,
            equation.errors,
        )

    def _infer(self, x: Array) -> Procedure[tuple[Array, list[StdErrors]]]:
        """The covariance is the inverse of the summed Hessian, times the residuals' variance."""
        x, factor = yield from refine(self, x)
        rows, family, variance = sum(self.rows), self._family, 1.0
        if family.estimates_dispersion or family.counts:
            (pearson,) = yield from total(self, SumPearson(x), pearson=())
            dispersion = float(pearson) / (rows - len(x))
            if family.estimates_dispersion:
                variance = dispersion
            elif dispersion > _OVERDISPERSED:
                self.warnings.append(
                    f"The counts vary {dispersion:.3g} times as much as a Poisson model allows, so "
                    f"the standard errors are about {math.sqrt(dispersion):.2g} times too small."
                )
        roots = self._in_file_units(factor.inverse_root())
        deviations = np.linalg.norm(roots, axis=0) * math.sqrt(variance / rows)
        freedom = rows - len(x) if family.estimates_dispersion else 0
        return x, [
            StdErrors(intercept, self._named(slopes), freedom) if free.any() else StdErrors()
            for (intercept, *slopes), free in zip(deviations.tolist(), self._basis, strict=True)
        ]

    def _in_file_units(self, x: Array) -> Array:
        """A row of terms for each score, intercept first. Linear in x, which may be a stack."""
        free = x.reshape(*x.shape[:-1], self._basis.shape[1], -1)
        terms = self._basis @ free * self._response.scale / np.r_[1, self._scales_of_columns]
        terms[..., 0] -= terms[..., 1:] @ np.array([feature.mean for feature in self._varying])
        return np.asarray(terms)

    def _named(self, values: Sequence[float]) -> dict[str, float]:
        return {feature.name: v for feature, v in zip(self._varying, values, strict=True)}


def response_of(target: ColumnSummary, selection: Selection) -> Response:
    counts = {level: target.levels[level] for level in sorted_levels(target.levels)}
    spread = deviation(target, target.present)
    summary = Target(target.name, target.mean, spread, counts, selection.positive)
    return FAMILIES[selection.loss].response(summary)
