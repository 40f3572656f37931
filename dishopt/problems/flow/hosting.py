"""Which agent holds which part of a flow network."""

from collections import defaultdict

import numpy as np

from dishopt.arrays import Array
from dishopt.methods.flow import Border, Region
from dishopt.network.incidence import Incidence
from dishopt.network.topology import Edge, Graph
from dishopt.problems.flow.problem import FlowProblem


class Hosting:
    """An agent hosts a block of nodes, and owns the edges that leave them."""

    def __init__(self, problem: FlowProblem, agents: int) -> None:
        self._problem, network = problem, problem.network
        hosts = network.hosts(agents)
        owners, receivers = hosts[network.tails], hosts[network.heads]
        self.nodes = [np.flatnonzero(hosts == agent) for agent in range(agents)]
        self.edges = [np.flatnonzero(owners == agent) for agent in range(agents)]
        self._crossing: list[dict[int, list[int]]] = [defaultdict(list) for _ in range(agents)]
        for edge in np.flatnonzero(owners != receivers).tolist():
            self._crossing[owners[edge]][int(receivers[edge])].append(edge)
        pairs = {(min(a, b), max(a, b)) for a in range(agents) for b in self._crossing[a]}
        # Agents without a node keep in step through empty messages.
        pairs |= {(agent - 1, agent) for agent in range(network.nodes, agents)}
        self.graph = Graph(agents, tuple(Edge(*pair) for pair in sorted(pairs)))
        self._neighbours: list[list[int]] = [[] for _ in range(agents)]
        for first, second in sorted(pairs):
            self._neighbours[first].append(second)
            self._neighbours[second].append(first)

    def region(self, agent: int) -> Region:
        problem, network = self._problem, self._problem.network
        tails, heads = network.tails, network.heads
        shared = []
        for other in self._neighbours[agent]:
            out = np.array(self._crossing[agent][other], dtype=int)
            back = np.array(self._crossing[other][agent], dtype=int)
            here, there = np.union1d(tails[out], heads[back]), np.union1d(heads[out], tails[back])
            shared.append((other, here, out, there, back))
        nodes = np.concatenate([self.nodes[agent], *(there for *_, there, _ in shared)])
        edges = np.concatenate([self.edges[agent], *(back for *_, back in shared)])
        node_at, edge_at = _places(nodes, network.nodes), _places(edges, len(tails))
        return Region(
            Incidence(len(nodes), node_at[tails[edges]], node_at[heads[edges]]),
            problem.balanced_supplies[self.nodes[agent]],
            problem.costs.take(self.edges[agent]),
            tuple(
                Border(other, node_at[here], edge_at[out], node_at[there], edge_at[back])
                for other, here, out, there, back in shared
            ),
        )


def _places(chosen: Array, count: int) -> Array:
    places = np.empty(count, dtype=int)
    places[chosen] = np.arange(len(chosen))
    return places
