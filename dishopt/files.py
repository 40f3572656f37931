"""Writes files so that a crash or a full disk leaves the old content whole."""

import json
import os
from pathlib import Path
from typing import Any

from dishopt.errors import RunError
from dishopt.system import replace_file


def write_text(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        # A file name that is not valid text may be quoted in it.
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        replace_file(draft, path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise RunError(f"Cannot write {path}: {error.strerror}.") from None


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, allow_nan=False) + "\n")
