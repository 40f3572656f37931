"""Applies a fitted model to new rows."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.data.cleaning import conform
from dishopt.data.encoding import MISSING_LEVEL, Feature, design_of, indicator
from dishopt.data.file import File, Layout
from dishopt.data.frames import table_of
from dishopt.data.readers import read_table
from dishopt.data.table import Table
from dishopt.data.wording import counted
from dishopt.errors import InputError, require
from dishopt.families.classes import log_softmax
from dishopt.models.base import LinearModel
from dishopt.options.keywords import Keywords


@dataclass(frozen=True)
class Prediction:
    table: Table
    scores: Array
    """For each row, one score if the model is a regression, else one for each class."""
    values: Array
    """For each row, the expected target or the likeliest class."""
    warnings: list[str]

    @property
    def probabilities(self) -> Array:
        return np.exp(log_softmax(self.scores))


def rows_of(data: Any, target: Any = None, **layout: Any) -> Table:
    keywords = Keywords(**layout)
    form = keywords.build(Layout)
    keywords.require_all_used()
    if isinstance(data, str | os.PathLike):
        require(target is None, "A file's target is its own column: leave the argument out.")
        return read_table(File.load(Path(data)), form)
    return table_of(data, target)


def predict_table(model: LinearModel, table: Table) -> Prediction:
    """A missing number, and a category that the fit never saw, count as the fit's average row."""
    require(table.rows, f"{table.source} has no rows of data.")
    features = model.features
    table = conform(table, features, also=(model.target,))
    equations, warnings = model.score_equations, list(table.warnings)
    warnings += _surplus(table, model)
    slopes = np.array([[*equation.coefficients.values()] for equation in equations]).T
    means = np.array([feature.mean for feature in features])
    centres = [equation.intercept for equation in equations] + means @ slopes
    with np.errstate(all="ignore"):
        design = design_of(table.columns, table.rows, features, np.ones(len(features)))
        scores = design.times_by_row(np.vstack([centres, slopes]))
        for places, unseen in _unseen(table, features, warnings):
            scores[unseen] += means[places] @ slopes[places]
        values = scores if model.class_values else model.family.expected(scores)
    if (broken := ~np.isfinite(values).all(axis=1)).any():
        raise InputError(
            f"The prediction for {table.place(int(broken.argmax()))} overflows: check its units."
        )
    if not model.class_values:
        return Prediction(table, scores, values[:, 0], warnings)
    if len(equations) == 1:
        scores = np.c_[np.zeros(table.rows), scores]
    return Prediction(table, scores, model.classes[scores.argmax(axis=1)], warnings)


def _surplus(table: Table, model: LinearModel) -> list[str]:
    """An array's columns go by their places, so one too many may have shifted all the others."""
    names = [column.name for column in table.columns]
    used = {model.target, *(feature.column for feature in model.features)}
    by_place = all(name == f"x{place}" for place, name in enumerate(names))
    if not (by_place and model.features) or table.open_ended or names[-1] in used:
        return []
    return [
        f"X has {counted(len(names), 'column')}, but the model uses none after "
        f"{model.features[-1].column}: check that they are those of the fit."
    ]


def _unseen(
    table: Table, features: Sequence[Feature], warnings: list[str]
) -> list[tuple[list[int], Array]]:
    """For each column with unseen categories, its features and those rows. Warns of gaps too."""
    groups: dict[str, list[int]] = {}
    for place, feature in enumerate(features):
        groups.setdefault(feature.column, []).append(place)
    found = []
    for column in (column for column in table.columns if column.name in groups):
        places = groups[column.name]
        first = features[places[0]]
        if first.level is None:
            if first.deviation and (gaps := np.isnan(column.values).sum()):
                warnings.append(
                    f"{column.name}: {counted(gaps, 'empty cell')} took the mean of the fit."
                )
            continue
        known = [first.baseline or "", *(features[place].level or "" for place in places)]
        if (unseen := indicator(column, known) == 0).any():
            example = (*column.levels, MISSING_LEVEL)[
                column.values[unseen][0] if column.levels else -1
            ]
            warnings.append(
                f"{column.name}: {counted(unseen.sum(), 'row')} had a category that the fit never "
                f"saw, such as {example[:40]!r}, and took the column's average effect."
            )
            found.append((places, unseen))
    return found
