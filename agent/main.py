"""dishopt-agent: holds one share of a problem, and iterates with its neighbours."""

import argparse
import asyncio
import gc
import math
import socket
import sys
from pathlib import Path

from dishopt.budget import NEWTON_CPUS
from dishopt.engine.worker import Worker
from dishopt.errors import require
from dishopt.wire.channels import split_address
from dishopt.wire.credentials import Credentials
from dishopt.wire.serving import Flags, exit_with_launcher, listening, run_service

from .compute import Compute
from .links import ExchangeServer
from .session import Session

_SERVICE = "dishopt.v1.AgentService"


def main() -> None:
    flags = Flags("dishopt-agent", str(__doc__), listen="127.0.0.1:0")
    flags.flag("--coordinator", "its HOST:PORT (default 127.0.0.1:7070)", "127.0.0.1:7070")
    flags.flag("--name", "unique in the cluster (default: the host's name)", socket.gethostname())
    flags.flag("--advertise", "HOST[:PORT] for neighbours (default: as the coordinator sees it)")
    flags.flag("--cpus", "the CPU budget (default: the cgroup's quota, or all cores)", type=float)
    flags.flag("--memory-bytes", "the memory budget (default: the cgroup's limit)", type=int)
    flags.flag("--newton-cpus", "the least CPU for Newton steps", NEWTON_CPUS, type=float)
    flags.flag("--threads", "at most this many BLAS threads (default: the budget)", type=int)
    flags.flag("--data-dir", "the only folder whose files a job may name", type=Path)
    run_service(flags, _serve)


async def _serve(arguments: argparse.Namespace) -> None:
    if arguments.lifeline:
        arguments.coordinator = sys.stdin.buffer.readline().decode().strip() or "localhost:0"
        exit_with_launcher()
    split_address(arguments.coordinator)
    for name in ("cpus", "memory_bytes", "threads"):
        value = getattr(arguments, name)
        require(value is None or 0 < value < math.inf, f"{name} must be positive, not {value}.")
    require(arguments.name.isprintable(), "The agent's name must be printable.")
    folder = arguments.data_dir
    require(folder is None or folder.is_dir(), f"The data folder {folder} does not exist.")

    credentials = Credentials.load(arguments.tls_dir)
    compute = Compute(
        arguments.cpus, arguments.memory_bytes, arguments.newton_cpus, arguments.threads
    )
    exchange_server = ExchangeServer(credentials)
    async with listening(arguments, credentials, _SERVICE, exchange_server.attach) as bound:
        worker = Worker(arguments.name, lambda: compute.budget, folder)
        address = _advertised(arguments.advertise, *bound)
        session = Session(worker, address, compute, exchange_server, credentials)
        gc.freeze()  # so that collecting after each run need not walk the libraries
        await asyncio.gather(
            session.keep(arguments.coordinator), compute.follow_budget(session.advertise)
        )


def _advertised(advertise: str | None, host: str, port: int) -> str:
    """An empty host leaves it to the coordinator, which sees where the agent calls from."""
    if advertise:
        if advertise.count(":") > 1 and "[" not in advertise:  # a pod's bare IPv6 address
            advertise = f"[{advertise}]"
        has_port = ":" in advertise.rpartition("]")[2]
        return advertise if has_port else f"{advertise}:{port}"
    return f":{port}" if host in ("0.0.0.0", "[::]") else f"{host}:{port}"
