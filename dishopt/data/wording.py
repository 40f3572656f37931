"""Counts and names in messages."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

_COUNT = re.compile(r"\b(?:[0-9][0-9,]* of )?[0-9][0-9,]* (row|empty cell|different value)s?\b")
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


def uncounted(message: str, keep_places: bool = False) -> str:
    """Without a site's own counts, and without the numbers of rows, which bound their count."""
    message = _COUNT.sub(r"some \1s", message)
    return message if keep_places else re.sub(r"\brow [0-9]+", "a row", message)
