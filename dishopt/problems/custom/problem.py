"""The problem `minimize sum_i f_i(x)` for a researcher's own functions. No code travels."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.engine.job import Problem
from dishopt.engine.result import Listing, Solution
from dishopt.errors import require
from dishopt.sheets import write_csv


@dataclass(frozen=True)
class CustomProblem(Problem):
    plugin: str
    x0: tuple[float, ...]
    parameters: str = "{}"
    """A JSON object."""

    def __post_init__(self) -> None:
        require(self.plugin, "Name the plug-in that makes the agents' objectives.")
        require(
            self.x0 and all(map(math.isfinite, self.x0)), "x0 must be one or more finite numbers."
        )
        try:
            parameters = json.loads(self.parameters)
        except (ValueError, RecursionError):
            parameters = None
        require(isinstance(parameters, dict), "The parameters must be a JSON object.")

    @property
    def sites(self) -> tuple[str, ...]:
        """No other agent can take over an agent's term of the sum."""
        return (self.plugin,)


@dataclass(frozen=True)
class ObjectProblem(CustomProblem):
    """For the memory backend alone: it has no message."""

    objectives: tuple[Any, ...] = ()


@dataclass(frozen=True)
class CustomSolution(Solution):
    minimizer: tuple[float, ...]

    @property
    def x(self) -> Array:
        return np.array(self.minimizer)

    def listings(self) -> list[Listing]:
        return [Listing("Minimizer", ("index", "x"), [*enumerate(self.minimizer)])]

    def to_json(self) -> dict[str, Any]:
        return {"x": list(self.minimizer)}

    def save(self, folder: Path) -> None:
        write_csv(folder / "x.csv", ("index", "x"), enumerate(self.minimizer))
