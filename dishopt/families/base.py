"""What a fit needs to know about the distribution of its target."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.objectives.base import DataFit
from dishopt.objectives.design import Design
from dishopt.objectives.linear import LinearObjective, Loss


@dataclass(frozen=True)
class Target:
    """The pooled summary of the target column."""

    name: str
    mean: float
    deviation: float
    counts: dict[str, int]
    """Of its classes, in their order."""
    positive: tuple[str, ...] = ()
    """The classes that the user named."""


@dataclass(frozen=True)
class Response:
    """How the target column becomes the solver's y, and the score of the intercept-only model."""

    loss: str
    offset: float = 0.0
    centre: float = 0.0
    scale: float = 1.0
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    offsets: tuple[float, ...] = ()
    """For softmax, one for each class."""


class Family(ABC):
    name: str
    has_classes = False
    takes_positive = False
    """Whether --positive chooses the class that is modelled."""
    estimates_dispersion = False
    """If so, standard errors scale with the residuals, and intervals use Student's t."""
    counts = False
    """Whether a fit warns of targets that vary more than the family allows."""
    separation = ""
    """How a fit can lack an optimum, with places for {separable} and {columns}. Else empty."""
    range_complaint = ""

    def out_of_range(self, y: Array) -> Array:
        return np.zeros(y.shape, bool)

    @abstractmethod
    def response(self, target: Target) -> Response: ...

    @abstractmethod
    def data_fit(self, design: Design, y: Array, response: Response, weight: float) -> DataFit: ...

    def basis(self, response: Response) -> Array:
        """Turns the solver's free scores into the model's."""
        return np.eye(1)

    def expected(self, scores: Array) -> Array:
        """What a regression predicts from its scores."""
        return scores

    @abstractmethod
    def scores(self, y: Array, scores: Array) -> dict[str, float]:
        """How well the scores predict y. For classes, y has a column of truth values for each."""


class ExponentialFamily(Family, Loss):
    """One score for each row. A row's loss is half of its deviance, up to a constant."""

    @abstractmethod
    def link(self, mean: float) -> float: ...

    @abstractmethod
    def variance(self, z: Array) -> Array:
        """Of the target at this score, for a dispersion of 1."""

    @abstractmethod
    def deviance(self, z: Array, y: Array) -> Array: ...

    def response(self, target: Target) -> Response:
        return Response(self.name, self.link(target.mean))

    def data_fit(self, design: Design, y: Array, response: Response, weight: float) -> DataFit:
        return LinearObjective(design, y, self, weight=weight, offset=response.offset)

    def scores(self, y: Array, scores: Array) -> dict[str, float]:
        errors = y - self.expected(scores[:, 0])
        squared = np.mean(errors**2)
        r2 = 1 - squared / np.var(y - y[0])  # from its first value, a constant has no spread at all
        found = {"rmse": np.sqrt(squared), "mae": np.abs(errors).mean(), "r2": r2}
        if not self.quadratic:
            found["mean_deviance"] = self.deviance(scores[:, 0], y).mean()
        return found
