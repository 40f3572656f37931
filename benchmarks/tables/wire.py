"""The cost of one round on the paper's setup 1: dishopt, bare gRPC streams and Flower."""

from statistics import median

import dishopt
from benchmarks.rivals import Network
from benchmarks.running import run_peer
from benchmarks.showing import number, table
from support import cases

_FLOWER_STEP = 0.05


def measure(quick):
    case = cases.CASES["setup 1"]()
    network, rounds = Network(case), 100 if quick else 1_000

    def ours():
        options = {"l2": 1, "standardize": False, "split": "contiguous", "topology": case.graph}
        return dishopt.fit(case.matrix, case.target, tol=0, max_rounds=rounds, **options)

    def peer(script, *arguments):
        return run_peer(script, network, *arguments)["seconds"] / arguments[-1]

    rigs = {
        "dishopt": lambda: ours().seconds / rounds,
        "bare gRPC streams": lambda: peer("bare_grpc", rounds // 2),
        "Flower": lambda: peer("run_flower", _FLOWER_STEP, rounds // 10),
    }
    # In turns, so that a drift in the machine's speed touches all three alike.
    turns = [{name: 1e3 * rig() for name, rig in rigs.items()} for _ in range(1 if quick else 3)]
    return {
        "agents": case.graph.nodes,
        "edges": len(case.graph.edges),
        "ms": {name: [turn[name] for turn in turns] for name in rigs},
    }


def tables(figures):
    header = ("{agents} agents, {edges} edges".format(**figures), "A round, ms", "Each run, ms")
    rows = [(name, median(ms), ", ".join(map(number, ms))) for name, ms in figures["ms"].items()]
    ours, bare, _ = map(median, figures["ms"].values())
    return [table(header, rows), f"A round costs {number(ours / bare)} times a bare exchange."]
