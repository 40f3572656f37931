"""How much CPU and memory this process may use."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from dishopt.system import cores as cores
from dishopt.system import physical_memory

NEWTON_CPUS = 0.5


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


def size_thread_pools() -> None:
    """BLAS and Arrow would start a thread for each core of the machine, whatever the quota.

    They read these variables as they load, so a service calls this before it imports them.
    """
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, str(max(1, math.floor(read_budget().cpus))))


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """This process's cgroup and its ancestors, under v1 and v2: the smallest limit binds."""
    for line in _words(root / "proc/self/cgroup", separator="\n"):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            path = PurePosixPath(group.lstrip("/"))
            # A container sees its own group at the mount's root, which is the last ancestor.
            for ancestor in (path, *path.parents):
                yield root / "sys/fs/cgroup" / (controller if controllers else "") / ancestor


def _cpu_quota(folder: Path) -> float:
    words = _words(folder / "cpu.max") or (
        _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
    )
    return int(words[0]) / int(words[1]) if len(words) == 2 and words[0].isdigit() else math.inf


def _memory_limit(folder: Path) -> float:
    words = _words(folder / "memory.max") or _words(folder / "memory.limit_in_bytes")
    return int(words[0]) if words and words[0].isdigit() else math.inf


def _words(path: Path, separator: str | None = None) -> list[str]:
    try:
        return [word for word in path.read_text().split(separator) if word]
    except OSError:
        return []
