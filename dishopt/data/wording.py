"""Counts and names in messages."""

from collections.abc import Sequence
from pathlib import PurePosixPath

_PACKED = (".gz", ".bz2", ".xz", ".zip")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def names_of_sites(labels: Sequence[str]) -> list[str]:
    """Without their endings, unless those tell them apart."""
    paths = (PurePosixPath(label) for label in labels)
    unpacked = (path.with_suffix("") if path.suffix in _PACKED else path for path in paths)
    names = [str(path).removesuffix(path.suffix) for path in unpacked]
    return [
        name if names.count(name) == 1 else label for name, label in zip(names, labels, strict=True)
    ]
