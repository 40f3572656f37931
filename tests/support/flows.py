"""Flow problems, and their answers by other means."""

import re
import warnings

import networkx as nx
import numpy as np


def network(graph, seed=0, supply=1.0, linear=1.0, congestion=0.0, power=4):
    """The graph, directed and with random costs and supplies."""
    rng, plain = np.random.default_rng(seed), nx.convert_node_labels_to_integers(graph)
    supplies, made = supply * rng.normal(size=len(plain)), nx.MultiDiGraph()
    made.add_nodes_from((n, {"supply": s}) for n, s in enumerate(supplies - supplies.mean()))
    for ends in plain.edges():
        made.add_edge(
            *rng.permutation(ends).tolist(),
            quadratic=rng.lognormal(0, 0.5),
            linear=linear * rng.normal(),
            congestion=congestion * rng.lognormal(),
            power=power,
        )
    return made


def arrays(graph):
    """E, the supplies, and each cost column."""
    incidence = -nx.incidence_matrix(graph, oriented=True).toarray()
    names = ("linear", "quadratic", "congestion", "power")
    costs = [np.array([value for *_, value in graph.edges(data=name)], float) for name in names]
    return incidence, np.array([value for _, value in graph.nodes(data="supply")]), *costs


def quadratic_answer(graph):
    """Flows and prices, from the conditions for an optimum."""
    e, supplies, linear, quadratic, *_ = arrays(graph)
    kkt = np.block([[np.diag(quadratic), e[1:].T], [e[1:], np.zeros((len(e) - 1,) * 2)]])
    flows, prices = np.split(np.linalg.solve(kkt, np.r_[-linear, supplies[1:]]), [len(linear)])
    return flows, np.r_[0, prices]


def dc_power_flow(text):
    """PYPOWER's flows in MW, and its angles in radians from the first slack of each island."""
    from pypower.api import ppoption, rundcpf

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PendingDeprecationWarning)  # it uses numpy.matrix
        solved, success = rundcpf(case_tables(text), ppoption(VERBOSE=0, OUT_ALL=0))
    assert success
    bus, gen, branch = solved["bus"], solved["gen"], solved["branch"]
    bus = bus[bus[:, 1] != 4]
    angles = dict(zip(bus[:, 0], np.radians(bus[:, 8]), strict=True))
    live = bus[np.isin(bus[:, 0], gen[gen[:, 7] > 0, 0])]
    slacks = [*live[live[:, 1] == 3, 0], *live[live[:, 1] == 2, 0]]
    for island in nx.connected_components(nx.Graph(branch[branch[:, 10] > 0, :2].tolist())):
        origin = angles[next(slack for slack in slacks if slack in island)]
        angles |= {node: angles[node] - origin for node in island if node in angles}
    return branch[:, 13], np.array(list(angles.values()))


def case_tables(text):
    """Without dishopt's evaluator: MATPOWER's few fractions and conversions are written out."""
    for fraction, value in {"50/3": 50 / 3, "12/sqrt(3)": 6.9, "135/sqrt(3)": 77.9}.items():
        text = text.replace(fraction, repr(value))
    case = {"version": "2", "baseMVA": float(re.search(r"mpc.baseMVA = (.*);", text)[1])}
    for name in ("bus", "gen", "branch"):
        body = re.search(rf"mpc\.{name} = \[(.*?)\];", text, re.S)[1]
        case[name] = np.loadtxt(body.replace(";", "").splitlines(), comments="%", ndmin=2)
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 21)))[:, :21]
    if "/ (Vbase^2 / Sbase)" in text:
        case["branch"][:, 3] *= case["baseMVA"] / case["bus"][0, 9] ** 2
    if "mpc.bus(:, [PD, QD]) / 1e3" in text:
        case["bus"][:, 2] /= 1000
    if "pf = 0.85" in text:
        case["bus"][:, 2] *= 0.85
    return case


def flows_of(result):
    return np.array([edge.flow for edge in result.flows])


def assert_close(found, expected, tolerance=1e-6):
    assert np.abs(np.subtract(found, expected)).max() <= tolerance * np.abs(expected).max()
