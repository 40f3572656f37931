"""Compares the methods on one consensus problem, each with the steps that a grid search finds."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from dishopt.arrays import Array, norm
from dishopt.budget import Budget, read_budget
from dishopt.engine.job import Job
from dishopt.engine.memory import run_in_memory
from dishopt.engine.tuning import Tuning
from dishopt.launch.backends import memory_agents
from dishopt.launch.specs import AgentSpec
from dishopt.methods.base import Message, Mode
from dishopt.methods.consensus import StepInputs
from dishopt.methods.dish import Dish
from dishopt.methods.lockstep import run_round
from dishopt.methods.modes import ModeRule
from dishopt.methods.registry import METHODS
from dishopt.network.consensus import Consensus
from dishopt.objectives.base import LocalObjective
from dishopt.problems.planning import plan_of
from dishopt.reproduce.frame import Curve, Search

SEARCH = Search(threshold=1e-6, limit=4_000)
ERROR = "|x - x*| / |x0 - x*|"


class Fleet:
    def __init__(
        self, parts: Sequence[LocalObjective], stacked: LocalObjective, consensus: Consensus
    ) -> None:
        """`stacked` is sum_i f_i(x_i), as one function of all the agents' x."""
        self._parts, self._stacked, self._consensus = parts, stacked, consensus
        self._budget, self._zero = read_budget(), np.zeros(parts[0].dimension)
        self._pinned: dict[int, Curve] = {}
        self.optimum = self._zero
        for _ in range(30):  # the centralized solver: Newton's method
            hessian = np.sum([part.hessian(self.optimum) for part in parts], axis=0)
            gradient = np.sum([part.gradient(self.optimum) for part in parts], axis=0)
            self.optimum = self.optimum - np.linalg.solve(hessian, gradient)
        values = np.linalg.eigvalsh(stacked.hessian(np.zeros(stacked.dimension)))
        top = float(values[-1])
        self._survey = StepInputs(consensus.spectrum, float(values.mean()), top, top)

    def baselines(self) -> list[Curve]:
        rules = [ModeRule("gradient")] * len(self._parts)
        extra, diging, esom = (
            METHODS[m].choose_steps(self._survey) for m in ("extra", "diging", "esom")
        )
        esom["proximal"] = esom["mu"] / 8
        return [
            SEARCH.walk("EXTRA", partial(self._agents, "extra", rules), **extra),
            SEARCH.walk("DIGing", partial(self._agents, "diging", rules), **diging),
            SEARCH.walk("ESOM-0", partial(self._agents, "esom", rules), **esom),
        ]

    def pinned(self, newton: int) -> Curve:
        """DISH-K: the first K agents take Newton-type steps."""
        agents = len(self._parts)
        rules = [ModeRule("newton" if agent < newton else "gradient") for agent in range(agents)]
        if newton not in self._pinned:
            label = {0: "DISH-G", agents: "DISH-N"}.get(newton, f"DISH-{newton}")
            self._pinned[newton] = self._dish(label, rules)
        return self._pinned[newton]

    def switching(self, label: str, schedule: str, seed: int) -> Curve:
        return self._dish(label, Tuning(switch=(schedule,)).mode_rules(len(self._parts), seed))

    def untuned(self, job: Job) -> Curve:
        """Our own default method, with every agent in Newton mode, as a user would run it."""
        specs = [AgentSpec(f"agent-{agent}", 1.0, None) for agent in range(len(self._parts))]
        errors: list[float] = []
        run_in_memory(
            job,
            plan_of,
            memory_agents(specs),
            on_round=lambda turns: errors.append(self._error([vars(t.method)["x"] for t in turns])),
        ).checked()
        return SEARCH.trace("dish-edge, untuned", lambda: errors)

    def _dish(self, label: str, rules: Sequence[ModeRule]) -> Curve:
        """As in the paper, a Newton-type primal step has length 1."""
        kinds = {rule.primal for rule in rules} | {"mu"}
        start = {
            name: step
            for name, step in Dish.choose_steps(self._survey).items()
            if name != "newton_primal" and (name.split("_")[0] in kinds or rules[0].switch_rounds)
        }
        errors = partial(self._at_once, rules)
        if len(start) == 4:  # a mixed fleet begins between the two pure ones
            pure = [self.pinned(0).settings, self.pinned(len(rules)).settings]
            start = {**pure[1], **pure[0]}
            axes = {name: [step] for name, step in start.items()}
            axes["mu"] = [start["mu"] / 2**k for k in range(4)]
            axes["gradient_dual"] = [start["gradient_dual"] / 2**k for k in range(4, -1, -1)]
            start = dict(SEARCH.grid(label, errors, **axes).settings)
        best = SEARCH.walk(label, errors, **start)
        return SEARCH.trace(label, partial(self._agents, "dish", rules), **best.settings)

    def _agents(self, name: str, rules: Sequence[ModeRule], **steps: float) -> Iterator[float]:
        steps, zero = steps | {"newton_primal": 1.0}, self._zero
        methods = [
            METHODS[name](part, self._consensus.row(agent), zero, zero, steps)
            for agent, part in enumerate(self._parts)
        ]
        for k in itertools.count():
            yield self._error([method.x for method in methods])
            run_round(methods, [rule.choose(k, self._budget, methods[0], 0) for rule in rules])

    def _at_once(self, rules: Sequence[ModeRule], **steps: float) -> Iterator[float]:
        fleet = _StackedDish(self._stacked, self._consensus, steps)
        periods = {rule.switch_rounds for rule in rules} - {0}
        for k in itertools.count():
            yield self._error(fleet.x.reshape(len(rules), -1))
            if not k or any(k % period == 0 for period in periods):
                fleet.follow(rules, k, self._budget)
            fleet.advance({})

    def _error(self, points: Sequence[Array] | Array) -> float:
        return norm(np.subtract(points, self.optimum)) / norm(np.tile(self.optimum, len(points)))


class _StackedDish(Dish):
    """All agents in one state machine, which makes the search many times faster.

    A gradient-type step is a Newton-type step whose block of H + mu I is the identity.
    """

    def __init__(self, f: LocalObjective, consensus: Consensus, steps: dict[str, float]) -> None:
        super().__init__(f, {}, np.zeros(f.dimension), np.zeros(f.dimension), steps)
        self._laplacian, self._given = consensus.laplacian.toarray(), steps
        self.send(Mode(newton_primal=True, newton_dual=True))

    def follow(self, rules: Sequence[ModeRule], round_number: int, budget: Budget) -> None:
        modes = [rule.choose(round_number, budget, self, 0).newton_primal for rule in rules]
        self._newton, given = np.repeat(modes, len(self.x) // len(rules)), self._given.get
        primal = np.where(self._newton, 1.0, given("gradient_primal", 0.0))
        dual = np.where(self._newton, given("newton_dual", 0.0), given("gradient_dual", 0.0))
        self.steps = self._given | {"newton_primal": primal, "newton_dual": dual}  # type: ignore[assignment]
        self._scaling = self._solve = None

    def laplacian(self, name: str, own: Array, letters: dict[int, Message]) -> Array:
        return np.ravel(self._laplacian @ own.reshape(len(self._laplacian), -1))

    def _hessian(self) -> Array:
        blocks = super()._hessian() * self._newton if self._newton.any() else 0.0
        return np.asarray(blocks + np.diag((1 - self.steps["mu"]) * ~self._newton))
