"""An agent's own files."""

from dataclasses import replace
from pathlib import Path

from dishopt.data.file import File
from dishopt.errors import InputError


def open_site(agent: str, data_dir: Path | None, name: str) -> File:
    """Reads a file under the agent's data folder, and nowhere else, whatever links there are."""
    if data_dir is None:
        raise InputError(f"{agent} has no data of its own: start it with --data-dir.")
    try:
        path = (data_dir / name).resolve()
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"{name!r} is not a path that {agent} can open.") from None
    if not path.is_relative_to(data_dir.resolve()):
        raise InputError(f"{name!r} leads out of the data folder of {agent}, so it is not read.")
    if not path.is_file():  # reading a pipe or a device could last for ever
        raise InputError(f"{agent} has no file {name!r} in its data folder.")
    return replace(File.load(path, f"{name} at {agent}"), private=True)
