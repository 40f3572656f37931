"""Counts, with the log link."""

import math

import numpy as np

from dishopt.arrays import Array
from dishopt.errors import require
from dishopt.families.base import ExponentialFamily, Response, Target


class Poisson(ExponentialFamily):
    name = "poisson"
    counts = True
    separation = "Some rows whose counts are all 0 are {separable} from the rest by {columns}"
    range_complaint = "is negative, but the Poisson loss needs counts"

    def out_of_range(self, y: Array) -> Array:
        return y < 0

    def response(self, target: Target) -> Response:
        require(target.mean > 0, f"Every count in {target.name!r} is 0, so no Poisson fit exists.")
        return super().response(target)

    def link(self, mean: float) -> float:
        return math.log(mean)

    def expected(self, scores: Array) -> Array:
        return np.asarray(np.exp(scores))

    def variance(self, z: Array) -> Array:
        return self.expected(z)

    def deviance(self, z: Array, y: Array) -> Array:
        return np.asarray(2 * (y * np.log(np.where(y > 0, y, 1)) - y + self.value(z, y)))

    def value(self, z: Array, y: Array) -> Array:
        return np.asarray(np.exp(z) - y * z)

    def slope(self, z: Array, y: Array) -> Array:
        return np.asarray(np.exp(z) - y)

    def curvature(self, z: Array, y: Array) -> Array:
        return self.variance(z)

    def setback(self, change: Array, y: Array) -> Array:
        return np.where(y > 0, np.abs(change), change)
