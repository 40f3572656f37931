import psutil


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def services():
    """The coordinator and the agents of this process's local cluster, by name."""
    found = psutil.Process().children(recursive=True)
    return {p.name(): p for p in found if p.name().startswith(("coordinator", "agent-"))}
