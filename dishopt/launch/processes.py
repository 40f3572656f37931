"""A throwaway cluster of processes on loopback, which cannot outlive its launcher."""

import os
import secrets
import select
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from dishopt.budget import cores, read_budget
from dishopt.client import Client
from dishopt.errors import RunError
from dishopt.launch.specs import AgentSpec
from dishopt.wire.credentials import TOKEN_VARIABLE

_START_SECONDS = 60
_POLL_SECONDS = 0.1
_RESTARTS = 20


@contextmanager
def cluster(specs: Sequence[AgentSpec]) -> Iterator[Client]:
    processes = _Processes(specs)
    try:
        address = processes.start()
        with Client(address, token=processes.token, tls_dir="", reconnect_seconds=2) as client:
            yield client
    finally:
        processes.stop()


class _Processes:
    def __init__(self, specs: Sequence[AgentSpec]) -> None:
        self.token, self._specs = secrets.token_urlsafe(32), specs
        self._threads = str(max(1, cores() // len(specs)))
        self._coordinator: subprocess.Popen[bytes] | None = None
        self._agents: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()
        self._reviver = threading.Thread(target=self._revive_agents, daemon=True)

    def start(self) -> str:
        """Starts all at once. Agents learn the coordinator's port through standard input."""
        self._coordinator = self._spawn("dishopt_coordinator", [], subprocess.PIPE)
        for spec in self._specs:
            self._agents.append(self._spawn_agent(spec))
        output = self._coordinator.stdout
        assert output
        self._address = (
            output.readline() if select.select([output], [], [], _START_SECONDS)[0] else b""
        )
        if not self._address:
            raise RunError("The coordinator process did not start: see its message above.")
        for agent in self._agents:
            self._introduce(agent)
        self._reviver.start()
        return self._address.decode().strip()

    def stop(self) -> None:
        self._stopping.set()
        if self._reviver.is_alive():
            self._reviver.join()
        processes = [*filter(None, [self._coordinator]), *self._agents]
        for process in processes:
            process.kill()  # they hold nothing worth a clean exit
        for process in processes:
            process.communicate()

    def _revive_agents(self) -> None:
        restarts = 0
        while restarts < _RESTARTS and not self._stopping.wait(_POLL_SECONDS):
            for place, agent in enumerate(self._agents):
                if agent.poll() is not None:
                    agent.communicate()
                    self._agents[place] = self._spawn_agent(self._specs[place])
                    self._introduce(self._agents[place])
                    restarts += 1

    def _introduce(self, agent: subprocess.Popen[bytes]) -> None:
        assert agent.stdin
        with suppress(BrokenPipeError):
            agent.stdin.write(self._address)

    def _spawn_agent(self, spec: AgentSpec) -> subprocess.Popen[bytes]:
        flags = {
            "name": spec.name,
            "cpus": spec.cpus,
            "data-dir": spec.data_dir,
            "threads": self._threads,
            "memory-bytes": read_budget().memory_bytes // len(self._specs),
        }
        given = [f"--{name}={value}" for name, value in flags.items() if value is not None]
        return self._spawn("dishopt_agent", given, subprocess.DEVNULL)

    def _spawn(self, module: str, flags: list[str], stdout: int) -> subprocess.Popen[bytes]:
        # Settings meant for a real cluster, such as a state folder, must not reach this one.
        kept = ("DISHOPT_MAX_", "DISHOPT_LOG_", "DISHOPT_CPUS", "DISHOPT_NEWTON_CPUS")
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name.startswith(kept) or not name.startswith("DISHOPT_")
        }
        defaults = {"DISHOPT_LOG_LEVEL": "error", "OPENBLAS_NUM_THREADS": self._threads}
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, "--lifeline", "--listen=127.0.0.1:0", *flags],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=stdout,
            env=defaults | inherited | {TOKEN_VARIABLE: self.token},
            start_new_session=True,  # Ctrl-C reaches the launcher alone, which then ends them
        )
