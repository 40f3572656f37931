"""What predictions and scores need to know of a model."""

from abc import abstractmethod

import numpy as np

from dishopt.arrays import Array
from dishopt.data.encoding import Feature
from dishopt.data.table import NUMBER, TRUTHS
from dishopt.engine.result import Solution
from dishopt.families.base import Family
from dishopt.families.registry import FAMILIES
from dishopt.models.equation import Equation


class LinearModel(Solution):
    target: str
    loss: str
    l2: float
    features: tuple[Feature, ...]

    @property
    @abstractmethod
    def class_values(self) -> list[tuple[str, ...]]:
        """The target's values in each class. A regression has none."""

    @property
    @abstractmethod
    def score_equations(self) -> list[Equation]: ...

    @property
    def family(self) -> Family:
        return FAMILIES[self.loss]

    @property
    def classes(self) -> Array:
        """In the order of `predict_proba`'s columns. Merged values are joined by "|".

        They are numbers or truth values where the target held those, and so compare equal to it.
        """
        names = tuple("|".join(values) for values in self.class_values)
        if names in (TRUTHS, TRUTHS[::-1]):
            return np.array([name == TRUTHS[1] for name in names])
        if all(map(NUMBER.fullmatch, names)):
            whole = all(name.removeprefix("-").isdecimal() for name in names)
            return np.array([int(name) if whole else float(name) for name in names])
        return np.array(names)
