"""What a client asks for in a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dishopt.data.cleaning import Selection
from dishopt.data.file import File, Layout
from dishopt.data.partition import SPLITS
from dishopt.data.readers import read_table
from dishopt.data.table import Table
from dishopt.engine.job import Problem
from dishopt.errors import require, require_choice
from dishopt.families.registry import FAMILIES
from dishopt.options.model import DEFAULT_SPLIT, ModelOptions


@dataclass(frozen=True)
class Source:
    """Where the rows are: in an uploaded file or table, or in files at the agents."""

    file: File | None = None
    table: Table | None = None
    site_files: tuple[str, ...] = ()
    layout: Layout = field(default_factory=Layout)
    split: str = DEFAULT_SPLIT

    def __post_init__(self) -> None:
        given = sum(map(bool, (self.file, self.table, self.site_files)))
        require(given == 1, "A fit needs exactly one of a file, a table and site files.")
        require_choice("split", self.split, SPLITS)

    def read(self) -> Table:
        """The uploaded table."""
        table = read_table(self.file, self.layout) if self.file else self.table
        assert table, "site files are read by their agents"
        return table

    def site_file(self, agent: int) -> str:
        return self.site_files[agent if len(self.site_files) > 1 else 0]

    def without_sites(self, lost: Sequence[int]) -> "Source":
        if len(self.site_files) == 1:
            return self
        kept = (name for agent, name in enumerate(self.site_files) if agent not in lost)
        return replace(self, site_files=tuple(kept))


@dataclass(frozen=True)
class FitProblem(Problem):
    source: Source
    selection: Selection
    l2: float | None = None
    """By default, 1 / rows."""
    standardize: bool = ModelOptions.standardize
    std_errors: bool = ModelOptions.std_errors

    def __post_init__(self) -> None:
        loss = self.selection.loss
        require(self.l2 is None or 0 <= self.l2 < math.inf, "l2 must be finite and at least 0.")
        require(
            FAMILIES[loss].takes_positive or not self.selection.positive,
            f"--positive has no meaning with --loss {loss}: leave it out, or use --loss logistic.",
        )
        require(
            self.l2 == 0 or not self.std_errors,
            "--std-errors needs --l2 0: a penalty, such as the default one, biases the "
            "coefficients, so their intervals would mislead.",
        )

    @property
    def sites(self) -> tuple[str, ...]:
        return self.source.site_files

    def without_sites(self, lost: Sequence[int]) -> "FitProblem":
        return replace(self, source=self.source.without_sites(lost))
