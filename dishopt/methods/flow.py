"""Network flow: Algorithm 2 of the paper (`dish`), and its alternating form (`dish-alt`)."""

import math
from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array, Payload
from dishopt.methods.base import Message, Method, Mode
from dishopt.network.incidence import Incidence
from dishopt.objectives.edge_costs import EdgeCosts

FLOW_METHODS = ("dish-alt", "dish")
# A mode at the very end of the range that the steps are chosen for would grow before it decays.
_MARGIN = 1.02


@dataclass(frozen=True)
class Border:
    """What an agent shares with one neighbour, in an order that both know."""

    neighbour: int
    own_nodes: Array
    own_edges: Array
    their_nodes: Array
    their_edges: Array


@dataclass(frozen=True)
class Region:
    """An agent's nodes and the edges that leave them, then its neighbours' that touch those."""

    network: Incidence
    supplies: Array
    """Of its own nodes."""
    costs: EdgeCosts
    """Of its own edges."""
    borders: tuple[Border, ...] = ()


@dataclass(frozen=True)
class FlowSteps:
    alternating: bool
    primal: Array
    """a: one number, or one for each own edge."""
    dual: Array
    """b: one number, or one for each own node."""
    literal: bool
    """Whether p is the paper's own. If not, it is 1 over a running estimate of f''."""


def choose_steps(alternating: bool, gap: float, caution: float) -> tuple[float, float]:
    """Our own rule for a and b, from the smallest non-zero eigenvalue of Q E P E'.

    Its largest is at most 2.
    """
    if not alternating:  # the roots solve r^2 - r + b e = 0 for each eigenvalue e
        return caution, caution * min(0.49, 1 / (2 + 2 * gap))
    # The alternating form is the heavy-ball method, with momentum 1 - a and step a b.
    high, low = math.sqrt(2 * _MARGIN / caution), math.sqrt(gap / _MARGIN)
    return 4 * high * low / (high + low) ** 2, 1 / (high * low)


class FlowMethod(Method):
    """x+ = x - a p (f'(x) + y_tail - y_head),  y+ = y + b q (outflow of x - supply).

    A Newton edge has p = 1 / f''(x), a gradient edge p = 1, and q is 1 over the sum of p at a
    node. The alternating form takes the outflow of x+. An edge's owner sends what the other end
    needs in order to compute x+ too, so either form is one exchange a round.
    """

    def __init__(
        self, region: Region, steps: FlowSteps, flows: Array, prices: Array, curvature: Array
    ) -> None:
        self._region, self._steps = region, steps
        self.flows, self.prices, self._curvature = flows, prices, curvature
        self._before = flows, region.costs.slope(flows)

    def send(self, mode: Mode) -> dict[int, Payload]:
        return self.begin(mode.newton_primal)

    def begin(self, newton: bool | Array) -> dict[int, Payload]:
        """`send`, with one mode for all its edges or one for each."""
        slopes = self._region.costs.slope(self.flows)
        p = self._literal_scaling(newton) if self._steps.literal else self._scaling(newton, slopes)
        self._edges = np.array([self.flows, slopes, p, self._steps.primal * p])
        return {
            border.neighbour: {
                "prices": self.prices[border.own_nodes],
                "edges": self._edges[:, border.own_edges],
            }
            for border in self._region.borders
        }

    def advance(self, messages: dict[int, Message]) -> None:
        region, own_edges, own_nodes = self._region, len(self.flows), len(self.prices)
        network = region.network
        edges, prices = np.empty((4, len(network.tails))), np.empty(network.nodes)
        edges[:, :own_edges], prices[:own_nodes] = self._edges, self.prices
        for border in region.borders:
            message = messages[border.neighbour]
            prices[border.their_nodes] = message.read("prices", border.their_nodes.shape)
            edges[:, border.their_edges] = message.read("edges", (4, len(border.their_edges)))
        flows, slopes, p, lengths = edges
        moved = flows - lengths * (slopes + network.drop(prices))
        excess = network.outflow(moved if self._steps.alternating else flows)[:own_nodes]
        q = 1 / network.degrees(p)[:own_nodes]
        self.prices = self.prices + self._steps.dual * q * (excess - region.supplies)
        self.flows = moved[:own_edges]

    def snapshot(self) -> Payload:
        return {"flows": self.flows, "prices": self.prices, "curvature": self._curvature}

    def _literal_scaling(self, newton: bool | Array) -> Array:
        if not np.any(newton):
            return np.ones_like(self.flows)
        return np.where(newton, 1 / self._region.costs.curvature(self.flows), 1.0)

    def _scaling(self, newton: bool | Array, slopes: Array) -> Array:
        costs, a = self._region.costs, self._steps.primal
        if costs.congested:
            found = costs.curvature(self.flows) if np.all(newton) else self._secant(slopes)
            self._before = self.flows, slopes
            if self._steps.alternating:
                # Momentum resonates with a scaling that swings, so the estimate follows more
                # slowly than the flows. Its floor keeps a step from overshooting.
                found = np.maximum(a * found, self._curvature + a / 4 * (found - self._curvature))
            self._curvature = found
        return np.asarray(1 / self._curvature)

    def _secant(self, slopes: Array) -> Array:
        """f'' from the last two slopes, where they differ by more than rounding."""
        costs, (old_flows, old_slopes) = self._region.costs, self._before
        change = slopes - old_slopes
        clear = np.abs(change) > 1e-10 * (np.abs(slopes) + np.abs(costs.linear))
        found = np.divide(change, self.flows - old_flows, out=self._curvature.copy(), where=clear)
        return np.asarray(np.maximum(found, costs.quadratic))
