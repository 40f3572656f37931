"""Dataclasses from the flat keyword arguments that Python callers and the command line give."""

import dataclasses
import numbers
import types
import typing
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np

from dishopt.arrays import Array
from dishopt.errors import InputError
from dishopt.options.files import rules_of
from dishopt.text import label

T = TypeVar("T")
_NUMBERS = {int: numbers.Integral, float: numbers.Real}
_WORDS = {int: "a whole number", float: "a number", bool: "True or False", str: "a text"}


class Keywords:
    """Hands out each keyword to the dataclass that has a field of its name. None means unset."""

    def __init__(self, **keywords: Any) -> None:
        self.left = {name: value for name, value in keywords.items() if value is not None}
        self._known: list[str] = []

    @classmethod
    def among(cls, call: type, given: dict[str, Any]) -> "Keywords":
        """Refuses those that the call does not declare, though some dataclass would take them."""
        declared = [field.name for field in dataclasses.fields(call)]
        unknown = cls(**{k: v for k, v in given.items() if k not in (*declared, "site_labels")})
        unknown._known = declared
        unknown.require_all_used()
        return cls(**given)

    def build(self, kind: type[T], **fixed: Any) -> T:
        hints = typing.get_type_hints(kind)
        for field in dataclasses.fields(kind):  # type: ignore[arg-type]
            self._known.append(field.name)
            if field.name in self.left and field.name not in fixed:
                fixed[field.name] = convert(
                    field.name, self.left.pop(field.name), hints[field.name]
                )
        return kind(**fixed)

    def require_all_used(self) -> None:
        for name in self.left:
            close = get_close_matches(name, self._known, n=1, cutoff=0.75)
            hint = f": did you mean {close[0]!r}?" if close else "."
            raise InputError(f"There is no option {name!r}{hint}")


def convert(name: str, value: Any, hint: Any) -> Any:
    """The value as the type that the wire carries, so that every backend sees the same job."""
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        hint = typing.get_args(hint)[0]
    kind = typing.get_origin(hint) or hint
    if kind is tuple:
        if name in ("na", "recode") and isinstance(value, Mapping):
            value = rules_of(value)
        many = isinstance(value, Iterable) and not isinstance(value, str)
        inner = typing.get_args(hint)[0]
        items = value if many else (value,)
        if inner is not str and isinstance(value, str):
            raise InputError(f"{name} must be a number or a list of numbers, not {value!r}.")
        each = f"Each of {name}" if many else name
        return tuple(label(v) if inner is str else convert(each, v, inner) for v in items)
    if hint == Array:
        try:
            return np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers.") from None
    if kind is bool and isinstance(value, np.bool_):
        return bool(value)
    # Python counts True as 1, but l1=True does not mean l1=1. Released options must still take it.
    if not isinstance(value, _NUMBERS.get(kind, kind)) or (name == "l1" and value is True):
        wanted = _WORDS.get(kind, f"of type {kind.__name__}")
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return kind(value) if kind in _NUMBERS else value
