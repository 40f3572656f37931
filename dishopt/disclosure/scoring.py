"""The rules on the rows of an evaluation."""

from collections.abc import Callable

import numpy as np

from dishopt.data.coding import respelled
from dishopt.data.encoding import levels_of
from dishopt.data.model_frame.evaluation import Evaluator
from dishopt.data.model_frame.frame import response
from dishopt.data.selection import OFFSET
from dishopt.data.table import Table
from dishopt.disclosure.rules import Rules
from dishopt.models.base import LinearModel
from dishopt.models.prediction import Prediction
from dishopt.models.scores import as_classes, scored_rows, takes_complete_cases


def check_scores(
    rules_of: Callable[[Table], Rules], model: LinearModel, prediction: Prediction
) -> None:
    """On a frame like a fit's, which the request itself does not keep."""
    scored, table = len(scored_rows(model, prediction)[1]), prediction.table
    levels, formula = {OFFSET: (), **levels_of(model.features)}, model.specification
    first = [respelled(c, levels[c.name]) for c in table.columns if c.name in levels]
    last = [column for column in table.columns if column.name == model.target]
    if formula:
        last = response(Evaluator(table, prediction.site or "(unknown)", []), formula)
    if model.family.has_categories and not (formula and formula.form == "cbind"):
        last[-1] = as_classes(model, last[-1])
    needed = [*first, *last] if takes_complete_cases(model) else last
    known = ~np.any([column.gaps for column in needed], axis=0)
    assert known.sum() == scored, "the rules must see the very rows that are scored"
    rules = rules_of(Table(table.source, (*first, *last)).take(known))
    rules.check_frame(gaps_are_levels=False)
    rules.check_features(model.features)
    means = prediction.probabilities if model.class_values else prediction.values[:, None]
    for values in (*prediction.scores[known].T, *means[known].T):
        rules.check_predictions(values)
