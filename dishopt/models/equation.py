"""One linear score, and how uncertain its terms are."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dishopt.engine.result import Listing, Row

INTERCEPT = "(intercept)"


@dataclass(frozen=True)
class StdErrors:
    intercept: float | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    """Without those that were not estimated, such as a constant column's."""
    degrees_of_freedom: int = 0
    """Of Student's t. 0 stands for the normal distribution."""


@dataclass(frozen=True)
class Equation:
    intercept: float
    coefficients: dict[str, float]
    errors: StdErrors | None = None

    def to_json(self, ratios: bool) -> dict[str, Any]:
        fields: dict[str, Any] = {"intercept": self.intercept, "coefficients": self.coefficients}
        if self.errors:
            columns = zip(*self._inference(self.errors), strict=True)
            kinds = ("std_error", "confidence_interval", "p_value")
            for kind, (first, *rest) in zip(kinds, columns, strict=True):
                fields[f"intercept_{kind}"] = first
                fields[f"{kind}s"] = dict(zip(self.coefficients, rest, strict=True))
            fields["degrees_of_freedom"] = self.errors.degrees_of_freedom or None
        if ratios:
            fields["ratios"] = {name: _exp(value) for name, value in self.coefficients.items()}
        if ratios and self.errors:
            intervals = fields["confidence_intervals"].items()
            fields["ratio_intervals"] = {
                name: ends and [*map(_exp, ends)] for name, ends in intervals
            }
        return fields

    def ratio_rows(self) -> list[Row]:
        """Each estimated term's exp(coefficient), and the ends of its interval."""
        fields = self.to_json(ratios=True)
        intervals = fields.get("ratio_intervals", {}).items()
        return [(name, fields["ratios"][name], *ends) for name, ends in intervals if ends]

    def listing(self, title: str, intercept: bool) -> Listing:
        terms = [(INTERCEPT, self.intercept), *self.coefficients.items()]
        if not self.errors:
            return Listing(title, ("term", "coefficient"), [*terms[not intercept :]])
        header = ("term", "coefficient", "std error", "95% low", "95% high", "p-value")
        rows: list[Row] = [
            (*term, error, *(interval or (None, None)), None if p is None else float(f"{p:.3g}"))
            for term, (error, interval, p) in zip(terms, self._inference(self.errors), strict=True)
        ]
        return Listing(title, header, rows[not intercept :], neutral=0)

    def _inference(self, errors: StdErrors) -> list[tuple[Any, Any, Any]]:
        """Each term's standard error, 95% interval and two-sided Wald p-value, or else None."""
        from scipy.special import stdtr, stdtrit

        freedom = errors.degrees_of_freedom or np.inf
        reach = float(stdtrit(freedom, 0.975))

        def infer(value: float, error: float | None) -> tuple[Any, Any, Any]:
            if error is None:
                return None, None, None
            p_value = float(2 * stdtr(freedom, -abs(value) / error)) if error else None
            return error, [value - reach * error, value + reach * error], p_value

        slopes = (infer(v, errors.coefficients.get(name)) for name, v in self.coefficients.items())
        return [infer(self.intercept, errors.intercept), *slopes]


def _exp(value: float) -> float | None:
    return math.exp(value) if value < 700 else None
