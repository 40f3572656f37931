"""Which request may follow which. Under a policy, one that is not listed here is refused."""

from enum import Enum, auto

from dishopt.disclosure.policy import RefusalError
from dishopt.problems.columns import requests as columns
from dishopt.problems.consensus.requests import ConsensusRecipe, Probe
from dishopt.problems.custom.requests import LoadPlugin, TakeObject
from dishopt.problems.flow.requests import FlowRecipe
from dishopt.problems.rows import requests as rows
from dishopt.problems.rows.fold_requests import DrawFolds, ScoreFolds, SumFolds
from dishopt.problems.summaries.requests import CountBins, ScoreSite, TabulateSite


class Stage(Enum):
    """What the workspace holds."""

    EMPTY = auto()
    UPLOADED = auto()
    """The client's own data, to which no rule applies."""
    READ = auto()
    DESCRIBED = auto()
    FOLDED = auto()
    ENCODED = auto()
    SCORED = auto()
    BLOCK_READ = auto()
    BLOCK_MATCHED = auto()
    BLOCK_ENCODED = auto()
    PLUGIN = auto()
    ENDED = auto()


_ROUNDS = (Probe, ConsensusRecipe)
_SUMMARIES = (rows.CountLevels, rows.CountBelow, rows.DescribeProducts, rows.WeighFeatures)
_SUMS = (
    *(rows.SumDerivatives, rows.SumIntercepts, rows.SetTheta, rows.SumStatistics),
    *(rows.SetPenalty, SumFolds, ScoreFolds),
)
_BY_COLUMNS = (
    *(columns.ScoreRows, columns.TakeDual),
    *(columns.RecoverCoefficients, columns.ColumnRecipe),
)
_MOVES: dict[Stage, dict[type, Stage]] = {
    Stage.EMPTY: {
        **dict.fromkeys((rows.TakeRows, TakeObject, FlowRecipe), Stage.UPLOADED),
        rows.ReadSite: Stage.READ,
        ScoreSite: Stage.SCORED,
        columns.ReadBlock: Stage.BLOCK_READ,
        LoadPlugin: Stage.PLUGIN,
    },
    Stage.READ: {rows.DescribeSite: Stage.DESCRIBED, TabulateSite: Stage.ENDED},
    Stage.DESCRIBED: {rows.Encode: Stage.ENCODED, DrawFolds: Stage.FOLDED},
    Stage.FOLDED: {rows.Encode: Stage.ENCODED},
    Stage.SCORED: {CountBins: Stage.ENDED},
    Stage.BLOCK_READ: {columns.MatchRows: Stage.BLOCK_MATCHED},
    Stage.BLOCK_MATCHED: {rows.Encode: Stage.BLOCK_ENCODED},
}
_STAYS: dict[Stage, tuple[type, ...]] = {
    Stage.UPLOADED: (
        *(*_SUMMARIES, DrawFolds, rows.Encode),
        *(*_SUMS, *_BY_COLUMNS, *_ROUNDS, FlowRecipe),
    ),
    Stage.DESCRIBED: _SUMMARIES,
    Stage.ENCODED: (*_SUMS, *_ROUNDS),
    Stage.BLOCK_ENCODED: (*_BY_COLUMNS, *_ROUNDS),
    Stage.PLUGIN: _ROUNDS,
}


def stage_after(stage: Stage, step: object) -> Stage:
    """By the exact type of the request or recipe, since a subclass may send something else."""
    if type(step) in _STAYS.get(stage, ()):
        return stage
    if following := _MOVES.get(stage, {}).get(type(step)):
        return following
    raise out_of_order(step)


def out_of_order(step: object) -> RefusalError:
    return RefusalError(
        "usual_requests",
        f"it was sent {type(step).__name__}, which no job that it knows sends in that way. Run "
        "the same version of dishopt at the coordinator and at the site.",
    )
