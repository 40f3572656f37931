"""The normal distribution, whose loss is the squared error."""

import numpy as np

from dishopt.arrays import Array
from dishopt.families.base import ExponentialFamily, Response, Target


class Squared(ExponentialFamily):
    name = "squared"
    quadratic = estimates_dispersion = True

    def response(self, target: Target) -> Response:
        return Response(self.name, centre=target.mean, scale=target.deviation or 1.0)

    def link(self, mean: float) -> float:
        return mean

    def variance(self, z: Array) -> Array:
        return np.ones_like(z)

    def deviance(self, z: Array, y: Array) -> Array:
        return np.asarray((z - y) ** 2)

    def value(self, z: Array, y: Array) -> Array:
        return self.deviance(z, y) / 2

    def slope(self, z: Array, y: Array) -> Array:
        return np.asarray(z - y)

    def curvature(self, z: Array, y: Array) -> Array:
        return self.variance(z)
