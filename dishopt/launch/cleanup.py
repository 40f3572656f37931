"""Removes a throwaway cluster's containers and network, even if the launcher was killed.

It runs as a process of its own. A line on standard input says that the launcher is done. The end
of the input says that it died or was interrupted.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import docker
from docker.errors import APIError, DockerException

LABEL = "dishopt.cluster"
_SETTLE_SECONDS = 2
_SWEEPS = 10


def _sweep(engine: Any, cluster: str) -> bool:
    """Whether it found anything to remove."""

    def remove(leftover: Any, **settings: bool) -> None:
        with suppress(APIError):  # the next sweep finds it again
            leftover.remove(**settings)

    filters = {"label": f"{LABEL}={cluster}"}
    containers = engine.containers.list(all=True, filters=filters, sparse=True)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda container: remove(container, force=True, v=True), containers))
    networks = engine.networks.list(filters=filters)
    for network in networks:
        remove(network)
    return bool(containers or networks)


def main(cluster: str) -> None:
    with suppress(DockerException, OSError):
        engine = docker.from_env()  # now, since the user may choose another context meanwhile
        if not sys.stdin.readline():
            time.sleep(_SETTLE_SECONDS)  # the engine may still be making the last thing asked for
        for attempt in range(_SWEEPS):
            if not _sweep(engine, cluster):
                return
            time.sleep(attempt)
    sys.exit(f"Docker did not remove everything labelled {LABEL}={cluster}: remove it by hand.")


if __name__ == "__main__":
    main(sys.argv[1])
