"""Fitted models, and what they can do."""

import os
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

from dishopt.arrays import Array
from dishopt.data.encoding import Feature
from dishopt.data.names import require_columns
from dishopt.engine.result import Listing
from dishopt.errors import RunError, require
from dishopt.files import write_json
from dishopt.models.base import LinearModel
from dishopt.models.equation import Equation, StdErrors
from dishopt.models.prediction import Prediction, predict_table, rows_of
from dishopt.models.scores import scores_of
from dishopt.options import calls
from dishopt.options.declaration import method_takes
from dishopt.text import plain

MODEL_FILE, MODEL_FORMAT, MODEL_VERSION = "model.json", "dishopt-model", 1


class Predictor(LinearModel):
    @property
    def std_errors(self) -> Any:
        """Laid out like `coefficients`, or None if they were not asked for."""
        return self.to_json().get("std_errors")

    @property
    def confidence_intervals(self) -> Any:
        return self.to_json().get("confidence_intervals")

    @property
    def p_values(self) -> Any:
        return self.to_json().get("p_values")

    @method_takes(calls.Predict)
    def predict(self, data: Any, **layout: Any) -> Array:
        """For each row, the expected target or the likeliest class.

        `data` is a file, a data frame, an array or a sparse matrix. A missing number takes the
        fit's mean, and a category that the fit never saw takes its column's average effect; both
        give a warning.
        """
        return self._apply(data, layout).values

    @method_takes(calls.Predict)
    def predict_proba(self, data: Any, **layout: Any) -> Array:
        """For each row, the probability of each of `classes`."""
        require(self.class_values, f"A model of the {self.loss} loss has no classes: use predict.")
        return self._apply(data, layout).probabilities

    @method_takes(calls.Score)
    def evaluate(self, data: Any, target: Any = None, **layout: Any) -> dict[str, float | None]:
        """The scores of `dishopt predict`. By default the target is the column of the fit."""
        table = rows_of(data, target, **layout)
        prediction = predict_table(self, table)
        place = -1
        if target is None:
            require_columns(prediction.table, [self.target])
            place = [column.name for column in prediction.table.columns].index(self.target)
        scores = scores_of(self, prediction, table.columns[place])
        _warn(prediction, stacklevel=3)
        return scores

    def _apply(self, data: Any, layout: dict[str, Any]) -> Prediction:
        prediction = predict_table(self, rows_of(data, **layout))
        _warn(prediction, stacklevel=4)
        return prediction

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes model.json in the folder, for `load_model` and `dishopt predict`."""
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RunError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        document = {
            "format": MODEL_FORMAT,
            "version": MODEL_VERSION,
            **{name: getattr(self, name) for name in ("target", "loss", "l2")},
            **self.to_json(),
            "features": [asdict(feature) for feature in self.features],
        }
        write_json(Path(folder, MODEL_FILE), document)


def _warn(prediction: Prediction, stacklevel: int) -> None:
    for warning in prediction.warnings:
        warnings.warn(plain(warning), stacklevel=stacklevel)


@dataclass(frozen=True)
class Model(Predictor):
    """Coefficients in the file's own units, with the encoding that they belong to."""

    target: str
    loss: str
    l2: float
    intercept: float
    coefficients: dict[str, float]
    features: tuple[Feature, ...]
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    errors: StdErrors | None = None

    @property
    def class_values(self) -> list[tuple[str, ...]]:
        return [self.negative, self.positive] if self.positive else []

    @property
    def score_equations(self) -> list[Equation]:
        return [Equation(self.intercept, self.coefficients, self.errors)]

    def listings(self) -> list[Listing]:
        return [self.score_equations[0].listing("Coefficients")]

    def to_json(self) -> dict[str, Any]:
        classes = {"positive": [*self.positive], "negative": [*self.negative]}
        return self.score_equations[0].to_json() | (classes if self.positive else {})


@dataclass(frozen=True)
class SoftmaxModel(Predictor):
    """Like Model, but `intercept`, `coefficients` and the rest hold one entry for each class."""

    loss: ClassVar[str] = "softmax"  # type: ignore[misc]
    target: str
    l2: float
    equations: dict[str, Equation]
    features: tuple[Feature, ...]

    @property
    def intercept(self) -> dict[str, float]:
        return {name: equation.intercept for name, equation in self.equations.items()}

    @property
    def coefficients(self) -> dict[str, dict[str, float]]:
        return {name: equation.coefficients for name, equation in self.equations.items()}

    @property
    def class_values(self) -> list[tuple[str, ...]]:
        return [(name,) for name in self.equations]

    @property
    def score_equations(self) -> list[Equation]:
        return [*self.equations.values()]

    def listings(self) -> list[Listing]:
        parts = {name: equation.listing("") for name, equation in self.equations.items()}
        first = next(iter(parts.values()))
        if self.score_equations[0].errors:
            rows = [(name, *row) for name, part in parts.items() for row in part.rows]
            return [Listing("Coefficients", ("class", *first.header), rows)]
        terms = zip(*(part.rows for part in parts.values()), strict=True)
        rows = [(term[0][0], *(row[1] for row in term)) for term in terms]
        return [Listing("Coefficients of each class", ("term", *parts), rows)]

    def to_json(self) -> dict[str, Any]:
        parts = {name: equation.to_json() for name, equation in self.equations.items()}
        keys = next(iter(parts.values()))
        by_class = {key: {name: part[key] for name, part in parts.items()} for key in keys}
        return {"classes": [*parts], **by_class}
