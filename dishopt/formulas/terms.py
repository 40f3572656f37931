"""What a formula means: its target, its variables, and the terms that multiply them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, product
from typing import TypeAlias

from dishopt.formulas.tree import Expression, MistakeError
from dishopt.formulas.values import check_value, constants
from dishopt.text import label

SITE, _COLUMN_SITE = "site", "`site`"
MOST_TERMS, MOST_FACTORS, MOST_SPLINE_COLUMNS = 20_000, 6, 30
Term: TypeAlias = frozenset[str]
"""The names of the variables that it multiplies. The intercept has none."""
_ALGEBRA = ("+", "-", ":", "*", "/", "^", ".", "number")


@dataclass(frozen=True)
class Spline:
    columns: int
    inner_knots: tuple[float, ...]
    boundary_knots: tuple[float, ...]


@dataclass(frozen=True)
class Variable:
    """One column of the model frame."""

    name: str
    expression: Expression
    categorical: bool = False
    reference: str | None = None
    spline: Spline | None = None


class Formula:
    def __init__(self, tree: Expression) -> None:
        if tree.operation != "~":
            raise MistakeError(tree, "a formula is a target, ~, and terms, as in y ~ age + sex")
        left, self._right = tree.operands
        self.form = left.operation if left.operation in ("cbind", "Surv") else ""
        """Either "cbind" or "Surv", if the target has two parts."""
        self.responses = [_variable(part) for part in (left.operands if self.form else [left])]
        self.target = left.name if self.form else self.responses[0].name
        if any(part.spline for part in self.responses):
            raise MistakeError(left, "ns() cannot be the target")
        self.offsets: list[Expression] = []
        self.strata: list[Expression] = []
        self.variables: dict[str, Variable] = {}
        self._names: dict[Expression, str] = {}
        self._taken = {column.text for column in left.columns}
        self.columns = [column.text for column in tree.columns]
        self._collect()
        self.intercept = frozenset() in self.terms(())

    def terms(self, columns: Iterable[str]) -> list[Term]:
        """Lowest order first. A dot stands for these columns, but for those of the target."""
        shadowed = {SITE: _COLUMN_SITE} if self._has_site else {}
        others = [frozenset([shadowed.get(n, n)]) for n in columns if n not in self._taken]
        right = self._right
        summands = right.operands if right.operation == "+" else (right,)
        terms = sorted(self._sum(summands, others, [frozenset()]), key=len)
        if any(_COLUMN_SITE in term for term in terms):
            raise MistakeError(
                right,
                "site() and the column site would share a name: add - site, or leave out site()",
            )
        return terms

    def _collect(self) -> None:
        leaves: list[tuple[Expression, bool]] = []

        def visit(tree: Expression, removed: bool, on_top: bool) -> None:
            operation = tree.operation
            if operation in ("offset", "strata"):
                if not on_top:
                    raise MistakeError(tree, f"{operation}() must be added as a term of its own")
                parts = [_variable(operand).expression for operand in tree.operands]
                (self.offsets if operation == "offset" else self.strata).extend(parts)
            elif operation in _ALGEBRA:
                for operand in tree.operands[: 1 if operation == "^" else None]:
                    visit(operand, removed or operation == "-", on_top and operation == "+")
            else:
                leaves.append((tree, removed))

        visit(self._right, False, True)
        self._has_site = any(_variable(leaf).expression.operation == SITE for leaf, _ in leaves)
        plain = {
            leaf.text for leaf, removed in leaves if leaf.operation == "column" and not removed
        }
        for leaf, removed in sorted(leaves, key=lambda pair: pair[1]):
            variable = _variable(leaf)
            if self._has_site and variable.expression.text == SITE:
                variable = replace(variable, name=_COLUMN_SITE)
            elif variable.categorical and variable.name in plain:  # as in C(year) + year:dose
                variable = replace(variable, name=str(leaf))
            known = self.variables.setdefault(variable.name, variable)
            if known != variable and not removed:
                raise MistakeError(leaf, f"{variable.name} is written in two ways: choose one")
            if variable.name == self.target and not removed:
                raise MistakeError(leaf, "the target cannot also be a term")
            self._names[leaf] = variable.name

    def _sum(
        self, summands: Sequence[Expression], others: list[Term], first: Sequence[Term] = ()
    ) -> list[Term]:
        found = dict.fromkeys(first)
        for summand in summands:
            removes = summand.operation == "-"
            if removes:
                (summand,) = summand.operands
            if summand.operation == "number" and summand.number in (0, 1):
                if not first:
                    raise MistakeError(summand, "0 and 1 must stand outside any brackets")
                terms: list[Term] = [frozenset()]
                removes = removes == bool(summand.number)
            else:
                terms = self._expand(summand, others)
            for term in terms:
                found.pop(term, None) if removes else found.setdefault(term)
        return list(found)

    def _expand(self, tree: Expression, others: list[Term]) -> list[Term]:
        operation, operands = tree.operation, tree.operands
        if operation in ("offset", "strata"):
            return []
        if operation not in _ALGEBRA:
            return [frozenset([self._names[tree]])]
        if operation == "+":
            return self._sum(operands, others)
        if operation == ".":
            return others
        if operation in ("number", "-"):
            raise MistakeError(tree, "arithmetic must stand inside I(), as in I(age / 10)")
        left = self._expand(operands[0], others)
        if operation == "^":
            return _power(tree, left)
        right = self._expand(operands[1], others)
        if operation == "/":
            return [*left, *_crossed(tree, [frozenset(chain(*left))], right)]
        crossed = _crossed(tree, left, right)
        return crossed if operation == ":" else list(dict.fromkeys([*left, *right, *crossed]))


def _crossed(tree: Expression, left: list[Term], right: list[Term]) -> list[Term]:
    if len(left) * len(right) > MOST_TERMS:
        raise MistakeError(tree, f"this makes over {MOST_TERMS:,} terms")
    terms = list(dict.fromkeys(first | second for first, second in product(left, right)))
    if any(len(term) > MOST_FACTORS for term in terms):
        raise MistakeError(tree, f"a term can multiply at most {MOST_FACTORS} variables")
    return terms


def _power(tree: Expression, base: list[Term]) -> list[Term]:
    inner, exponent = tree.operands
    if inner.operation not in _ALGEBRA:
        raise MistakeError(tree, f"^ crosses terms; for a power write I({tree})")
    if exponent.operation != "number" or exponent.number not in range(1, MOST_FACTORS + 1):
        raise MistakeError(exponent, f"the order must be a whole number from 1 to {MOST_FACTORS}")
    terms = base
    for _ in range(int(exponent.number) - 1):
        terms = list(dict.fromkeys([*terms, *_crossed(tree, terms, base)]))
    return terms


def _variable(tree: Expression) -> Variable:
    operation = tree.operation
    if operation in ("|", "&", "!", "~"):
        hint = "there are no random effects, but see --errors cluster:COLUMN; " * (operation == "|")
        raise MistakeError(tree, f"{hint}a condition must stand inside I()")
    if operation not in ("C", "factor", "ns"):
        check_value(tree)
        if not (tree.columns or any(node.operation == SITE for node in tree.walk())):
            raise MistakeError(tree, "a column must come here (for a name, use `backticks`)")
        return Variable(SITE if operation == SITE else tree.name, tree)
    inner, *rest = tree.operands
    check_value(inner)
    if operation == "ns":
        given = _keywords(tree, rest, ("df", "knots", "Boundary.knots"))
        return Variable(str(tree), inner, spline=_spline(tree, given))
    given = _keywords(tree, rest, ("ref",))
    reference = label(given["ref"][0]) if given else None
    return Variable(SITE if inner.operation == SITE else inner.name, inner, True, reference)


def _keywords(
    tree: Expression, arguments: Sequence[Expression], names: Sequence[str]
) -> dict[str, list[float | str]]:
    given = {}
    for name, argument in zip(names, arguments, strict=False):
        value = argument
        if argument.operation == "keyword":
            name, (value,) = argument.text, argument.operands
        if name not in names or name in given:
            raise MistakeError(argument, f"{tree.operation}() takes {', '.join(names)}, each once")
        given[name] = constants(value)
        if name in ("df", "ref") and given[name][1:]:
            raise MistakeError(value, f"{name} takes one value")
    return given


def _spline(tree: Expression, given: dict[str, list[float | str]]) -> Spline:
    if any(isinstance(value, str) for value in chain(*given.values())):
        raise MistakeError(tree, "ns() takes numbers")
    inner, ends = (tuple(sorted(map(float, given.get(k, ())))) for k in ("knots", "Boundary.knots"))
    columns = float(given["df"][0]) if "df" in given else len(inner) + 1
    if not (inner or "df" in given) or (inner and columns != len(inner) + 1):
        raise MistakeError(tree, "ns() needs either df=3 or knots=c(40, 60)")
    if columns not in range(1, MOST_SPLINE_COLUMNS + 1):
        raise MistakeError(tree, f"df must be a whole number from 1 to {MOST_SPLINE_COLUMNS}")
    if len(ends) not in (0, 2) or any(a >= b for a, b in pairwise((*ends[:1], *inner, *ends[1:]))):
        raise MistakeError(tree, "the knots must differ, and lie between two Boundary.knots")
    return Spline(int(columns), inner, ends)
