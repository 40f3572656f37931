"""What a method may ask of one agent's function f_i."""

import math
from abc import ABC, abstractmethod

import numpy as np

from dishopt.arrays import Array, norm
from dishopt.budget import require_hessian
from dishopt.objectives.design import Design
from dishopt.objectives.lasso import Lasso

_BLOCK = 32


class LocalObjective(ABC):
    dimension: int
    quadratic: bool = False
    """The Hessian is constant, so a method need measure it only once."""
    rows: int = 0
    """How many rows of data a gradient reads, if it is a sum over rows."""
    lasso: Lasso | None = None
    """A further term of f_i, which the value and the derivatives below leave out."""

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian_product(self, x: Array, directions: Array) -> Array:
        """H(x) @ directions, for a dimension x k block, without forming H."""

    @abstractmethod
    def mean_curvature(self, x: Array) -> float:
        """The mean of H(x)'s diagonal, without forming H."""

    def hessian_block(self, x: Array, places: Array) -> Array:
        """H(x) in these coordinates alone. If they are few of many, the rest is never formed."""
        if self.dimension <= max(8 * _BLOCK, 2 * len(places)):
            return np.asarray(self.hessian(x)[np.ix_(places, places)])
        require_hessian(len(places), 1.5)
        block = np.empty((len(places),) * 2)
        for start in range(0, len(places), _BLOCK):
            units = np.equal.outer(np.arange(self.dimension), places[start : start + _BLOCK])
            block[start : start + _BLOCK] = self.hessian_product(x, units * 1.0)[places].T
        return block

    def sample(self) -> tuple["LocalObjective", float]:
        """A part of this function on which to time its work, and that part's share of the whole."""
        return self, 1.0

    def nominal_seconds(self) -> tuple[float, float]:
        """What a gradient and a Hessian take on one ordinary core, judged by sizes alone."""
        gradient = 1e-5 + 1e-9 * self.dimension**2
        return gradient, 2 * self.dimension * gradient  # by differences, at worst

    @property
    def intercepts(self) -> Array:
        """The places in x that are no slopes. Errors are relative to the slopes."""
        return np.empty(0, dtype=int)

    def least_curvature(self) -> Array:
        """A diagonal that the Hessian is known to reach at every x."""
        return np.zeros(self.dimension)

    def curvature_growth(self) -> float:
        """A number k with H(y) <= exp(k |y - x|) H(x) for all x and y, if one is known."""
        return 0.0 if self.quadratic else math.inf


class DataFit(LocalObjective):
    """A loss summed over an agent's rows, without any penalty."""

    design: Design

    @abstractmethod
    def sample(self) -> tuple["DataFit", float]: ...

    @abstractmethod
    def setbacks(self, step: Array) -> Array:
        """For each row, how far a step moves its scores; negative where its loss falls for ever."""

    def nominal_seconds(self) -> tuple[float, float]:
        (products, gram), scores = (
            self.design.nominal_seconds(),
            self.dimension / self.design.shape[1],
        )
        return scores * (products + 2e-8 * self.rows), scores * (scores + 1) / 2 * gram

    @property
    def intercepts(self) -> Array:
        return np.arange(0, self.dimension, self.design.shape[1])

    def curvature_growth(self) -> float:
        """No loss's curvature grows faster than exp(2 |change of a score|).

        The length of all rows together stands for that of the longest, which would show one row.
        """
        return 0.0 if self.quadratic else 2 * math.sqrt(self.design.row_squares().sum())


def top_curvature(
    objective: LocalObjective, x: Array, guess: Array | None = None
) -> tuple[float, Array]:
    """The Hessian's largest eigenvalue, from below, and its direction, by power iteration."""
    if guess is None:
        guess = np.random.default_rng(0).standard_normal(objective.dimension)
    direction, top = guess / norm(guess), 0.0
    for _ in range(50):
        image = objective.hessian_product(x, direction[:, None])[:, 0]
        top = norm(image)
        if not 0 < top < np.inf:
            break
        settled = float(image @ direction) > 0.999 * top
        direction = image / top
        if settled:
            break
    return top, direction
