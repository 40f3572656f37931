"""The ridge, and an objective made of a data fit and its penalties."""

from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.objectives.base import DataFit, LocalObjective
from dishopt.objectives.lasso import Lasso


@dataclass(frozen=True)
class Ridge:
    """sum_j strengths_j x_j^2 / 2."""

    strengths: Array

    def value(self, x: Array) -> float:
        return float(self.strengths @ x**2 / 2)

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.strengths * x)


class Penalized(LocalObjective):
    def __init__(self, fit: DataFit, penalty: Ridge, lasso: Lasso | None = None) -> None:
        self.fit, self.penalty, self.lasso = fit, penalty, lasso
        self.rows, self.dimension, self.quadratic = fit.rows, fit.dimension, fit.quadratic

    def value(self, x: Array) -> float:
        return self.fit.value(x) + self.penalty.value(x)

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.fit.gradient(x) + self.penalty.gradient(x))

    def hessian(self, x: Array) -> Array:
        hessian = self.fit.hessian(x)
        hessian.flat[:: self.dimension + 1] += self.penalty.strengths
        return hessian

    def hessian_product(self, x: Array, directions: Array) -> Array:
        penalized = self.penalty.strengths[:, None] * directions
        return np.asarray(self.fit.hessian_product(x, directions) + penalized)

    def mean_curvature(self, x: Array) -> float:
        return self.fit.mean_curvature(x) + float(self.penalty.strengths.mean())

    def sample(self) -> tuple[LocalObjective, float]:
        part, share = self.fit.sample()
        return Penalized(part, self.penalty), share

    def nominal_seconds(self) -> tuple[float, float]:
        return self.fit.nominal_seconds()

    @property
    def intercepts(self) -> Array:
        return self.fit.intercepts

    def least_curvature(self) -> Array:
        return self.penalty.strengths

    def curvature_growth(self) -> float:
        return self.fit.curvature_growth()
