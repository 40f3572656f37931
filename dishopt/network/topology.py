"""Who talks to whom."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any

from dishopt.errors import InputError, require_choice

if TYPE_CHECKING:
    import networkx as nx

TOPOLOGIES = ("auto", "ring", "path", "star", "complete", "grid", "regular", "erdos-renyi")
_AUTO_DEGREE = 4
_DRAWS = 200


@dataclass(frozen=True)
class Edge:
    first: int
    second: int


@dataclass(frozen=True)
class Graph:
    """An undirected graph on the agents 0 .. nodes - 1."""

    nodes: int
    edges: tuple[Edge, ...] = ()

    def __post_init__(self) -> None:
        for edge in self.edges:
            low, high = sorted((edge.first, edge.second))
            if not 0 <= low < high < self.nodes:
                raise InputError(
                    f"The edge {edge.first}-{edge.second} must join two of the "
                    f"{self.nodes} agents, numbered from 0."
                )

    @classmethod
    def of(cls, graph: nx.Graph[Any]) -> Graph:
        """Numbers the nodes in their order, and drops directions, loops and repeated edges."""
        import networkx as nx

        simple: nx.Graph[Any] = nx.Graph(graph)
        if not simple:
            raise InputError("The graph has no nodes.")
        first = next(iter(simple))
        reached = nx.node_connected_component(simple, first)
        for node in simple:
            if node not in reached:
                raise InputError(
                    f"The graph is disconnected: no path joins node {first} and node {node}."
                )
        index = {node: position for position, node in enumerate(simple)}
        pairs = sorted(sorted((index[a], index[b])) for a, b in simple.edges if a != b)
        return cls(len(index), tuple(Edge(*pair) for pair in pairs))


def parse_topology(topology: str) -> tuple[str, float | None]:
    """Splits "regular:4" or "erdos-renyi:0.3" into the family and its parameter."""
    family, _, text = topology.partition(":")
    require_choice("topology", family, TOPOLOGIES)
    if not text:
        return family, None
    if family == "regular" and text.isdecimal():
        return family, int(text)
    if family == "erdos-renyi" and text.replace(".", "", 1).isdecimal() and 0 < float(text) <= 1:
        return family, float(text)
    raise InputError(
        f"Cannot read the topology {topology!r}: only regular:DEGREE and "
        "erdos-renyi:PROBABILITY take a parameter."
    )


def build_graph(topology: str, nodes: int, seed: int) -> Graph:
    family, parameter = parse_topology(topology)
    if nodes <= 2 or (family == "auto" and nodes <= _AUTO_DEGREE + 1):
        family = "complete"
    path = list(pairwise(range(nodes)))
    plain: dict[str, Iterable[tuple[int, int]]] = {
        "complete": combinations(range(nodes), 2),
        "ring": [*path, (0, nodes - 1)],
        "path": path,
        "star": [(0, leaf) for leaf in range(1, nodes)],
    }
    if family in plain:
        return Graph(nodes, tuple(Edge(*pair) for pair in sorted(plain[family])))
    import networkx as nx  # which takes longer than a small fit's rounds

    if family == "grid":
        width = math.ceil(math.sqrt(nodes))
        grid = nx.grid_2d_graph(width, width)
        grid.remove_nodes_from(list(grid)[nodes:])
        return Graph.of(grid)
    for draw in range(seed * _DRAWS, (seed + 1) * _DRAWS):
        if family == "erdos-renyi":
            graph = nx.gnp_random_graph(nodes, parameter or 2 * math.log(nodes) / nodes, seed=draw)
        else:  # a random regular graph is close to the best expander of its degree
            graph = nx.random_regular_graph(_degree(family, parameter, nodes), nodes, seed=draw)
        if nx.is_connected(graph):
            return Graph.of(graph)
    raise InputError(
        f"Every draw of {topology} on {nodes} agents was disconnected: raise its parameter."
    )


def _degree(family: str, asked: float | None, nodes: int) -> int:
    if asked is None:
        return min(3 if family == "regular" and nodes % 2 == 0 else _AUTO_DEGREE, nodes - 1)
    if asked >= nodes or asked * nodes % 2:
        raise InputError(f"No graph on {nodes} agents gives each of them {asked} neighbours.")
    return int(asked)
