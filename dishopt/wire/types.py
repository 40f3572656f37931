"""Every type that may cross the wire or be stored. Each has a message of its own name in proto/.

The codec builds no class that is not listed here, wherever its source file lies.
"""

from dishopt.data.agreement import Outline
from dishopt.data.cleaning import Selection
from dishopt.data.encoding import Feature
from dishopt.data.file import File, Layout
from dishopt.data.summary import ColumnSummary, Variety
from dishopt.data.table import Column, SparseBlock, Table
from dishopt.engine.checkpoint import Checkpoint
from dishopt.engine.job import Job, Options
from dishopt.engine.protocol import (
    Answer,
    Command,
    Facts,
    Failure,
    Member,
    Neighbour,
    Progress,
    Stamp,
    Start,
)
from dishopt.engine.result import AgentReport, ModeChange, Result, RunInfo, Sample
from dishopt.engine.tuning import Tuning
from dishopt.families.base import Response
from dishopt.methods.flow import Border, FlowSteps, Region
from dishopt.methods.modes import ModeRule
from dishopt.models.equation import Equation, StdErrors
from dishopt.models.model import Model, SoftmaxModel
from dishopt.network.incidence import Incidence
from dishopt.network.topology import Edge, Graph
from dishopt.objectives.edge_costs import EdgeCosts
from dishopt.problems.columns.problem import ColumnProblem
from dishopt.problems.columns.requests import (
    Block,
    ColumnRecipe,
    MatchRows,
    ReadBlock,
    RecoverCoefficients,
    ScoreRows,
    TakeDual,
)
from dishopt.problems.consensus.requests import ConsensusRecipe, Probe
from dishopt.problems.custom.problem import CustomProblem, CustomSolution
from dishopt.problems.custom.requests import LoadPlugin
from dishopt.problems.flow.problem import EdgeFlow, FlowEdge, FlowProblem, FlowSolution
from dishopt.problems.flow.requests import FlowRecipe
from dishopt.problems.rows.problem import FitProblem, Source
from dishopt.problems.rows.requests import (
    CountMoved,
    DescribeSite,
    Description,
    Encode,
    ReadSite,
    SiteOutline,
    SumDerivatives,
    SumPearson,
    SumValue,
    TakeRows,
)

_JOBS = (
    Job,
    Options,
    Tuning,
    Graph,
    Edge,
    FitProblem,
    ColumnProblem,
    FlowProblem,
    FlowEdge,
    CustomProblem,
)
_DATA = (Source, File, Layout, Selection, Table, Column, SparseBlock)
_RESULTS = (Result, RunInfo, Sample, AgentReport, ModeChange, Checkpoint)
_SOLUTIONS = (
    Model,
    SoftmaxModel,
    Equation,
    StdErrors,
    Feature,
    FlowSolution,
    EdgeFlow,
    CustomSolution,
)
_SESSION = (Member, Stamp, Command, Start, Neighbour, ModeRule, Answer)
# From the coordinator to an agent.
_REQUESTS = (
    *(Probe, LoadPlugin),
    *(TakeRows, ReadSite, DescribeSite, Encode, Response),
    *(SumDerivatives, SumValue, SumPearson, CountMoved),
    *(ReadBlock, MatchRows, ScoreRows, TakeDual, RecoverCoefficients),
)
_RECIPES = (
    ConsensusRecipe,
    ColumnRecipe,
    FlowRecipe,
    Region,
    Border,
    FlowSteps,
    Incidence,
    EdgeCosts,
)
# From an agent to the coordinator.
_REPLIES = (
    Facts,
    Progress,
    Failure,
    SiteOutline,
    Outline,
    Variety,
    Description,
    ColumnSummary,
    Block,
)

TYPES: dict[str, type] = {
    kind.__name__: kind
    for group in (_JOBS, _DATA, _RESULTS, _SOLUTIONS, _SESSION, _REQUESTS, _RECIPES, _REPLIES)
    for kind in group
}
