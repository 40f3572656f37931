"""A problem with slack nodes as a connected, strictly convex one, and the way back.

With conductances w = 1 / quadratic, an edge carries -w (linear + y_tail - y_head) at the prices y.
Each step below keeps those equations and the balance of every node, so nothing is approximated.
"""

from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.errors import InputError
from dishopt.network.incidence import Incidence
from dishopt.problems.flow.elimination import Elimination, EliminationError
from dishopt.problems.flow.problem import FlowEdge, FlowProblem


class Reduction:
    """`problem` is what the agents solve. `expand` gives the original's flows and prices."""

    def __init__(self, original: FlowProblem) -> None:
        self._original, network, costs = original, original.network, original.costs
        self._tied = tied = costs.quadratic == 0
        self._conductances = np.divide(1, costs.quadratic, np.zeros(len(tied)), where=~tied)
        self._ties = ties = _Ties(original, tied)
        groups = ties.groups
        self._merged = merged = Incidence(
            int(groups.max()) + 1, groups[network.tails], groups[network.heads]
        )
        supplies = np.array([original.supplies.get(node, 0.0) for node in original.nodes])
        self._supplies = np.append(supplies, -supplies.sum())
        # What flows when all merged nodes have one price, as a phase shift makes it.
        self._forced = -self._conductances * (costs.linear + network.drop(ties.offsets))
        left = np.bincount(groups, self._supplies) - merged.outflow(self._forced)
        self._ground = int(groups[-1])
        try:
            self._elimination = Elimination(merged, self._conductances, left, self._ground)
        except EliminationError as error:
            bus = [*original.nodes][(groups == error.node).argmax()]
            raise InputError(
                f"The reactances around bus {bus} of {original.name} {error.fault}: check the "
                "negative ones."
            ) from None
        self.problem = self._reduced()

    def expand(self, prices: Array) -> tuple[Array, Array]:
        kept, network = self._elimination.kept, self._original.network
        merged = self._elimination.prices(prices[: len(kept)] - prices[kept.index(self._ground)])
        flows = self._forced - self._conductances * self._merged.drop(merged)
        if self._tied.any():
            left = self._supplies - np.append(network.outflow(flows), 0)
            flows[self._tied] = self._ties.flows(left)[: self._tied.sum()]
        return flows, (merged[self._ties.groups] + self._ties.offsets)[:-1]

    def _reduced(self) -> FlowProblem:
        original, rest = self._original, self._elimination
        supplies = {str(node): rest.supplies[node] for node in rest.kept}
        ground = str(self._ground)
        supplies[ground] = -sum(value for node, value in supplies.items() if node != ground)
        edges = [FlowEdge(str(a), str(b), quadratic=1 / w) for a, b, w in rest.edges()]
        notes = {
            "branches without reactance form a loop, whose flows are not determined. They are "
            "shared as if those branches had equal reactances": self._ties.looped,
            f"the coordinator eliminated {rest.count} of its {len(original.nodes)} buses, for "
            "negative reactances. The agents solved the rest": rest.count > len(original.nodes) / 2,
        }
        warnings = [f"{original.name}: {note}." for note, applies in notes.items() if applies]
        return FlowProblem(
            tuple(edges) or (FlowEdge(ground, "idle"),),  # agents need an edge, if only an idle one
            supplies,
            name=original.name,
            warnings=(*original.warnings, *warnings),
        )


class _Ties:
    """Edges that fix a difference of prices: those with no quadratic cost, and one from each slack
    to an added last node, whose price is 0. Tied nodes merge, which also joins the islands.
    """

    def __init__(self, problem: FlowProblem, tied: Array) -> None:
        network, slacks = problem.network, [problem.nodes[node] for node in problem.slacks]
        self._network = ties = Incidence(
            network.nodes + 1,
            np.r_[network.tails[tied], slacks],
            np.r_[network.heads[tied], [network.nodes] * len(slacks)],
        )
        self.groups = ties.islands()
        last = network.nodes - np.unique(self.groups[::-1], return_index=True)[1]
        self._free = np.setdiff1d(np.arange(ties.nodes), last)
        self.looped = len(ties.tails) > len(self._free)
        self._factors = self._factorize()
        drops = np.r_[-problem.costs.linear[tied], list(problem.slacks.values())]
        self.offsets = self._potentials(ties.outflow(drops))
        """Each node's price, less that of the last node of its group."""
        if (misfit := abs(ties.drop(self.offsets) - drops)).max() > 1e-9 * abs(drops).max():
            bus = [*problem.nodes][ties.tails[misfit.argmax()]]
            raise InputError(
                f"Branches without reactance give bus {bus} of {problem.name} two different "
                "angles: give one of them a reactance."
            )

    def flows(self, supplies: Array) -> Array:
        """The smallest that meet the supplies."""
        return self._network.drop(self._potentials(supplies))

    def _factorize(self) -> Any:
        from scipy.sparse import csgraph, linalg

        laplacian: Any = csgraph.laplacian(
            self._network.adjacency(np.ones(len(self._network.tails)))
        )
        return linalg.splu(laplacian.tocsr()[self._free][:, self._free].tocsc())

    def _potentials(self, supplies: Array) -> Array:
        potentials = np.zeros(len(supplies))
        potentials[self._free] = self._factors.solve(supplies[self._free])
        return potentials
