"""A formula's terms as features: their levels, their knots and their products."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from dishopt.arrays import Array
from dishopt.data.coding import folded_level
from dishopt.data.encoding import (
    Feature,
    checked,
    constant_warnings,
    deviation,
    gap_warnings,
    indicators,
)
from dishopt.data.summary import ColumnSummary
from dishopt.data.table import level_of, require_width, sorted_levels
from dishopt.engine.plan import Procedure
from dishopt.engine.protocol import Member
from dishopt.errors import InputError, require
from dishopt.formulas.contrasts import coded_terms
from dishopt.formulas.terms import SITE, Formula, Spline, Variable
from dishopt.problems.rows.gathering import descriptions_in, pooled
from dishopt.problems.rows.requests import CountBelow, DescribeProducts
from dishopt.problems.rows.sums import total

_OUTER_SHARE = 0.05
_SEARCH_STEPS, _SEARCH_ROUNDS = 16, 3


def formula_features(
    formula: Formula, columns: Sequence[ColumnSummary], rows: int, members: Sequence[Member]
) -> Procedure[tuple[tuple[Feature, ...], list[str]]]:
    """The features, and warnings."""
    known = {column.name: column for column in columns}
    derived = {name for name, v in formula.variables.items() if v.expression.text != name}
    terms = formula.terms(name for name in known if name not in derived)
    for name in sorted(set().union(*terms) - known.keys()):
        raise InputError(f"{name} has a different text in most rows, so it cannot be a term.")
    if formula.form == "Surv":  # the baseline hazard of each site takes the place of these
        terms = [frozenset(), *(term for term in terms if term != {SITE} or SITE not in derived)]
    parts: dict[str, list[Feature]] = {}
    for name, column in known.items():
        variable = formula.variables.get(name)
        if variable and variable.spline:
            knots = yield from _knots(column, variable.spline, members)
            parts[name] = [
                Feature(name, column.mean, 0.0, knots=knots, index=k) for k in range(len(knots) - 1)
            ]
        elif column.levels:
            parts[name] = indicators(column, rows, ordered_levels(column, variable, True))
        else:
            parts[name] = [Feature(name, column.mean, deviation(column, rows))]
    place = {name: place for place, name in enumerate(known)}
    features: list[Feature] = []
    for block in coded_terms(terms, {name for name, column in known.items() if column.levels}):
        names = sorted(block, key=place.__getitem__)
        choices = [parts[name][bool(known[name].levels and not block[name]) :] for name in names]
        require_width(len(features) + math.prod(map(len, choices)), "The formula's design")
        features += (_product(factors[::-1]) for factors in product(*choices[::-1]))
    if products := tuple(feature for feature in checked(features) if feature.factors):
        replies = yield [DescribeProducts(products)] * len(members)
        found = pooled(descriptions_in(replies, members, [f.name for f in products])).columns
        measured = {
            feature: replace(feature, mean=column.mean, deviation=deviation(column, rows))
            for feature, column in zip(products, found, strict=True)
        }
        features = [measured.get(feature, feature) for feature in features]
    constant = [f.name for f in features if not (f.deviation or (f.mean and not formula.intercept))]
    return tuple(features), [*gap_warnings(columns, rows), *constant_warnings(constant)]


def ordered_levels(
    column: ColumnSummary, variable: Variable | None, as_declared: bool
) -> list[str]:
    """The reference level first."""
    declared = column.order if as_declared else ()
    levels = list(dict.fromkeys((*declared, *sorted_levels(column.levels))))
    if not variable or variable.reference is None:
        return levels
    wanted = variable.reference
    same = [level for level in levels if folded_level(level) == folded_level(level_of(wanted))]
    require(
        wanted in levels or len(same) == 1,
        f"{column.name} has no level {wanted!r} to take as its reference: it has "
        f"{', '.join(map(repr, levels[:10]))}.",
    )
    return list(dict.fromkeys([wanted if wanted in levels else same[0], *levels]))


def _product(factors: Sequence[Feature]) -> Feature:
    if len(factors) == 1 and not factors[0].knots:
        return factors[0]
    return Feature(":".join(factor.name for factor in factors), 0.0, 0.0, factors=tuple(factors))


def _knots(
    column: ColumnSummary, spline: Spline, members: Sequence[Member]
) -> Procedure[tuple[float, ...]]:
    """Those not given lie near quantiles. R's outer knots, the extremes, would be single rows."""
    inner, ends = spline.inner_knots, spline.boundary_knots
    outer = min(_OUTER_SHARE, 0.5 / spline.columns)
    shares = [] if inner else [k / spline.columns for k in range(1, spline.columns)]
    shares += [] if ends else [outer, 1 - outer]
    require(column.squares, f"{column.name} needs a column that varies.")
    found = (yield from _quantiles(column, np.array(shares), members)) if shares else []
    ends, inner = ends or tuple(found[-2:]), inner or tuple(found[: spline.columns - 1])
    if not spline.inner_knots and (np.diff((ends[0], *inner, ends[1])) <= 0).any():
        # Many rows share an end's value, so the knots divide those that lie between the ends.
        margin = math.sqrt(column.squares / column.present) / 30
        request = CountBelow({column.name: np.array([ends[0] + margin, ends[1] - margin])})
        (counts,) = yield from total(members, request, **{column.name: (2,)})
        between = np.linspace(counts[0], counts[1], spline.columns + 1)[1:-1] / column.present
        if len(between) and counts[0] < counts[1]:
            inner = tuple((yield from _quantiles(column, between, members)))
    knots = (ends[0], *inner, ends[1])
    require(
        (np.diff(knots) > 0).all(),
        f"The knots of {column.name} would be {', '.join(f'{knot:g}' for knot in knots)}, which "
        "do not rise: use the column as it is, lower df, or give knots=c(...) and "
        "Boundary.knots=c(...).",
    )
    return knots


def _quantiles(
    column: ColumnSummary, shares: Array, members: Sequence[Member]
) -> Procedure[list[float]]:
    """From pooled counts, rounded to about a hundredth of a deviation."""
    spread = math.sqrt(column.squares / column.present)
    reach = spread / math.sqrt(min(shares.min(), 1 - shares.max()))  # by Chebyshev's inequality
    low, width = np.full(len(shares), column.mean - reach), 2 * reach
    for _ in range(_SEARCH_ROUNDS):
        width /= _SEARCH_STEPS
        limits = low[:, None] + width * np.arange(1, _SEARCH_STEPS)
        request = CountBelow({column.name: limits})
        (counts,) = yield from total(members, request, **{column.name: limits.shape})
        low = low + width * (counts < shares[:, None] * column.present).sum(axis=1)
    digits = -math.floor(math.log10(spread / 30))
    return [round(value, digits) + 0.0 for value in (low + width / 2).tolist()]
