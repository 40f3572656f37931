"""What a client asks for in a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dishopt.data.selection import Selection
from dishopt.engine.job import Problem
from dishopt.errors import require, require_choice
from dishopt.families.base import Family
from dishopt.families.registry import FAMILIES
from dishopt.formulas.parsing import parse_column, parse_filter, parse_formula
from dishopt.options.model import ModelOptions
from dishopt.problems.rows.source import Source

ERRORS = ("model", "scaled", "robust", "cluster", "none")


@dataclass(frozen=True)
class FitProblem(Problem):
    source: Source
    selection: Selection
    l2: float | None = None
    """By default 1 / rows, or with a formula 0."""
    standardize: bool = ModelOptions.standardize
    std_errors: bool = ModelOptions.std_errors
    errors: str = ""
    """One of ERRORS. By default "model" if standard errors are wanted, else "none"."""
    formula: str = ""
    where: str = ""
    row_weights: str = ""
    """These three are parsed into `selection` at once, as is the COLUMN of "cluster:COLUMN"."""

    def __post_init__(self) -> None:
        self._parse()
        selection, loss = self.selection, self.selection.loss
        if selection.formula and self.l2 is None:
            object.__setattr__(self, "l2", 0.0)
        if not self.errors:
            wanted = self.std_errors or (selection.formula and not self.l2)
            object.__setattr__(self, "errors", "model" if wanted else "none")
        require(self.l2 is None or 0 <= self.l2 < math.inf, "l2 must be finite and at least 0.")
        require(selection.target, "Name what is to be predicted, with --target or --formula.")
        require(
            self.family.takes_positive or not selection.positive,
            f"--positive has no meaning with --loss {loss}: leave it out, or use --loss logistic.",
        )
        self._check_form()
        self._check_errors()

    @property
    def family(self) -> Family:
        return FAMILIES[self.selection.loss]

    @property
    def sites(self) -> tuple[str, ...]:
        return self.source.sites

    def without_sites(self, lost: Sequence[int]) -> "FitProblem":
        return replace(self, source=self.source.without_sites(lost))

    def _parse(self) -> None:
        selection, (errors, _, cluster) = self.selection, self.errors.partition(":")
        if self.formula:
            require(not selection.target, "A formula names its own target: leave out --target.")
            selection = replace(selection, formula=parse_formula(self.formula))
        if self.where:
            selection = replace(selection, where=parse_filter(self.where))
        if self.row_weights:
            selection = replace(selection, weights=parse_column(self.row_weights, "row weights"))
        if cluster:
            selection = replace(selection, cluster=parse_column(cluster, "clusters"))
        vars(self).update(selection=selection, errors=errors, formula="", where="", row_weights="")

    def _check_form(self) -> None:
        formula, family = self.selection.model, self.family
        form = formula.form if formula else ""
        fitting = [name for name, other in FAMILIES.items() if form in other.forms]
        require(
            form in family.forms,
            f"{form}() needs --loss {fitting[0]}."
            if form
            else f'--loss {family.name} needs a formula, such as "Surv(time, event) ~ age".',
        )
        require(
            form != "cbind" or not self.selection.positive,
            "cbind() counts its own events: leave out --positive.",
        )
        if formula:
            require(
                form == "Surv" or not formula.strata,
                f"strata() is for --loss cox. With {family.name}, make it a term: C(column).",
            )
            require(family.takes_offset or not formula.offsets, f"{family.name} takes no offset().")

    def _check_errors(self) -> None:
        require_choice("kind of standard errors", self.errors, ERRORS)
        require(
            (self.errors == "cluster") == bool(self.selection.cluster),
            "Name the clusters, and only those, as in --errors cluster:COLUMN.",
        )
        require(not self.std_errors or self.errors != "none", "Leave out --std-errors or --errors.")
        require(
            self.l2 == 0 or self.errors == "none",
            f"{'--std-errors' if self.std_errors else '--errors'} needs --l2 0: a penalty, such as "
            "the default one, biases the coefficients, so their intervals would mislead.",
        )
        require(
            self.errors != "scaled" or self.family.has_dispersion,
            f"--loss {self.family.name} has no dispersion to scale by: use --errors robust.",
        )
