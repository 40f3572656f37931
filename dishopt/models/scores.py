"""How good a model's predictions are, on rows whose target is known."""

import numpy as np

from dishopt.arrays import Array
from dishopt.data.cleaning import numbers
from dishopt.data.encoding import indicator
from dishopt.data.table import Column
from dishopt.data.wording import counted
from dishopt.errors import InputError
from dishopt.models.base import LinearModel
from dishopt.models.prediction import Prediction

Scores = dict[str, float | None]
"""None for a score that these rows do not define, such as the AUC of one class."""


def scores_of(model: LinearModel, prediction: Prediction, target: Column) -> Scores:
    """Empty if no row has a target. Adds to the prediction's warnings."""
    target = target.dense()
    if not (known := ~target.gaps).any():
        return {}
    if model.class_values:
        y = _truths(model, prediction, target.as_categories())
    else:
        y = numbers(prediction.table, target).values
        if (outside := model.family.out_of_range(y)).any():
            place = prediction.table.place(int(outside.argmax()))
            raise InputError(f"The target in {place} {model.family.range_complaint}.")
    with np.errstate(all="ignore"):
        scores = model.family.scores(y[known], prediction.scores[known])
    finite = {name: float(value) if np.isfinite(value) else None for name, value in scores.items()}
    return {"rows": int(known.sum()), **finite}


def _truths(model: LinearModel, prediction: Prediction, target: Column) -> Array:
    """For each row and class, whether the row is of that class."""
    truths = np.array([indicator(target, values) > 0 for values in model.class_values]).T
    if (unseen := ~truths.any(axis=1) & ~target.gaps).any():
        example = target.levels[target.values[unseen][0]]
        prediction.warnings.append(
            f"{target.name}: {counted(unseen.sum(), 'row')} had a class that the fit never saw, "
            f"such as {example[:40]!r}. That counts as wrong in the accuracy, and nowhere else."
        )
    return truths
