"""All that a flow problem can ask of an agent."""

from dataclasses import dataclass

from dishopt.arrays import Array
from dishopt.engine.protocol import Recipe, Workspace
from dishopt.methods.base import Method
from dishopt.methods.flow import FlowMethod, FlowSteps, Region


@dataclass(frozen=True)
class FlowRecipe(Recipe):
    region: Region
    steps: FlowSteps
    flows: Array
    prices: Array
    curvature: Array

    def build(self, workspace: Workspace) -> Method:
        return FlowMethod(self.region, self.steps, self.flows, self.prices, self.curvature)
