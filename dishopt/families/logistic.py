"""Two classes, with the logit link."""

import math

import numpy as np

from dishopt.arrays import Array
from dishopt.errors import require
from dishopt.families.base import ExponentialFamily, Response, Target
from dishopt.families.classes import ClassFamily, require_classes


class Logistic(ClassFamily, ExponentialFamily):
    name = "logistic"
    takes_positive = True

    def response(self, target: Target) -> Response:
        (classes, listed), name = require_classes(target), target.name
        require(
            target.positive or len(classes) == 2,
            f"The target {name!r} has {len(classes)} classes ({listed}), but the logistic loss "
            "needs two: name the positive ones with --positive, or use --loss softmax.",
        )
        for level in target.positive:
            require(
                level in classes, f"The target {name!r} has no class {level!r}: it has {listed}."
            )
        positive = target.positive or classes[-1:]
        negative = tuple(level for level in classes if level not in positive)
        require(negative, f"--positive names every class of {name!r}: leave at least one out.")
        share = sum(map(target.counts.__getitem__, positive)) / sum(target.counts.values())
        return Response(self.name, self.link(share), positive=positive, negative=negative)

    def link(self, mean: float) -> float:
        return math.log(mean / (1 - mean))

    def expected(self, scores: Array) -> Array:
        small = np.exp(-np.abs(scores))
        return np.asarray(np.where(scores >= 0, 1.0, small) / (1 + small))

    def variance(self, z: Array) -> Array:
        small = np.exp(-np.abs(z))
        return np.asarray(small / (1 + small) ** 2)

    def deviance(self, z: Array, y: Array) -> Array:
        return 2 * self.value(z, y)

    def value(self, z: Array, y: Array) -> Array:
        return np.asarray(np.logaddexp(0, (1 - 2 * y) * z))

    def slope(self, z: Array, y: Array) -> Array:
        # expected(z) - y would cancel to zero for a confident, correct positive.
        sign = 1 - 2 * y
        return np.asarray(sign * self.expected(sign * z))

    def curvature(self, z: Array, y: Array) -> Array:
        return self.variance(z)

    def setback(self, change: Array, y: Array) -> Array:
        return np.asarray((1 - 2 * y) * change)
