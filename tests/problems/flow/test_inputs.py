"""Tables and graphs: what is read, and what is refused."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dishopt import DishoptError, InputError, flow, flow_job
from dishopt.engine.job import Job
from dishopt.problems.flow.problem import FlowEdge, FlowProblem
from dishopt.wire.codec import from_bytes, message_type, to_bytes

GRID = (Path(__file__).parents[2] / "samples" / "grid.m").read_text()
EDGES = "from,to,quadratic,linear\na,b,1.5,0\nb,c,2,-1\nc,a,4,\n"
NODES = "node,supply\na,2.5\nc,-2.5\n"


def tables(save, edges=EDGES, nodes=NODES):
    return save("edges.csv", edges), save("nodes.csv", nodes)


@pytest.mark.parametrize(
    ("edges", "nodes"),
    [
        (EDGES, NODES),
        (EDGES.replace("from,to", "Source, Target").encode("utf-16"), NODES.replace("\n", "\r\n")),
        (EDGES.replace(",", ";").replace(".", ","), "Node\tDemand\na\t-2.5\nc\t2.5"),
    ],
)
def test_tables_are_read_however_they_were_saved(save, edges, nodes):
    problem = flow_job(*tables(save, edges, nodes)).problem
    expected = ("a", "b", 0, 1.5), ("b", "c", -1, 2), ("c", "a", 0, 4)
    assert problem.edges == tuple(FlowEdge(*edge) for edge in expected)
    assert problem.supplies == {"a": 2.5, "c": -2.5}


@pytest.mark.parametrize(
    "names", [("007", "7", "7.0"), ("NA", "null", "EU"), ("1" * 20, "1" * 19 + "2", "1e3")]
)
def test_names_stay_as_they_are_written(save, names):
    edges = "from,to\n{0},{1}\n{1},{2}\n".format(*names)
    job = flow_job(*tables(save, edges, "node,supply\n{},1\n{},0\n{},-1\n".format(*names)))
    assert tuple(job.problem.nodes) == names
    assert job.problem.warnings == ("edges.csv gives no quadratic costs, so each is 1.",)


@pytest.mark.parametrize("extra", ["b,aa,1,0\n", "b,A,1,0\nA,c,1,0\n"])
def test_a_name_that_looks_misspelt_is_reported(save, extra):
    (warning,) = flow_job(*tables(save, EDGES + extra)).problem.warnings
    assert f"spelling of {extra.split(',')[1]!r}:" in warning


def test_a_column_that_is_not_used_is_reported(save):
    job = flow_job(*tables(save, EDGES.replace("linear", "capacity")))
    assert "ignored 'capacity'. Flows have no bounds" in job.problem.warnings[0]


@pytest.mark.parametrize(
    ("edges", "nodes", "complaint"),
    [
        (EDGES, NODES.replace("-2.5", "-2.4"), "unbalanced: 2.5 is supplied and 2.4 is demanded"),
        (EDGES + "x,y,1,0\n", NODES, "island in edges.csv: no path leads from 'x', 'y' to 'a'"),
        (EDGES, NODES.replace("c,", "C,"), "no path leads from 'C'"),
        (EDGES.replace(",2,", ",-2,"), NODES, "'b' to 'c', in row 3 of edges.csv, .* not strictly"),
        (EDGES.replace(",2,", ",0,"), NODES, "not strictly convex"),
        (EDGES.replace(",2,", ",,"), NODES, "no quadratic cost in row 3 of edges.csv"),
        (EDGES.replace(",2,", ",two,"), NODES, "row 3 of edges.csv"),
        (EDGES.replace("linear", "congestion"), NODES, "row 3 of edges.csv, has congestion = -1"),
        (EDGES.replace("linear", "power"), NODES, "has power = 0"),
        (EDGES.replace("b,c", "b,b"), NODES, "joins a node to itself"),
        (EDGES.replace("b,c", "b,"), NODES, "row 3 of edges.csv, lacks a node"),
        (EDGES.replace("quadratic", "cost"), NODES, "'cost' but no 'quadratic'"),
        (EDGES.replace("from", "start"), NODES, "no column 'from' in edges.csv"),
        (EDGES.replace("linear", "source"), NODES, "two columns for 'from'"),
        (EDGES, NODES.replace("supply", "load"), "no column 'supply' in nodes.csv"),
        (EDGES, NODES + "a,0\n", "'a' comes again in row 4 of nodes.csv"),
    ],
)
def test_bad_tables_are_refused_by_name(save, edges, nodes, complaint):
    with pytest.raises(InputError, match=complaint):
        flow_job(*tables(save, edges, nodes))


def test_a_graph_may_have_demands_as_networkx_does():
    graph = nx.DiGraph([((0, 0), 1, {"quadratic": 2})])
    nx.set_node_attributes(graph, {(0, 0): -3, 1: 3}, "demand")
    result = flow(graph, backend="memory")
    assert result.to_json()["flows"] == [{"from": "(0, 0)", "to": "1", "flow": pytest.approx(3)}]
    assert result.prices == pytest.approx({"(0, 0)": 0, "1": 6})


@pytest.mark.parametrize(
    ("network", "nodes", "options", "complaint"),
    [
        (nx.path_graph(3), None, {}, "No node of the graph has a supply"),
        (nx.Graph([(1, "1")]), {}, {}, "'1' comes again"),
        (nx.Graph([(0, 1, {"quadratic": None})]), {}, {}, "the edge from 0 to 1 is None"),
        (nx.empty_graph(2), {}, {}, "no edges"),
        (nx.path_graph(2), {0: float("nan")}, {}, "finite number"),
        (nx.path_graph(2), [1, -1], {}, "map nodes to supplies"),
        ([(0, 1)], {}, {}, "networkx graph"),
        (nx.path_graph(2), {}, {"method": "extra"}, "choose from dish-alt, dish"),
        (nx.path_graph(2), {}, {"topology": "ring"}, "takes no topology"),
        (nx.path_graph(2), {}, {"weights": [[1]]}, "takes no consensus_matrix"),
        (nx.path_graph(2), {}, {"modes": "newton/gradient"}, "no dual modes"),
        (nx.path_graph(2), {}, {"primal_steps": 1}, "give dual steps too"),
    ],
)
def test_bad_arguments_are_refused(network, nodes, options, complaint):
    with pytest.raises(InputError, match=complaint):
        flow_job(network, nodes, **options)


def test_a_job_from_another_language_takes_the_defaults_and_is_checked(save):
    message = message_type("Job")(flow={"edges": [{"source": "a", "target": "b"}]})
    problem = from_bytes(Job, message.SerializeToString()).problem
    assert problem == FlowProblem((FlowEdge("a", "b", quadratic=1, power=4),), {})
    with pytest.raises(InputError, match="reference 'c' is not a node"):
        replace(problem, reference="c")
    message.flow.edges[0].linear = float("nan")
    with pytest.raises(InputError, match="Edge 1 of the network"):
        from_bytes(Job, message.SerializeToString())
    job = flow_job(save("grid.m", GRID))
    assert from_bytes(Job, to_bytes(job)) == job


PIECES = st.binary(max_size=3) | st.sampled_from(
    [word.encode() for word in [*"\n\r\t ,;[]%\"'=-.09", "...", "e40", "e999", "e-320", "nan", "é"]]
)


@st.composite
def damaged(draw, text):
    content = bytearray(text.encode())
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(content)))
        content[start : start + draw(st.integers(0, 4))] = draw(PIECES)
    return bytes(content)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(st.tuples(damaged(GRID)) | st.tuples(damaged(EDGES), damaged(NODES)))
def test_damaged_files_raise_only_input_errors(save, contents):
    paths = tables(save, *contents) if contents[1:] else [save("grid.m", *contents)]
    with suppress(InputError):
        flow(*paths, backend="memory", agents=2, max_rounds=2)


@settings(max_examples=100)
@given(st.lists(st.floats() | st.floats(2, 20), min_size=5, max_size=5))
def test_any_numbers_give_a_result_or_one_of_our_errors(numbers):
    supply, *costs = numbers
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, 1.0, "quadratic")
    graph.edges[0, 1].update(
        zip(("linear", "quadratic", "congestion", "power"), costs, strict=True)
    )
    with suppress(InputError):
        try:
            flow(graph, {0: supply, 1: -supply}, backend="memory", agents=1, max_rounds=40)
        except DishoptError as error:
            assert "failed with" not in str(error)
