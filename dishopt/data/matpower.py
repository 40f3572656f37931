"""MATPOWER case files. They are MATLAB programs, of which only the literal tables are read."""

import math
import re
from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Array
from dishopt.data.file import File
from dishopt.data.formats.unpacking import as_utf8
from dishopt.errors import InputError, require

# The columns that DC power flow needs, by their places in the format's tables.
_COLUMNS = {
    "bus": {"bus": 0, "type": 1, "Pd": 2, "Gs": 4},
    "gen": {"bus": 0, "Pg": 1, "status": 7},
    "branch": {"from": 0, "to": 1, "x": 3, "ratio": 8, "angle": 9, "status": 10},
}
_BLOCK_MARK = re.compile(r"\s*[%#]([{}])\s*")


@dataclass(frozen=True)
class Case:
    base_mva: float
    bus: dict[str, Array]
    gen: dict[str, Array]
    branch: dict[str, Array]
    """Each table also has "line": where in the file each row is."""
    dc_lines: bool


def is_case(file: File) -> bool:
    return file.name.lower().endswith(".m") or b"mpc.baseMVA" in bytes(file.content[:65536])


def read_case(file: File) -> Case:
    content = bytes(file.content)
    if b"\0" in content[:100]:  # UTF-16; any other encoding shows only in comments
        content = as_utf8(file.name, content)[0]
    code = _code(content.decode(errors="replace"))
    start = _assignment(file.name, code, "baseMVA")
    base = _number(re.split(r"[;,\n]", code[start:], maxsplit=1)[0])
    require(0 < base < math.inf, f"The baseMVA of {file.name} must be a number above 0.")
    tables = {table: _table(file.name, code, table) for table in _COLUMNS}
    return Case(base, **tables, dc_lines=bool(re.search(r"\.dcline\s*=\s*\[\s*\d", code)))


def _code(text: str) -> str:
    """Without comments. A line that goes on ends in a carriage return, so lines still count."""
    lines, depth = [], 0
    for line in re.split(r"\r*\n|\r", text):
        if mark := _BLOCK_MARK.fullmatch(line):
            depth = max(0, depth + (1 if mark[1] == "{" else -1))
        code, dots, _ = ("" if depth else re.split("[%#]", line, maxsplit=1)[0]).partition("...")
        lines.append(code + ("\r" if dots else "\n"))
    return "".join(lines)


def _line(code: str, position: int) -> int:
    return 1 + code.count("\n", 0, position) + code.count("\r", 0, position)


def _assignment(name: str, code: str, field: str) -> int:
    """Where the value of the field's one assignment begins."""
    found = list(re.finditer(rf"\.{field}\s*(\([^=;\n]{{0,200}}\)\s*)?=(?!=)\s*", code))
    require(found, f"{name} has no mpc.{field}: give a case in MATPOWER's format, version 2.")
    if len(found) > 1 or found[0][1]:
        raise InputError(
            f"Line {_line(code, found[-1].start())} of {name} changes mpc.{field} by code, which "
            "is not run: load the case in MATPOWER, and write it out with savecase."
        )
    return found[0].end()


def _table(name: str, code: str, table: str) -> dict[str, Array]:
    start, columns = _assignment(name, code, table), _COLUMNS[table]
    line = _line(code, start)
    body = re.compile(r"\[([^\[\]]*)\][ \t]*(?:[;,\n]|$)").match(code, start)
    if not body:
        raise InputError(
            f"The mpc.{table} on line {line} of {name} is not a whole table between [ and ]: "
            "see whether the file is cut short."
        )
    rows, width = [], 0
    for text in body[1].split("\n"):
        for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
            place = f"Line {line} of {name}, in mpc.{table},"
            width = width or max(len(cells), max(columns.values()) + 1)
            require(len(cells) == width, f"{place} has {len(cells)} numbers: it needs {width}.")
            rows.append([*(_number(cells[index]) for index in columns.values()), line])
            for (column, index), value in zip(columns.items(), rows[-1], strict=False):
                if not math.isfinite(value):
                    raise InputError(f"{place} has {cells[index]!r} as {column}: give a number.")
        line += 1 + text.count("\r")
    values = np.array(rows, dtype=float).reshape(-1, len(columns) + 1)
    return dict(zip([*columns, "line"], values.T, strict=True))


def _number(text: str) -> float:
    try:
        return float(text.lower().replace("d", "e"))
    except ValueError:
        return math.nan
