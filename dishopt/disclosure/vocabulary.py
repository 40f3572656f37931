"""Plain words for the names in an audit log. One that is not known here is printed as it is."""

from functools import cache

KINDS = {
    "SiteOutline": "an outline of the table",
    "Description": "column summaries",
    "Facts": "figures",
    "Progress": "progress reports",
    "Exchange": "the rounds' estimates",
    "ScoreSums": "a model's scores",
    "Block": "figures for each row",
    "Masked": "secure sums",
    "NoRows": "that it has no rows",
    "Failure": "an error",
}
OPTIONS = {
    "where": "filter",
    "na": "codes for empty cells",
    "columns": "names given to the columns",
    "skip_rows": "rows skipped",
    "plugin": "plug-in",
}
_BY_REQUEST = {
    "CountBelow": "counts that place knots",
    "DrawFolds": "sizes of folds",
    "ScoreSite": "sums of errors and scores",
    "WeighFeatures": "weighted means and sums of squares",
}
_BY_COLUMNS = dict.fromkeys(("x", "y", "tracker", "gradient"), "ONE NUMBER FOR EACH ROW")
_NAMES = {
    "names and types of columns": "outline named",
    "the table's name": "source",
    "column names": "columns.name",
    "counts of rows": "rows rows_read sums",
    "counts of filled cells": "columns.present",
    "means": "columns.mean",
    "sums of squares": "columns.squares",
    "column summaries": "moments",
    "categories": "columns.levels target.levels",
    "counts of categories": "counts",
    "order of categories": "columns.order",
    "sums of weights and offsets": "weight offset",
    "coefficients": "x coefficients",
    "multipliers": "y",
    "gradients": "gradient tracker derivatives",
    "Hessians": "hessian triangle products",
    "sizes of the curvature": "curvature growth trace offer edges",
    "measures of fit": "figures value deviance deviances null_deviance pearson log_likelihood",
    "sums for standard errors": "matrix",
    "counts of clusters": "clusters",
    "sums for groups of scores": "groups",
    "counts in bins of the score": "bins",
    "the job's own settings": "penalty intercepts lasso",
    "the solver's state and timings": "round seconds report preconditioned newton proof",
    "A DIGEST OF EACH ROW'S ID": "keys",
    "row numbers": "row_numbers usable",
    "THE TARGET OF EACH ROW": "target",
    "EACH ROW'S SCORE": "scores",
    "text": "message reason",
}
_FIGURES = {name: words for words, names in _NAMES.items() for name in names.split()}


@cache
def figure(name: str, request: str, task: str) -> str:
    if name.startswith("masked "):
        return f"masked {figure(name.removeprefix('masked '), request, task)}"
    if request in _BY_REQUEST and name not in ("warnings", "reason", "public key"):
        return _BY_REQUEST[request]
    known = _FIGURES | _BY_COLUMNS if task == "fit by columns" else _FIGURES
    stem = name.partition(".")[0].partition(" ")[0]  # "hessian 2" is that of a fold
    return known.get(name, known.get(stem, name))
