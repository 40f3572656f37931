"""Where a job runs, on which network, and when it stops."""

from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Annotated, Any

from dishopt.options.declaration import Help, Names, Numbers

DEFAULT_AGENTS = 4
GRACE_SECONDS, PATIENCE_SECONDS = 10.0, 300.0
_cluster = partial(Help, panel="Cluster")
_network = partial(Help, panel="Network")
_stopping = partial(Help, panel="Stopping and faults")


@dataclass(kw_only=True)
class PlacementOptions:
    cpus: Annotated[
        Numbers | None, _cluster("One CPU budget for each agent.", metavar="A,B,...")
    ] = None
    backend: Annotated[str | None, _cluster("process (default), memory or docker.")] = None
    coordinator: Annotated[
        str | None, _cluster("Submit to this running cluster.", metavar="HOST:PORT")
    ] = None
    tls_dir: Annotated[
        str | PathLike[str] | None,
        _cluster("A client's certificate, from dishopt certs.", metavar="DIR"),
    ] = None


@dataclass(kw_only=True)
class PolicyOptions:
    policy: Annotated[
        str | PathLike[str] | None,
        _cluster("Rehearse: each file is a site that has this policy.", metavar="FILE"),
    ] = None


@dataclass(kw_only=True)
class RunOptions:
    agents: Annotated[
        int | None, _cluster(f"How many agents. Default: {DEFAULT_AGENTS}, or all of a cluster's.")
    ] = None
    sites: Annotated[
        Names, _cluster("Only the sites of these names take part.", metavar="NAME,...")
    ] = ()
    seed: Annotated[int, _cluster("For shuffles and graphs.")] = 0
    tol: Annotated[float, _stopping("Relative. 0 runs exactly --max-rounds.")] = 1e-8
    max_rounds: Annotated[int, _stopping("Stop here, even short of the tolerance.")] = 50_000
    wait_seconds: Annotated[float, _stopping("How long to wait for enough agents.")] = 30.0
    grace_seconds: Annotated[
        float | None,
        _stopping(f"How long to wait for an agent that died. Default: {GRACE_SECONDS:g}."),
    ] = None
    patience_seconds: Annotated[
        float | None,
        _stopping(
            "How long to wait for a site whose link stalled or dropped. "
            f"Default: --grace-seconds if that is given, or else {PATIENCE_SECONDS:g}."
        ),
    ] = None
    silence_seconds: Annotated[float, _stopping("How long agents may go without a report.")] = 900.0
    max_restarts: Annotated[int, _stopping("How many losses of agents to survive.")] = 10


@dataclass(kw_only=True)
class NetworkOptions:
    topology: Annotated[
        str | Any,
        _network(
            "ring, path, star, complete, grid, regular:DEGREE, erdos-renyi:P, a graph file, or "
            "in Python a networkx graph. auto is complete up to 5 agents, then random 4-regular."
        ),
    ] = "auto"
    weights: Annotated[
        str | Any, _network("max-degree, metropolis, or the matrix Z or its file.")
    ] = "max-degree"
    allow_missing_sites: Annotated[bool, _stopping("Go on without a site that is lost.")] = False
