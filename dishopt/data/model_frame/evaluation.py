"""The value of an expression in each row of a table."""

import operator
import re
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.data.cleaning import numbers
from dishopt.data.coding import respelled
from dishopt.data.names import require_columns
from dishopt.data.suspicions import missing_code
from dishopt.data.table import NUMBER, TRUTHS, Column, Table, level_of
from dishopt.errors import InputError, require
from dishopt.formulas.tree import TRANSFORMS, Expression
from dishopt.formulas.values import CONDITIONS, constants
from dishopt.text import label

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in TRANSFORMS},
    **{"+": lambda *parts: reduce(np.add, parts), "-": np.negative, "!": np.logical_not},
    **{"*": np.multiply, "/": np.divide, "^": np.power},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge},
}
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*")


class Evaluator:
    """Among numbers, NaN is an empty cell, infinity an undefined value, and 1 is true."""

    def __init__(self, table: Table, site: str, warnings: list[str]) -> None:
        self.table, self._site, self._warnings = table, site, warnings
        self._columns = {column.name: column for column in table.columns}

    def column(self, tree: Expression, name: str) -> Column:
        """Categories if the value is a text or a truth value, else numbers."""
        while tree.operation == "I":
            (tree,) = tree.operands
        if tree.operation == "column":
            return replace(self._own(tree), name=name)
        if tree.operation in ("text", "site"):
            require(
                self._site or tree.operation == "text",
                "site() needs a file for each site: in one table, use the column that names them.",
            )
            text = self._site if tree.operation == "site" else level_of(tree.text)
            return Column(name, np.zeros(self.table.rows, np.int32), (text,))
        values = self.numbers(tree)
        if tree.operation not in CONDITIONS:
            return Column(name, values)
        self.require_defined(name, np.isinf(values))
        return Column(name, np.nan_to_num(values, nan=-1).astype(np.int32), TRUTHS)

    def numbers(self, tree: Expression) -> Array:
        operation, operands = tree.operation, tree.operands
        if operation == "number":
            return np.full(self.table.rows, tree.number)
        if operation in ("column", "text", "site"):
            return self._as_numbers(tree)
        if operation == "I":
            return self.numbers(operands[0])
        if operation == "is.na":
            return self.column(operands[0], "").gaps.astype(float)
        if operation == "%in%":
            return self._among(operands[0], constants(operands[1]))
        if operation in ("&", "|"):
            return _either_or_both([self.truths(part) for part in operands], operation == "|")
        if operation in CONDITIONS and operation != "!":
            return self._compared(operation, *operands)
        parts = [(self.truths if operation == "!" else self.numbers)(part) for part in operands]
        return _applied(operation, parts)

    def truths(self, tree: Expression) -> Array:
        values = self.numbers(tree)
        require(
            np.isin(values[np.isfinite(values)], (0, 1)).all(),
            f"{tree} is neither true nor false in {self.table.source}: compare it with something.",
        )
        return values

    def require_defined(self, name: str, undefined: Array) -> None:
        if undefined.any():
            raise InputError(
                f"{name} is undefined in {self.table.place(int(undefined.argmax()))}, as log(0) or "
                "a division by 0 would be: change the term, or leave such rows out with --where."
            )

    def _own(self, tree: Expression) -> Column:
        if tree.text not in self._columns:
            require_columns(self.table, [tree.text])
        return self._columns[tree.text]

    def _as_numbers(self, tree: Expression) -> Array:
        column = self.column(tree, tree.name).dense()
        require(
            tree.operation == "column" or _is_number(column.levels[0]),
            f"{tree} is text, so it has no place in arithmetic or beside a number.",
        )
        column = numbers(self.table, column, "correct it, or compare it with a text in quotes")
        self._warnings += missing_code(column, self.table.source)
        return column.values

    def _compared(self, operation: str, left: Expression, right: Expression) -> Array:
        if operation in ("==", "!="):
            for subject, value in ((left, right), (right, left)):
                if (value.operands if value.operation == "-" else [value])[0].operation in (
                    "text",
                    "number",
                ):
                    found = self._among(subject, constants(value))
                    return found if operation == "==" else _applied("!", [found])
        sides = [self.column(side, side.name).dense() for side in (left, right)]
        levels = sorted({*sides[0].levels, *sides[1].levels})
        # Only dates are in order as texts: "high" is not less than "low".
        comparable = operation in ("==", "!=") or all(map(_DATE.fullmatch, levels))
        if not (comparable and all(side.levels for side in sides)):
            return _applied(operation, [self.numbers(left), self.numbers(right)])
        ranks = (np.r_[np.searchsorted(levels, side.levels), np.nan][side.values] for side in sides)
        return _applied(operation, list(ranks))

    def _among(self, tree: Expression, wanted: list[float | str]) -> Array:
        column, texts = self.column(tree, tree.name).dense(), [level_of(label(v)) for v in wanted]
        if not column.levels:
            require(
                all(map(_is_number, texts)) or column.gaps.all(),
                f"{tree} holds numbers in {self.table.source}, so it cannot equal a text.",
            )
            codes = [TRUTHS.index(t) if t in TRUTHS else float(t) for t in texts if _is_number(t)]
            values = (
                numbers(self.table, column).values if tree.operation == "column" else column.values
            )
            return np.where(np.isfinite(values), np.isin(values, codes), values)
        texts = [
            label(v) if label(v) in column.levels else t for v, t in zip(wanted, texts, strict=True)
        ]
        column = respelled(column, texts)
        if tree.operation == "column" and not set(texts) & set(column.levels):
            self._warnings.append(
                f"{self.table.source}: {tree} is never {' or '.join(map(repr, texts[:5]))}. If it "
                "is spelt in another way there, use --recode."
            )
        return np.asarray(np.r_[np.isin(column.levels, texts), np.nan][column.values])


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text)) or text in TRUTHS


def _applied(operation: str, parts: list[Array]) -> Array:
    with np.errstate(all="ignore"):
        values = np.array(_ARITHMETIC[operation](*parts), dtype=float)
    values[reduce(np.logical_or, map(np.isinf, parts), ~np.isfinite(values))] = np.inf
    values[reduce(np.logical_or, map(np.isnan, parts))] = np.nan
    return values


def _either_or_both(parts: list[Array], either: bool) -> Array:
    """As in R, one operand that decides the matter outweighs another that is unknown."""
    decided = reduce(np.logical_or, (part == either for part in parts))
    total = _applied("+", parts)
    return np.where(decided, either, np.where(np.isfinite(total), not either, total))
