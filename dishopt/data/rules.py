"""The syntax of --na and --recode. A backslash makes the next character a plain one."""

import re

from dishopt.data.table import tidy
from dishopt.errors import require

_ESCAPED = re.compile(r"\\([\\,:=])")


def missing_codes(rule: str) -> list[tuple[str, str]]:
    """The column and code of each part of "-99,age:0,999". An empty column means every one."""
    column, found = "", []
    for part in _split(rule, ","):
        *named, code = map(_plain, _split(part, ":"))
        require(
            code and len(named) < 2 and all(named),
            f"Cannot read --na {rule!r}: write codes such as -99,-98, or age:999 for one column.",
        )
        column = named[0] if named else column
        found.append((column, code))
    return found


def replacements(rule: str) -> tuple[str, list[tuple[str, str]]]:
    """The column of "sex:Male=M,Female=F", and its old and new values."""
    column, *rest = _split(rule, ":")
    pairs = [_split(pair, "(?<![<>])=") for pair in _split(":".join(rest), ",")]  # as in <=50=low
    require(
        _plain(column) and all(len(pair) == 2 for pair in pairs),
        f'Cannot read --recode {rule!r}: write it as "sex:Male=M,Female=F", with a backslash '
        "before a comma or an equals sign that is part of a value.",
    )
    return _plain(column), [(_plain(old), _plain(new)) for old, new in pairs]


def _split(text: str, mark: str) -> list[str]:
    cuts = [m.start() for m in re.finditer(f"{_ESCAPED.pattern}|{mark}", text) if not m[1]]
    return [text[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def _plain(text: str) -> str:
    return tidy(_ESCAPED.sub(r"\1", text))
