"""From a table as it was read to the rows and columns that a fit uses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dishopt import limits
from dishopt.arrays import Array
from dishopt.data.encoding import Feature
from dishopt.data.names import folded, require_columns, spelled
from dishopt.data.summary import FEW_LEVELS, identifies_rows, variety_of
from dishopt.data.table import NUMBER, TRUTHS, Column, Table, level_of
from dishopt.data.wording import counted
from dishopt.errors import InputError, LimitError, require, require_choice
from dishopt.families.registry import FAMILIES
from dishopt.options.model import ModelOptions, SelectionOptions

_AMOUNT = re.compile(r"[-+(]?[$€£¥]? ?[-+]?[0-9]+([., ][0-9]{3})*([.,][0-9]+)? ?[$€£¥%]?\)?")


@dataclass(frozen=True)
class Selection:
    target: str
    loss: str = ModelOptions.loss
    drop: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    missing: str = SelectionOptions.missing

    def __post_init__(self) -> None:
        require_choice("loss", self.loss, FAMILIES)
        require_choice("rule for missing cells", self.missing, ("mean", "drop", "error"))
        require(self.target not in self.drop, f"The target {self.target!r} cannot be dropped.")
        object.__setattr__(self, "positive", tuple(dict.fromkeys(map(level_of, self.positive))))


def clean(table: Table, selection: Selection) -> tuple[Table, list[str]]:
    """The usable table, with the target as its last column, and warnings about what was left."""
    table, warnings = choose_columns(table, selection), []
    *features, target = table.columns
    kept = []
    for column in features:
        declared = column.name in selection.categorical
        if column.levels and not declared and identifies_rows([variety_of(column)]):
            warnings.append(identifier_warning(column.name))
        else:
            kept.append(column)
    table, dropped = choose_rows(replace(table, columns=(*kept, target)), selection)
    return table, warnings + dropped


def identifier_warning(name: str) -> str:
    return (
        f"{name}: it has a different text in most rows, as an id or a date has, so it is left out."
    )


def choose_columns(table: Table, selection: Selection) -> Table:
    """The features and then the target, each as the numbers or categories that it should be."""
    named = (selection.target, *selection.drop, *selection.categorical)
    table, dropped = spelled(table, named), set(selection.drop)
    used = [column for column in table.columns if column.name not in dropped]
    present = {column.name for column in table.columns}
    require_columns(table, [name for name in named if name not in present])
    require_columns(table, [column.name for column in used])
    require(table.rows, f"{table.source} is empty: it has no rows of data.")
    features, categorical = [], set(selection.categorical)
    for column in used:
        if column.name == selection.target:
            target = _clean_target(table, column.dense(), selection)
        else:
            features.append(_checked(table, column, column.name in categorical))
    return replace(table, columns=(*features, target))


def choose_rows(table: Table, selection: Selection) -> tuple[Table, list[str]]:
    """Applies the rule for empty cells to the result of `choose_columns`."""
    source, target = table.source, table.columns[-1]
    for column in table.columns:
        if len(column.levels) > limits.LEVELS:
            require_levels(column.name, variety_of(column).distinct, f"in {source}")
    warnings, keep = list(table.warnings), ~target.gaps
    if not keep.all():
        warnings.append(
            f"{source}: dropped {counted((~keep).sum(), 'row')} without {target.name!r}."
        )
    if selection.missing == "error":
        for column in table.columns:
            _refuse(table, column, column.gaps, "is empty: fill it, or use --missing mean or drop")
    if selection.missing == "drop":
        before = keep.sum()
        for column in table.columns:
            keep &= ~column.gaps
        if lost := before - keep.sum():
            warnings.append(f"{source}: dropped {counted(lost, 'row')} with empty cells.")
    if not keep.any():
        worst = target if target.gaps.all() else max(table.columns, key=lambda c: c.gaps.sum())
        raise InputError(
            f"No row of {source} is left once those with empty cells are dropped: "
            f"{worst.name!r} is empty in {worst.gaps.sum():,} of {counted(table.rows, 'row')}."
        )
    cleaned = Table(source, table.columns, private=table.private)
    return cleaned if keep.all() else cleaned.take(keep), warnings


def require_levels(name: str, levels: int, where: str) -> None:
    if levels > limits.LEVELS:
        raise LimitError(
            f"Column {name!r} has {levels:,} different values {where}, over the limit of "
            f"{limits.LEVELS:,} categories: leave it out with --drop, or raise DISHOPT_MAX_LEVELS."
        )


def conform(table: Table, features: Sequence[Feature], also: Sequence[str] = ()) -> Table:
    """New rows, made fit for `design_of`. Other columns stay, spelled as `also` spells them."""
    categorical = {feature.column: feature.level is not None for feature in features}
    table = spelled(table, [*categorical, *also])
    require_columns(table, categorical)
    columns = []
    for column in table.columns:
        if column.name in categorical:
            column = column.as_categories() if categorical[column.name] else numbers(table, column)
        columns.append(column)
    return replace(table, columns=tuple(columns))


def numbers(table: Table, column: Column, remedy: str = "correct or empty it") -> Column:
    """The column as finite numbers, or an error that points to the first cell that is not one."""
    if column.levels:
        truths = set(column.levels) <= set(TRUTHS)
        parsed = [TRUTHS.index(text) if truths else _number(text) for text in column.levels]
        values = np.array([*parsed, np.nan])[column.values]
        if (words := np.isnan(values) & ~column.gaps).any():
            word = column.levels[column.values[words][0]]
            if folded(word) == folded(column.name):
                _refuse(table, column, words, "repeats the header: delete that row")
            text = "text" if table.private else repr(word[:40])
            _refuse(table, column, words, f"holds {text}, not a number: {remedy}")
        column = Column(column.name, values)
    if np.count_nonzero(infinite := np.isinf(column.values)):
        _refuse(table, column, column.in_rows(infinite), "is infinite: correct or empty it")
    return column


def _number(text: str) -> float:
    return float(text) if NUMBER.fullmatch(text) else np.nan


def _checked(table: Table, column: Column, categorical: bool) -> Column:
    if not column.levels:
        column = numbers(table, column)
    elif not categorical and _meant_as_numbers(column):
        numbers(table, column, "correct or empty it, or name the column in --categorical")
    return column.as_categories() if categorical else column


def _meant_as_numbers(column: Column) -> bool:
    """Whether numbers, or amounts such as $5 and 5%, outweigh the words in a text column."""
    counts = np.bincount(column.values + 1, minlength=len(column.levels) + 1)[1:]
    amounts = np.array([bool(NUMBER.fullmatch(t) or _AMOUNT.fullmatch(t)) for t in column.levels])
    many = amounts.sum() > max(FEW_LEVELS, len(amounts) / 2)
    return bool(many or 2 * counts[amounts].sum() >= counts.sum())


def _clean_target(table: Table, target: Column, selection: Selection) -> Column:
    family = FAMILIES[selection.loss]
    if not family.has_classes:
        stray = target.levels and _meant_as_numbers(target)
        classes = (
            f"the {selection.loss} loss needs numbers, so for text use --loss logistic or softmax"
        )
        target = numbers(table, target, "correct or empty it" if stray else classes)
        _refuse(table, target, family.out_of_range(target.values), family.range_complaint)
        return target
    target = _checked(table, target, target.name in selection.categorical).as_categories()
    variety = variety_of(target) if target.levels else None
    if variety and (variety.unique or variety.distinct > limits.LEVELS):
        raise (LimitError if variety.distinct > limits.LEVELS else InputError)(
            f"The target {target.name!r} has {variety.distinct:,} different values in "
            f"{table.source}, too many for classes: use --loss squared or poisson."
        )
    return target


def _refuse(table: Table, column: Column, broken: Array, complaint: str) -> None:
    if broken.any():
        raise InputError(
            f"Column {column.name!r} in {table.place(int(broken.argmax()))} {complaint}."
        )
