"""A file's bytes, and what the user says about their form."""

import re
from dataclasses import dataclass
from pathlib import Path

from dishopt import limits
from dishopt.errors import InputError, LimitError, require
from dishopt.options.files import TableOptions

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class File:
    name: str
    content: memoryview
    private: bool = False
    """It is a site's own, so no message may quote it."""

    @classmethod
    def load(cls, path: Path, name: str | None = None) -> "File":
        try:
            if path.stat().st_size <= limits.UPLOAD_BYTES:
                return cls(name or path.name, memoryview(path.read_bytes()))
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", "it is not a valid path")
            raise InputError(f"Cannot read {name or path}: {reason}.") from None
        raise too_large(str(name or path))


def too_large(name: str) -> LimitError:
    return LimitError(
        f"The data in {name} is over the limit of {limits.UPLOAD_BYTES:,} bytes: split it among "
        "sites, or raise DISHOPT_MAX_UPLOAD_BYTES."
    )


@dataclass(frozen=True)
class Layout:
    """What the user says about a file's form. What is left empty is detected."""

    columns: tuple[str, ...] = ()
    """Names for the columns of a file without a header."""
    delimiter: str = ""
    decimal: str = ""
    encoding: str = ""
    skip_rows: int = TableOptions.skip_rows
    sheet: str = ""
    na: tuple[str, ...] = ()
    recode: tuple[str, ...] = ()
    verbatim: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "delimiter", _DELIMITERS.get(self.delimiter, self.delimiter))
        require(
            re.fullmatch(r"[\t !#-/:-@\[-`{-~]?", self.delimiter),
            f"The delimiter must be tab, space or one punctuation mark, not {self.delimiter!r}.",
        )
        require(self.decimal in ("", ".", ","), "The decimal mark must be '.' or ','.")
        require(0 <= self.skip_rows < 2**31, "skip_rows must be from 0 to 2,147,483,647.")
        require(all(self.columns), "Each name in --columns must have at least one character.")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"Unknown encoding {self.encoding!r}: give one such as utf-8, cp1252 or shift_jis."
            ) from None
