"""The published methods that the paper compares DISH with.

Each is written with a multiplier y whose sum over the agents is zero. At the optimum y = -g, so
a warm epoch resumes them as it does DISH.
"""

import math
from collections.abc import Callable

import numpy as np

from dishopt.arrays import Array, Payload
from dishopt.methods import curvature
from dishopt.methods.base import Message, Mode
from dishopt.methods.consensus import ConsensusMethod, StepInputs

_MARGIN = 0.9  # of the longest step that is stable on a quadratic


def _gradient_step(inputs: StepInputs, stable: float) -> dict[str, float]:
    top = inputs.fleet_top_curvature or inputs.mean_curvature
    return {"step": inputs.caution * (inputs.primal_step or _MARGIN * stable / top)}


class Extra(ConsensusMethod):
    """EXTRA (Shi, Ling, Wu and Yin), with (I + Z) / 2 as its second mixing matrix.

    x+ = x - W x - a (g + y),  y+ = y + W x / (2 a).
    """

    @staticmethod
    def choose_steps(inputs: StepInputs) -> dict[str, float]:
        return _gradient_step(inputs, 2 - 0.75 * inputs.spectrum[1])

    def send(self, mode: Mode) -> dict[int, Payload]:
        payload = {"x": self.x}
        return dict.fromkeys(self.weights, payload)

    def advance(self, messages: dict[int, Message]) -> None:
        step, spread = self.steps["step"], self.laplacian("x", self.x, messages)
        self.x = self.x - spread - step * (self.gradient + self.dual)
        self.dual = self.dual + spread / (2 * step)
        self.gradient = self.objective.gradient(self.x)


class Diging(ConsensusMethod):
    """DIGing (Nedic, Olshevsky and Shi). t = g + y tracks the agents' mean gradient.

    x+ = x - W x - a t,  y+ = y - W t.
    """

    @staticmethod
    def choose_steps(inputs: StepInputs) -> dict[str, float]:
        return _gradient_step(inputs, (2 - inputs.spectrum[1]) ** 2 / 2)

    def send(self, mode: Mode) -> dict[int, Payload]:
        payload = {"x": self.x, "tracker": self.gradient + self.dual}
        return dict.fromkeys(self.weights, payload)

    def advance(self, messages: dict[int, Message]) -> None:
        tracker = self.gradient + self.dual
        self.x = self.x - self.laplacian("x", self.x, messages) - self.steps["step"] * tracker
        self.dual = self.dual - self.laplacian("tracker", tracker, messages)
        self.gradient = self.objective.gradient(self.x)


class Esom(ConsensusMethod):
    """ESOM-0 (Mokhtari, Shi, Ling and Ribeiro). Its proximal weight is 1 / a.

        x+ = x - (H + (1 / a + 2 mu (1 - z_ii)) I)^-1 (g + y + mu W x),  y+ = y + mu W x+

    The dual step waits for the next round's messages, so a round is one exchange.
    """

    _solve: Callable[[Array], Array] | None = None
    _moved = False

    @staticmethod
    def choose_steps(inputs: StepInputs) -> dict[str, float]:
        scale = inputs.mean_curvature
        proximal = 1 / inputs.primal_step if inputs.primal_step else 1e-6 * scale
        # A proximal weight that starts near zero would gain nothing from being doubled.
        proximal += (1 / inputs.caution - 1) * inputs.fleet_top_curvature
        mu = inputs.mu or 0.15 * scale / math.sqrt(math.prod(inputs.spectrum))
        return {"proximal": proximal, "mu": mu}

    def send(self, mode: Mode) -> dict[int, Payload]:
        payload = {"x": self.x}
        return dict.fromkeys(self.weights, payload)

    def advance(self, messages: dict[int, Message]) -> None:
        pull = self.steps["mu"] * self.laplacian("x", self.x, messages)
        if self._moved:
            self.dual = self.dual + pull
        if self._solve is None or not self.objective.quadratic:
            shift = self.steps["proximal"] + 2 * self.steps["mu"] * sum(self.weights.values())
            matrix = curvature.add(self.objective.hessian(self.x), np.asarray(shift))
            self._solve = curvature.inverse(matrix)
        self.x, self._moved = self.x - self._solve(self.gradient + self.dual + pull), True
        self.gradient = self.objective.gradient(self.x)
