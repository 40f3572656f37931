"""The audit log: one JSON object a line, each written before what it records is sent."""

import dataclasses
import json
import os
import stat
import threading
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from dishopt.engine.result import AgentReport
from dishopt.errors import RunError

VERSION = 1
_NAMED = ("arrays", "snapshot", "sums")
"""Fields whose keys name kinds of figures. Those of others, such as `levels`, may be cells."""


class AuditError(RunError):
    """The log could not be written, so nothing may leave."""


class AuditLog:
    """The file is opened for each record, so it may be moved away at any time."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._append(b"", durable=False)

    def write(self, event: str, durable: bool = True, **fields: Any) -> None:
        """A record that is not `durable` outlives the process, but maybe not a power cut."""
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        record = {"version": VERSION, "time": time, "event": event, **fields}
        self._append(f"{json.dumps(record)}\n".encode(), durable)

    def _append(self, line: bytes, durable: bool) -> None:
        try:
            with self._lock, open(self._path, "a+b", buffering=0, opener=_privately) as file:
                status = os.fstat(file.fileno())
                if (regular := stat.S_ISREG(status.st_mode)) and status.st_size and line:
                    file.seek(-1, os.SEEK_END)
                    if file.read(1) != b"\n":  # a full disk cut the last record short
                        line = b"\n" + line
                while line:
                    line = line[file.write(line) :]
                if durable and regular:
                    os.fsync(file.fileno())
        except OSError as error:
            raise AuditError(error.strerror) from None


def _privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o640)


def figures_in(message: object, zeros: bool = True) -> dict[str, int]:
    """How many numbers or texts of each kind a reply or a round's payload holds.

    Beside masked figures, `zeros` only hold their places.
    """
    found: Counter[str] = Counter()

    def count(value: object, path: str) -> None:
        if isinstance(value, AgentReport):
            found[path] += 1
        elif dataclasses.is_dataclass(value):
            for field in dataclasses.fields(value):
                name = "" if field.name in _NAMED else field.name
                count(getattr(value, field.name), ".".join(filter(None, (path, name))))
        elif isinstance(value, dict) and not path:
            for name, item in value.items():
                count(item, name)
        elif isinstance(value, dict) and path.endswith("levels"):
            found[path] += len(value)
        elif isinstance(value, dict | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                count(item, path)
        elif isinstance(value, np.ndarray):
            found[path] += value.size
        elif value is not None and (zeros or value):
            found[path] += 1

    count(message, "")
    return dict(+found)
