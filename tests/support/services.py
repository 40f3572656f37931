"""The product's commands and services as real processes on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import dishopt

COMMAND = [sys.executable, "-m", "dishopt"]
# Below the ports that a system hands out for port 0 and for outgoing connections.
_PORTS = range(20_000, 30_000)
_claims = ExitStack()


def cli(*arguments, timeout=200, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **settings)


def cli_json(*arguments, **settings):
    done = cli(*arguments, "--json", **settings)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not true within {seconds} s"
        time.sleep(0.05)
    return value


def free_port():
    """A closed port that nothing else will take, be it an agent or another process of tests."""
    for port in _PORTS:
        with suppress(OSError), ExitStack() as attempt:
            # The UDP port of the same number marks it as taken until this process ends.
            claim = attempt.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            claim.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
            _claims.push(attempt.pop_all())
            return port
    raise RuntimeError("no port is free")


class Cluster(ExitStack):
    """Long-lived services, started one at a time as an operator would. Logs go to `folder`."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.address = folder, f"127.0.0.1:{free_port()}"
        self.processes = {}

    def coordinator(self, *flags, env=None, prelude="", **settings):
        """`prelude` is Python that runs in its process first."""
        program = ("-m", "dishopt_coordinator")
        if prelude:
            program = ("-c", f"{prelude}\nimport dishopt_coordinator.__main__")
        flags = (f"--listen={self.address}", *flags)
        return self._start("coordinator", program, flags, env, **settings)

    def agent(self, name, *flags, env=None):
        flags = (f"--name={name}", f"--coordinator={self.address}", "--threads=1", *flags)
        return self._start(name, ("-m", "dishopt_agent"), flags, env)

    def check(self, name, *flags, env=None):
        flags = (f"--name={name}", f"--coordinator={self.address}", "--check", *map(str, flags))
        command, env = [sys.executable, "-m", "dishopt_agent", *flags], os.environ | (env or {})
        return subprocess.run(command, capture_output=True, text=True, timeout=100, env=env)

    def start(self, cpus):
        """A coordinator, agents of these budgets, and a client once all have registered."""
        self.coordinator()
        for place, budget in enumerate(cpus):
            self.agent(f"agent-{place}", f"--cpus={budget}")
        client = self.client()
        wait_for(lambda: len(client.agents()) == len(cpus))
        return client

    def client(self, **settings):
        return self.enter_context(dishopt.Client(self.address, connect_seconds=60, **settings))

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def _start(self, name, program, flags, env, **settings):
        log = self.enter_context((self.folder / f"{name}.log").open("a"))
        command = [sys.executable, *program, *map(str, flags)]
        process = subprocess.Popen(command, stderr=log, env=os.environ | (env or {}), **settings)
        self.callback(process.wait)
        self.callback(process.kill)
        self.processes[name] = process
        return process
