"""Kron reduction: removes nodes, star to mesh, until every conductance is positive."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from dishopt.arrays import Array
from dishopt.network.incidence import Incidence

_ROUNDING = 1e-12  # a sum this far below its terms is 0
_PIVOT = 1e-3  # dividing by a sum this far below its terms loses digits, so others go first
_MESH_EDGES = 20_000_000  # in all, which bounds the time and the memory


class EliminationError(Exception):
    def __init__(self, node: int, fault: str = "cancel, so that the flows have no one answer"):
        self.node, self.fault = node, fault


class Elimination:
    """A node whose conductances w sum to d leaves w_a w_b / d between each two of its neighbours,
    and the share w_a / d of its supply to each.
    """

    def __init__(
        self, network: Incidence, conductances: Array, supplies: Array, ground: int
    ) -> None:
        """The node `ground` is always kept."""
        self.supplies: list[float] = supplies.tolist()
        self._ground, self._budget = ground, _MESH_EDGES
        self._links: dict[int, dict[int, float]] = {node: {} for node in range(network.nodes)}
        self._steps: list[tuple[int, dict[int, float], float]] = []
        self._negative: deque[tuple[int, int]] = deque()
        ends = network.tails.tolist(), network.heads.tolist()
        for tail, head, conductance in zip(*ends, conductances.tolist(), strict=True):
            if tail != head:
                self._join(tail, head, conductance)
        while self._negative:
            a, b = self._negative[0]
            if self._links.get(a, {}).get(b, 0) < 0:
                self._eliminate(self._choose(a, b))
            else:
                self._negative.popleft()
        self.kept, self.count = list(self._links), len(self._steps)
        self._require_connected()

    def edges(self) -> Iterator[tuple[int, int, float]]:
        """The ends and the conductance of each edge that is left."""
        return ((a, b, w) for a, links in self._links.items() for b, w in links.items() if a < b)

    def prices(self, kept: Array) -> Array:
        """Of all the nodes, from those of the kept ones."""
        prices = np.zeros(len(self.supplies))
        prices[self.kept] = kept
        found = prices.tolist()
        for node, shares, drop in reversed(self._steps):
            found[node] = sum(share * found[other] for other, share in shares.items()) - drop
        return np.array(found)

    def _choose(self, a: int, b: int) -> int:
        """The node to remove for a negative edge: one of its ends, or a neighbour of both.

        Removing only ends can spread the sign through the whole network. Removing a neighbour of
        both puts a positive edge in parallel. The node with the fewest neighbours goes first.
        """
        links = self._links
        ends, near_a, near_b = {a, b}, links[a].keys(), links[b].keys()
        # A node whose conductances sum to less than 0 must go in any case.
        for nodes in ({n for n in ends if sum(links[n].values()) < 0}, ends | (near_a & near_b)):
            for node in sorted(nodes - {self._ground}, key=lambda n: (len(links[n]), n)):
                if self._pivot(node) >= _PIVOT:
                    return node
        best = max(sorted((near_a | near_b) - {self._ground}), key=self._pivot)
        if self._pivot(best) < _ROUNDING:
            raise EliminationError(best)
        return best

    def _pivot(self, node: int) -> float:
        """The sum of its conductances, relative to its terms."""
        conductances = self._links[node].values()
        return abs(sum(conductances)) / sum(map(abs, conductances))

    def _eliminate(self, node: int) -> None:
        star = self._links.pop(node)
        self._budget -= len(star) ** 2 // 2
        if self._budget < 0:
            raise EliminationError(node, "are negative too often to be eliminated")
        total, neighbours = sum(star.values()), list(star)
        shares = {other: conductance / total for other, conductance in star.items()}
        for place, other in enumerate(neighbours):
            del self._links[other][node]
            self.supplies[other] += shares[other] * self.supplies[node]
            for earlier in neighbours[:place]:
                self._join(earlier, other, star[earlier] * shares[other])
        self._steps.append((node, shares, self.supplies[node] / total))

    def _join(self, a: int, b: int, conductance: float) -> None:
        total = self._links[a].get(b, 0.0) + conductance
        if abs(total) > _ROUNDING * abs(conductance):
            self._links[a][b] = self._links[b][a] = total
            if total < 0:
                self._negative.append((a, b))
        elif b in self._links[a]:
            del self._links[a][b], self._links[b][a]

    def _require_connected(self) -> None:
        """Conductances that cancel leave no edge."""
        ends = np.array([(a, b) for a, b, _ in self.edges()], dtype=int).reshape(-1, 2)
        islands = Incidence(len(self.supplies), *ends.T).islands()
        for node in self.kept:
            if islands[node] != islands[self._ground]:
                raise EliminationError(node)
