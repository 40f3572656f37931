"""All that a fit by rows can ask of an agent, and what the agent replies."""

from dataclasses import dataclass, replace

import numpy as np

from dishopt.arrays import Array
from dishopt.data.agreement import Outline, arranged, outline_site
from dishopt.data.cleaning import Selection, choose_rows
from dishopt.data.encoding import Feature, design_of, indicator
from dishopt.data.file import Layout
from dishopt.data.readers import read_table
from dishopt.data.sites import open_site
from dishopt.data.summary import ColumnSummary, summarize
from dishopt.data.table import SparseBlock, Table
from dishopt.data.wording import counted
from dishopt.engine.protocol import Facts, Reply, Request, Workspace
from dishopt.families.base import ExponentialFamily, Response
from dishopt.families.registry import FAMILIES
from dishopt.objectives.linear import LinearObjective
from dishopt.objectives.penalties import Penalized, Ridge

_FEW_ROWS = 5
_HUGE = 1e300
_MOVED, _SET_BACK = 0.25, 1e-8


@dataclass(frozen=True)
class Description(Reply):
    rows: int
    columns: tuple[ColumnSummary, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class TakeRows(Request):
    table: Table
    sparse: SparseBlock | None = None
    """Columns that go before the table's."""

    def answer(self, workspace: Workspace) -> Description:
        first = self.sparse.columns(self.table.rows) if self.sparse else ()
        workspace.table = replace(self.table, columns=(*first, *self.table.columns))
        return Description(workspace.table.rows, summarize(workspace.table))


@dataclass(frozen=True)
class SiteOutline(Reply):
    outline: Outline


@dataclass(frozen=True)
class ReadSite(Request):
    name: str
    layout: Layout
    selection: Selection

    def answer(self, workspace: Workspace) -> SiteOutline:
        file = open_site(workspace.name, workspace.data_dir, self.name)
        workspace.table, outline = outline_site(read_table(file, self.layout), self.selection)
        return SiteOutline(outline)


@dataclass(frozen=True)
class DescribeSite(Request):
    columns: tuple[str, ...]
    selection: Selection

    def answer(self, workspace: Workspace) -> Description:
        table, warnings = choose_rows(arranged(workspace.table, self.columns), self.selection)
        if table.rows < _FEW_ROWS:
            warnings.append(
                f"{table.source}: its summaries nearly show its {counted(table.rows, 'row')}."
            )
        workspace.table = table
        return Description(table.rows, summarize(table), tuple(warnings))


@dataclass(frozen=True)
class Encode(Request):
    features: tuple[Feature, ...]
    scales: Array
    penalty: Array
    response: Response
    total_rows: int

    def answer(self, workspace: Workspace) -> Facts:
        table, response = workspace.table, self.response
        *columns, target = table.columns
        if response.classes:
            y = sum(k * indicator(target, (name,)) for k, name in enumerate(response.classes))
        elif response.positive:
            y = indicator(target, response.positive)
        else:
            y = (target.values - response.centre) / response.scale
        design = design_of(columns, table.rows, self.features, self.scales)
        fit = FAMILIES[response.loss].data_fit(design, np.asarray(y), response, 1 / self.total_rows)
        workspace.objective = Penalized(fit, Ridge(self.penalty * table.rows / self.total_rows))
        del workspace.table
        return Facts({})


@dataclass(frozen=True)
class SumDerivatives(Request):
    x: Array

    def answer(self, workspace: Workspace) -> Facts:
        objective, x = workspace.objective, self.x
        value = np.asarray(objective.value(x))
        return Facts(
            {"value": value, "gradient": objective.gradient(x), "hessian": objective.hessian(x)}
        )


@dataclass(frozen=True)
class SumValue(Request):
    x: Array

    def answer(self, workspace: Workspace) -> Facts:
        # A step that overflows is only too long.
        return Facts({"value": np.asarray(np.fmin(workspace.objective.value(self.x), _HUGE))})


@dataclass(frozen=True)
class SumPearson(Request):
    """The sum of squared residuals, each over the variance that the loss assumes."""

    x: Array

    def answer(self, workspace: Workspace) -> Facts:
        fit = penalized(workspace).fit
        assert isinstance(fit, LinearObjective) and isinstance(fit.loss, ExponentialFamily)
        scores = fit.design.times(self.x) + fit.offset
        squares = (fit.loss.expected(scores) - fit.target) ** 2
        variances = np.maximum(fit.loss.variance(scores), 1 / _HUGE)
        return Facts({"pearson": np.asarray(np.fmin((squares / variances).sum(), _HUGE))})


@dataclass(frozen=True)
class CountMoved(Request):
    """How many rows' scores a step moves far, and how many it moves away from their targets."""

    step: Array

    def answer(self, workspace: Workspace) -> Facts:
        setbacks = penalized(workspace).fit.setbacks(self.step)
        tests = (np.abs(setbacks) > _MOVED, setbacks > _SET_BACK)
        return Facts({"rows": np.array([test.any(axis=1).sum() for test in tests], dtype=float)})


def penalized(workspace: Workspace) -> Penalized:
    """What `Encode` left."""
    assert isinstance(workspace.objective, Penalized)
    return workspace.objective
