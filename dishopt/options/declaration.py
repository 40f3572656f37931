"""How an option is declared, and how a function shows the options that it takes.

A group of options is a dataclass whose fields are `Annotated[type, Help(...)]`, with defaults. The
command line parses the first type of a union. A sequence is given with commas between its values.
"""

import inspect
import textwrap
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeAlias, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
Names: TypeAlias = Sequence[str] | str
Numbers: TypeAlias = Sequence[float] | float


@dataclass(frozen=True)
class Help:
    text: str
    panel: str = "Options"
    """Where --help lists it."""
    metavar: str | None = None
    commas: bool = True
    """Whether the command line splits each value of a sequence at its commas."""


class Parameter(NamedTuple):
    parameter: inspect.Parameter
    help: Help | None
    """None for what only Python takes, or takes in a form of its own."""


def parameters_of(call: Callable[..., Any]) -> list[Parameter]:
    found = []
    for parameter in inspect.signature(call).parameters.values():
        hint, help = parameter.annotation, None
        if typing.get_origin(hint) is typing.Annotated:
            hint, help = typing.get_args(hint)
        found.append(Parameter(parameter.replace(annotation=hint), help))
    return found


def takes(call: Callable[P, Any]) -> Callable[[Callable[..., R]], Callable[P, R]]:
    """Gives a function of `**options` the signature of `call`, for editors, mypy and `help`."""
    return lambda function: _described(function, call, own=0)


def method_takes(
    call: Callable[P, Any],
) -> Callable[[Callable[..., R]], Callable[Concatenate[Any, P], R]]:
    return lambda method: _described(method, call, own=1)


def _described(function: Callable[..., R], call: Callable[..., Any], own: int) -> Callable[..., R]:
    declared, signature = parameters_of(call), inspect.signature(function)
    first = list(signature.parameters.values())[:own]
    parameters = [*first, *(parameter for parameter, _ in declared)]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    entries = (
        f"{parameter}\n{textwrap.indent(textwrap.fill(help.text, 90), '    ')}"
        for parameter, help in declared
        if help
    )
    summary = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = "\n".join((summary, "", "Options", "-------", *entries))
    return function
