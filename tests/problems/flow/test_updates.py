"""The update rules against Algorithm 2 as the paper writes it, node by node."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dishopt
from dishopt.engine.memory import run_in_memory
from dishopt.errors import PeerError
from dishopt.launch.backends import memory_agents
from dishopt.launch.specs import AgentSpec
from dishopt.methods.base import Message
from dishopt.network.incidence import Incidence
from dishopt.problems.planning import plan_of
from support.flows import flows_of, network

NODES, ROUNDS = 8, 40
GRAPH = nx.Graph(network(nx.gnp_random_graph(NODES, 0.5, seed=2), congestion=0.1))


def algorithm_2(newton_at, a, b, alternating):
    """Agent i holds node i and the edges {i, j} with j > i."""
    x, y = {(min(e), max(e)): 0.0 for e in GRAPH.edges}, [0.0] * NODES
    for k in range(ROUNDS):
        p, new_x = {}, {}
        for (i, j), flow in x.items():
            cost = GRAPH.edges[i, j]
            slope = cost["linear"] + cost["quadratic"] * flow + cost["congestion"] * flow**3
            second = cost["quadratic"] + 3 * cost["congestion"] * flow**2
            p[i, j] = 1 / second if newton_at(i, k) else 1.0
            new_x[i, j] = flow - a[i] * p[i, j] * (slope + y[i] - y[j])
        seen = new_x if alternating else x
        for i in range(NODES):
            q = 1 / sum(p[min(i, j), max(i, j)] for j in GRAPH[i])
            out = sum(seen[i, j] if j > i else -seen[j, i] for j in GRAPH[i])
            y[i] += b[i] * q * (out - GRAPH.nodes[i]["supply"])
        x = new_x
        yield [x[edge] for edge in sorted(x)], list(y)


def rounds_of(**options):
    graph = nx.DiGraph()
    graph.add_nodes_from(GRAPH.nodes(data=True))
    graph.add_edges_from(sorted((min(i, j), max(i, j), c) for i, j, c in GRAPH.edges(data=True)))
    job, seen = dishopt.flow_job(graph, tol=0, max_rounds=ROUNDS, **options), []
    agents = memory_agents([AgentSpec(f"agent-{i}", 1.0, None) for i in range(NODES)])

    def watch(iterations):
        methods = [iteration.method for iteration in iterations]
        flows, prices = [m.flows for m in methods], [m.prices for m in methods]
        seen.append((np.concatenate(flows), np.concatenate(prices)))

    assert run_in_memory(job, plan_of, agents, on_round=watch).rounds == ROUNDS
    return seen[1:], agents


@pytest.mark.parametrize("method", ["dish", "dish-alt"])
@pytest.mark.parametrize(
    ("newton", "switch"), [(range(NODES), 0), ((), 0), ((0, 3, 4), 0), ((1, 2, 5), 7)]
)
def test_every_round_equals_the_papers_recursion(method, newton, switch):
    a, b = np.linspace(0.3, 0.5, NODES), np.linspace(0.3, 0.1, NODES)
    modes = ["newton" if i in newton else "gradient" for i in range(NODES)]
    found, _ = rounds_of(method=method, modes=modes, switch=switch, primal_steps=a, dual_steps=b)

    def newton_at(i, k):
        return (i in newton) != bool(switch and k // switch % 2)

    expected = algorithm_2(newton_at, a, b, method == "dish-alt")
    for (flows, prices), (x, y) in zip(found, expected, strict=True):
        assert_allclose(flows, x, atol=1e-12)
        assert_allclose(prices, y, atol=1e-12)


def test_a_letter_of_the_wrong_size_names_its_sender():
    method = rounds_of()[1][0].iteration.method
    letters = dict.fromkeys(range(NODES), Message("agent-5", {"prices": np.zeros(99)}))
    with pytest.raises(PeerError, match="agent-5"):
        method.advance(letters)


@pytest.mark.parametrize("method", ["dish", "dish-alt"])
def test_the_flows_do_not_depend_on_how_many_agents_host_the_nodes(method):
    graph = network(nx.grid_2d_graph(3, 4))
    options = {"method": method, "backend": "memory", "tol": 0, "max_rounds": 15}
    alone, *others = (flows_of(dishopt.flow(graph, agents=n, **options)) for n in (1, 2, 5, 12, 15))
    assert_allclose(others, [alone] * 4, atol=1e-12)


@pytest.mark.parametrize(
    "graph", [nx.path_graph(2), nx.path_graph(400), nx.random_regular_graph(6, 400, seed=0)]
)
def test_the_gap_equals_that_of_networkx(graph):
    network = Incidence(len(graph), *np.array(graph.edges).T)
    expected = np.linalg.eigvalsh(nx.normalized_laplacian_matrix(graph).toarray())[1]
    assert network.gap(np.ones(len(graph.edges))) == pytest.approx(expected, rel=1e-2)
