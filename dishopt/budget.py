"""How much CPU and memory this process may use."""

import io
import math
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

from dishopt.errors import NoRoomError
from dishopt.system import cores as cores
from dishopt.system import physical_memory, resident_memory

NEWTON_CPUS = 0.5
_SMALL_BYTES, _SPARE_BYTES = 4 << 20, 16 << 20


@dataclass(frozen=True)
class Budget:
    cpus: float
    memory_bytes: int
    source: str
    """Where `cpus` comes from: "declared", "cgroup" or "affinity"."""
    newton_cpus: float = NEWTON_CPUS
    """The least CPU at which the agent takes Newton steps."""


def read_budget(
    cpus: float | None = None,
    memory_bytes: int | None = None,
    newton_cpus: float = NEWTON_CPUS,
    root: Path = Path("/"),
) -> Budget:
    """The declared budget if there is one, else the cgroup's limits, else the machine's size."""
    source = "declared"
    if cpus is None:
        quota = min(map(_cpu_quota, _cgroup_folders(root, "cpu")), default=math.inf)
        cpus, source = (quota, "cgroup") if quota <= cores() else (cores(), "affinity")
    if memory_bytes is None:
        limits = map(_memory_limit, _cgroup_folders(root, "memory"))
        memory_bytes = int(min([physical_memory(), *limits]))
    return Budget(float(cpus), memory_bytes, source, newton_cpus)


def free_memory() -> int:
    """What this process can still take and live. A declared budget kills nothing, so is ignored."""
    return max(0, read_budget().memory_bytes - resident_memory() - _SPARE_BYTES)


def require_memory(purpose: str, needed: int, remedy: str = "") -> None:
    """`purpose` leaves a site, so it quotes no cell."""
    if needed > _SMALL_BYTES and needed > (free := free_memory()):
        raise NoRoomError(purpose, needed, free, remedy)


def require_hessian(side: int, copies: float, beside: int = 0) -> None:
    """`copies` of it, and so many numbers `beside`, are held at once while it is formed or used."""
    remedy = "use fewer columns, or try --l2 above 0 with --modes gradient and the default method"
    needed = int(8 * (copies * side**2 + beside))
    require_memory(f"A Hessian of {side:,} coefficients", needed, remedy)


def size_thread_pools() -> None:
    """BLAS and Arrow would start a thread for each core of the machine, whatever the quota.

    They read these variables as they load, so a service calls this before it imports them.
    """
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, str(max(1, math.floor(read_budget().cpus))))


def _cgroup_folders(root: Path, controller: str) -> list[str]:
    return _folders(root, controller, _text(str(root / "proc/self/cgroup")))


@cache  # each agent reads its budget twice a second, and a machine may hold a hundred agents
def _folders(root: Path, controller: str, groups: str) -> list[str]:
    """This process's cgroup and its ancestors, under v1 and v2: the smallest limit binds."""
    folders = []
    for line in filter(None, groups.split("\n")):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            path = PurePosixPath(group.lstrip("/"))
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            # A container sees its own group at the mount's root, which is the last ancestor.
            folders += [str(mount / ancestor) for ancestor in (path, *path.parents)]
    return folders


def _cpu_quota(folder: str) -> float:
    words = _text(f"{folder}/cpu.max").split() or (
        _text(f"{folder}/cpu.cfs_quota_us").split() + _text(f"{folder}/cpu.cfs_period_us").split()
    )
    return int(words[0]) / int(words[1]) if len(words) == 2 and words[0].isdigit() else math.inf


def _memory_limit(folder: str) -> float:
    text = (_text(f"{folder}/memory.max") or _text(f"{folder}/memory.limit_in_bytes")).strip()
    return int(text) if text.isdigit() else math.inf


def _text(path: str) -> str:
    try:
        with io.FileIO(path) as file:
            return os.fsdecode(file.readall())
    except OSError:
        return ""
