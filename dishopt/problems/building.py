"""A job from a problem and the options that every kind of problem has."""

import os
from pathlib import Path
from typing import Any

from dishopt.data.graphs import read_graph, read_matrix
from dishopt.engine.job import WEIGHTS, Job, Options, Problem
from dishopt.engine.tuning import Tuning
from dishopt.network.topology import TOPOLOGIES, Graph
from dishopt.options.keywords import Keywords


def job_of(problem: Problem, keywords: Keywords) -> Job:
    """Takes all the keywords that are left."""
    _read_network(keywords.left)
    job = Job(problem, keywords.build(Options), keywords.build(Tuning))
    keywords.require_all_used()
    return job


def _read_network(given: dict[str, Any]) -> None:
    topology, weights = given.get("topology", ""), given.get("weights", "")
    if hasattr(topology, "edges"):
        graph = given.pop("topology")
        given["graph"] = graph if isinstance(graph, Graph) else Graph.of(graph)
    elif _names_file(topology, TOPOLOGIES):
        given["graph"] = read_graph(Path(given.pop("topology")))
    if _names_file(weights, WEIGHTS):
        given["consensus_matrix"] = read_matrix(Path(given.pop("weights")))
    elif not isinstance(weights, str):
        matrix = given.pop("weights")
        given["consensus_matrix"] = matrix.toarray() if hasattr(matrix, "toarray") else matrix


def _names_file(value: object, choices: tuple[str, ...]) -> bool:
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    looks_like_path = "." in value or "/" in value or os.path.isfile(value)  # noqa: PTH113
    return value.partition(":")[0] not in choices and looks_like_path
