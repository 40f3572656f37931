"""The Prometheus endpoint."""

from collections.abc import Iterator

from prometheus_client import REGISTRY, Counter, start_http_server
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from dishopt.errors import InputError

from .fleet import Fleet
from .scheduler import Scheduler

_RUN_FIGURES = {
    "round": "The newest judged round",
    "epoch": "Warm restarts so far",
    "objective": "The objective",
    "gradient_norm": "The norm of the summed gradient",
    "disagreement": "The largest distance of an agent from the mean",
    "error": "The relative figure that is compared with the tolerance",
}
_AGENT_FIGURES = {
    "compute_seconds": "Time spent computing",
    "wait_seconds": "Time spent waiting for neighbours",
    "bytes_sent": "Bytes sent to neighbours",
}


def serve_metrics(host: str, port: int, scheduler: Scheduler, fleet: Fleet) -> None:
    ended = Counter("dishopt_runs", "Runs that have ended", ["status"])
    for status in ("converged", "max_rounds", "failed", "cancelled"):
        ended.labels(status)
    scheduler.on_result = lambda result: ended.labels(result.status).inc()
    REGISTRY.register(_Snapshot(scheduler, fleet))
    try:
        start_http_server(port, host.strip("[]"))
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot serve metrics on {host}:{port}: {error}.") from None


class _Snapshot(Collector):
    """Reads the state at each scrape, so no series outlives its agent or its run."""

    def __init__(self, scheduler: Scheduler, fleet: Fleet) -> None:
        self._scheduler, self._fleet = scheduler, fleet

    def collect(self) -> Iterator[Metric]:
        members, runs = self._fleet.members, list(self._scheduler.open_runs.copy().values())
        yield GaugeMetricFamily("dishopt_agents", "Registered agents", len(members))
        yield GaugeMetricFamily("dishopt_open_runs", "Runs queued or going", len(runs))
        yield _by_agent("cpus", "The CPU budget", {name: m.cpus for name, m in members.items()})
        if not runs or not (sample := runs[0].sample):
            return
        for name, meaning in _RUN_FIGURES.items():
            yield GaugeMetricFamily(f"dishopt_run_{name}", meaning, getattr(sample, name))
        agents = runs[0].agents
        newton = {agent.name: float(agent.mode.startswith("newton")) for agent in agents}
        yield _by_agent("newton", "1 in Newton mode, 0 in gradient mode", newton)
        for name, meaning in _AGENT_FIGURES.items():
            yield _by_agent(
                name, f"{meaning} in this run", {a.name: getattr(a, name) for a in agents}
            )


def _by_agent(name: str, meaning: str, values: dict[str, float]) -> Metric:
    family = GaugeMetricFamily(f"dishopt_agent_{name}", meaning, labels=["agent"])
    for agent, value in values.items():
        family.add_metric([agent], value)
    return family
