"""Protobuf skips fields that it does not know, so an older peer would drop an option in silence."""

from collections.abc import Iterator
from typing import Any

PROTOCOL = 1
"""Raise it when a peer that ignores a new field would give another answer. It began at 0."""

_LAST_FIELD_OF_PROTOCOL_0 = {
    "Job": 6,
    "Options": 13,
    "ColumnProblem": 2,
    "FitProblem": 5,
    "FlowProblem": 5,
    "Source": 5,
    "Layout": 6,
    "Selection": 6,
}
_SAID_BY_STD_ERRORS = ("none", "model")


def newer_fields(message: Any) -> Iterator[str]:
    """The options of this job that a coordinator of protocol 0 does not know."""
    if (last := _LAST_FIELD_OF_PROTOCOL_0.get(message.DESCRIPTOR.name)) is None:
        return
    for field, value in message.ListFields():
        if field.number > last:
            if field.name != "errors" or value not in _SAID_BY_STD_ERRORS:
                yield field.name
        elif hasattr(value, "ListFields"):
            yield from newer_fields(value)
