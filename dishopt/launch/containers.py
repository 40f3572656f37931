"""A throwaway cluster of Docker containers, with real CPU limits, on a network of its own."""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import docker
from docker.context import ContextAPI
from docker.errors import APIError, DockerException, ImageNotFound
from docker.types import Mount

from dishopt import system
from dishopt.client import Client
from dishopt.errors import InputError, RunError, require
from dishopt.launch import cleanup
from dishopt.launch.image import LEAST_CPUS, PORT, default_image
from dishopt.launch.specs import AgentSpec
from dishopt.wire.credentials import TOKEN_VARIABLE

_START_SECONDS = 60
_START_CPU_SECONDS = 5
_POLL_SECONDS = 0.25
_RESTARTS = 20
_INHERITED = ("DISHOPT_MAX_", "DISHOPT_LOG_", "DISHOPT_NEWTON_CPUS")


@contextmanager
def cluster(specs: Sequence[AgentSpec]) -> Iterator[Client]:
    with closing(_engine()) as engine, ExitStack() as stack:
        try:
            containers = stack.enter_context(closing(_Containers(engine, specs)))
            address = containers.start()
            client = stack.enter_context(
                Client(
                    address,
                    token=containers.token,
                    tls_dir="",
                    connect_seconds=0,
                    reconnect_seconds=2,
                )
            )
            containers.await_agents(client)
        except (DockerException, OSError) as error:
            reason = error.explanation if isinstance(error, APIError) else error
            raise RunError(f"Docker could not start the cluster: {reason}") from None
        yield client


def _engine() -> Any:
    try:
        # The SDK would turn to the default engine without a word.
        context = os.environ.get("DOCKER_CONTEXT")
        require(
            bool(os.environ.get("DOCKER_HOST") or ContextAPI.get_context(context)),
            "Docker's chosen context does not exist: pick one from docker context ls.",
        )
        return docker.from_env()
    except DockerException as error:
        if "Permission denied" in str(error):
            remedy = "This user may not use the Docker engine: join the docker group"
        else:
            remedy = "No Docker engine answers: start one, set DOCKER_HOST or DOCKER_CONTEXT"
        raise InputError(f"{remedy}, or use --backend process.") from None


class _Containers:
    def __init__(self, engine: Any, specs: Sequence[AgentSpec]) -> None:
        self._engine, self._specs, self._machine = engine, specs, engine.info()
        self._image = os.environ.get("DISHOPT_IMAGE") or default_image()
        self._check()
        self.token, self._name = secrets.token_urlsafe(32), f"dishopt-{secrets.token_hex(4)}"
        self._started: dict[str, Any] = {}
        self._cleanup = subprocess.Popen(
            [sys.executable, "-P", "-m", cleanup.__name__, self._name],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            **system.own_group(),  # out of reach of the signals that end the launcher
        )

    def start(self) -> str:
        self._engine.networks.create(self._name, labels={cleanup.LABEL: self._name})
        published = {f"{PORT}/tcp": ("127.0.0.1", None)}
        coordinator = self._run("coordinator", ["dishopt-coordinator"], ports=published)
        for spec in self._specs:
            self._run_agent(spec)
        self._require_running()
        return f"127.0.0.1:{coordinator.ports[f'{PORT}/tcp'][0]['HostPort']}"

    def await_agents(self, client: Client) -> None:
        slowest = min(spec.cpus or 1 for spec in self._specs)
        patience = _START_SECONDS + len(self._specs) + _START_CPU_SECONDS / slowest
        deadline, count = time.monotonic() + patience, 0
        while time.monotonic() < deadline:
            with suppress(RunError):
                count = len(client.agents())
            if count == len(self._specs):
                return
            time.sleep(_POLL_SECONDS)
            self._require_running()
        raise RunError(
            f"Only {count} of {len(self._specs)} containers registered at {client.address} within "
            f"{patience:.0f} s: the Docker engine must be on this machine, and have CPU to spare."
        )

    def close(self) -> None:
        settled = len(self._started) > len(self._specs)
        self._cleanup.communicate(b"\n" if settled else b"")

    def _check(self) -> None:
        try:
            self._engine.images.get(self._image)
        except ImageNotFound:
            raise InputError(
                f"Docker has no image {self._image}: run make image in dishopt's source folder, "
                "or name another in DISHOPT_IMAGE."
            ) from None
        cores = self._machine["NCPU"]
        require(
            self._machine.get("CpuCfsQuota", True) or not any(spec.cpus for spec in self._specs),
            "This Docker engine cannot limit CPU (rootless Docker needs cgroup v2 with the cpu "
            "controller delegated): leave out --cpus, or use --backend process.",
        )
        for spec in self._specs:
            require(
                spec.cpus is None or LEAST_CPUS <= spec.cpus <= cores,
                f"Docker cannot give {spec.name} {spec.cpus or 0:g} CPUs: "
                f"choose from {LEAST_CPUS} to {cores}.",
            )

    def _require_running(self) -> None:
        for name, container in self._started.items():
            container.reload()
            if container.status != "running" or container.attrs["RestartCount"]:
                last_words = container.logs(tail=1).decode(errors="replace").strip()
                raise RunError(
                    f"The container of {name} stopped as it started, so {self._image} may need "
                    f"building again: {last_words or 'it printed nothing'}"
                )

    def _run_agent(self, spec: AgentSpec) -> None:
        agents = len(self._specs)
        command = [
            "dishopt-agent",
            f"--name={spec.name}",
            f"--coordinator={self._name}-coordinator:{PORT}",
            f"--threads={max(1, self._machine['NCPU'] // agents)}",
            f"--memory-bytes={self._machine['MemTotal'] // agents}",
        ]
        settings: dict[str, Any] = {
            "nano_cpus": round((spec.cpus or 0) * 1e9),
            "restart_policy": {"Name": "on-failure", "MaximumRetryCount": _RESTARTS},
        }
        if spec.policy is not None:
            command.append(f"--rehearse={spec.policy}")
        if spec.data_dir:
            command.append("--data-dir=/data")
            folder = Mount("/data", str(spec.data_dir.resolve()), "bind", read_only=True)
            settings |= {"mounts": [folder], **self._as_launcher()}
        self._run(spec.name, command, **settings)

    def _as_launcher(self) -> dict[str, Any]:
        """As the launcher's user, an agent can read the same files, and no others."""
        if "name=rootless" in (self._machine.get("SecurityOptions") or ()):
            return {"user": "0:0"}  # which is that user, seen from inside
        if not (ids := system.user_ids()):
            return {}
        user, group, groups = ids
        return {
            "user": f"{user}:{group}",
            "group_add": [*map(str, groups)],
            "cap_add": [] if user else ["DAC_OVERRIDE"],
        }

    def _run(self, name: str, command: list[str], **settings: Any) -> Any:
        inherited = {key: value for key, value in os.environ.items() if key.startswith(_INHERITED)}
        container = self._engine.containers.create(
            self._image,
            [*command, "--insecure"],
            name=f"{self._name}-{name}",
            labels={cleanup.LABEL: self._name},
            network=self._name,
            dns=["127.0.0.1"],  # a stopped container's name is never looked up elsewhere
            environment=inherited | {TOKEN_VARIABLE: self.token, "no_proxy": "*"},
            use_config_proxy=False,
            healthcheck={"test": ["NONE"]},  # it would spend the agent's quota
            read_only=True,
            tmpfs={"/tmp": ""},
            cap_drop=["ALL"],
            security_opt=["no-new-privileges"],
            **settings,
        )
        container.start()
        self._started[name] = container
        return container
