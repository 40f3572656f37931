"""What cross-validation found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.engine.result import Listing, Row


@dataclass(frozen=True)
class Validation:
    penalty: str
    """Which one varies: "l1" or "l2"."""
    penalties: tuple[float, ...]
    """Strongest first."""
    losses: tuple[float, ...]
    """The mean deviance of the first fold's rows at each penalty, then the second's, and so on."""
    kept: tuple[int, ...]
    """At each penalty, how many terms the fit of all rows keeps."""
    terms: tuple[str, ...] = ()
    coefficients: tuple[float, ...] = ()
    """In that fit, the first term's standardized coefficient at each penalty, and so on."""
    sites: tuple[str, ...] = ()
    """If each fold is a site."""

    @property
    def fold_losses(self) -> Array:
        return np.reshape(self.losses, (-1, len(self.penalties)))

    @property
    def mean_losses(self) -> Array:
        return np.asarray(self.fold_losses.mean(axis=0))

    @property
    def std_errors(self) -> Array:
        return np.asarray(self.fold_losses.std(axis=0, ddof=1) / len(self.fold_losses) ** 0.5)

    @property
    def paths(self) -> dict[str, list[float]]:
        rows = np.reshape(self.coefficients, (-1, len(self.penalties))).tolist()
        return dict(zip(self.terms, rows, strict=True))

    @property
    def best_place(self) -> int:
        return int(self.mean_losses.argmin())

    @property
    def one_se_place(self) -> int:
        """Of the strongest penalty whose loss is within one standard error of the best."""
        limit = (self.mean_losses + self.std_errors)[self.best_place]
        return int((self.mean_losses <= limit).argmax())

    @property
    def best(self) -> float:
        return self.penalties[self.best_place]

    @property
    def one_se(self) -> float:
        return self.penalties[self.one_se_place]

    def listings(self) -> list[Listing]:
        choices = {"best": self.best_place, "one standard error": self.one_se_place}
        if len(self.penalties) == 1:
            choices = {"as given": 0}
        rows: list[Row] = [
            (
                *(name, self.penalties[place], self.kept[place]),
                *(float(self.mean_losses[place]), float(self.std_errors[place])),
            )
            for name, place in choices.items()
        ]
        header = ("penalty", self.penalty, "terms kept", "held-out deviance", "std error")
        found = [Listing("Cross-validation", header, rows)]
        if self.sites:
            losses = self.fold_losses[:, self.best_place].tolist()
            by_site: list[Row] = [*zip(self.sites, losses, strict=True)]
            found.append(Listing("Each site, held out", ("site", "held-out deviance"), by_site))
        return found

    def to_json(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in ("penalty", "best", "one_se")},
            **{name: list(getattr(self, name)) for name in ("penalties", "kept", "sites")},
            **{n: getattr(self, n).tolist() for n in ("mean_losses", "std_errors", "fold_losses")},
            "paths": self.paths,
        }
