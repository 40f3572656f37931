from contextlib import suppress

import psutil


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def started_since(before=()):
    """This process's descendants, by name. One may end while they are listed."""
    found = {}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found |= {} if process in before else {process.name(): process}
    return found


def services():
    """The coordinator and the agents of this process's local cluster, by name."""
    return {n: p for n, p in started_since().items() if n.startswith(("coordinator", "agent-"))}
