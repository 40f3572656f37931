"""The solver's coordinates: standardized columns, in which the intercept-only model is x = 0."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dishopt.arrays import Array
from dishopt.data.encoding import Feature
from dishopt.errors import require
from dishopt.families.base import Response
from dishopt.problems.rows.problem import FitProblem


class Scaling:
    def __init__(
        self, problem: FitProblem, features: Sequence[Feature], response: Response, l2: float
    ) -> None:
        formula, family = problem.selection.model, problem.family
        self.intercept = family.has_intercept and (not formula or formula.intercept)
        # Centring adds a constant to each score, which an intercept or a baseline hazard absorbs.
        centred = self.intercept or not family.has_intercept
        self.features = tuple(f for f in features if f.deviation or (f.mean and not centred))
        means = np.array([feature.mean for feature in self.features])
        deviations = np.array([feature.deviation for feature in self.features])
        self.centres: Array = means * centred
        spreads = np.hypot(means - self.centres, deviations)
        self.scales = spreads if problem.standardize else np.sqrt(spreads**2 + l2)
        penalty = (
            l2 * (deviations / self.scales) ** 2 if problem.standardize else l2 / self.scales**2
        )
        self.response = response if centred else _from_zero(response)
        self.basis = family.basis(response)
        self.columns = self.intercept + len(self.features)
        require(self.columns, "The formula has no term that varies, so there is nothing to fit.")
        self.penalty = np.tile(np.r_[[0.0] * self.intercept, penalty], self.basis.shape[1])

    def in_file_units(self, x: Array) -> Array:
        """A row of terms for each score, intercept first. Linear in x, which may be a stack."""
        terms = self.basis @ x.reshape(*x.shape[:-1], self.basis.shape[1], -1) * self.response.scale
        if not self.intercept:
            return np.concatenate([np.zeros_like(terms[..., :1]), terms / self.scales], axis=-1)
        terms /= np.r_[1, self.scales]
        terms[..., 0] -= terms[..., 1:] @ self.centres
        return np.asarray(terms)

    def named(self, values: Sequence[float]) -> dict[str, float]:
        return {feature.name: v for feature, v in zip(self.features, values, strict=True)}


def _from_zero(response: Response) -> Response:
    return replace(
        response,
        offset=0.0,
        centre=0.0,
        scale=math.hypot(response.scale, response.centre),
        offsets=(0.0,) * len(response.offsets),
    )
