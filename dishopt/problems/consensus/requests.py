"""All that a consensus problem can ask of an agent."""

from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.engine.protocol import Facts, Recipe, Request, Workspace
from dishopt.methods.base import Method
from dishopt.methods.registry import METHODS
from dishopt.objectives.base import top_curvature


@dataclass(frozen=True)
class Probe(Request):
    """Asks for the gradient and the size of the curvature at a point."""

    x: Array
    top_curvature: bool

    def answer(self, workspace: Workspace) -> Facts:
        objective = workspace.objective
        top = top_curvature(objective, self.x)[0] if self.top_curvature else 0.0
        curvature = np.array([objective.mean_curvature(self.x), top])
        return Facts({"gradient": objective.gradient(self.x), "curvature": curvature})


@dataclass(frozen=True)
class ConsensusRecipe(Recipe):
    method: str
    weights: dict[int, float]
    x: Array
    dual: Array
    steps: dict[str, float]

    def build(self, workspace: Workspace) -> Method:
        return METHODS[self.method](
            workspace.objective, self.weights, self.x, self.dual, self.steps
        )
