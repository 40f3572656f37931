"""The one place through which all that an agent works out leaves it."""

import logging
from typing import NamedTuple

from dishopt.engine.protocol import Exchange, Failure, Progress, Reply, Request, Start, Workspace
from dishopt.errors import DishoptError, InputError, NoRoomError
from dishopt.text import plain

_log = logging.getLogger(__name__)


class Caller(NamedTuple):
    run: str = ""
    client: str = ""
    """As the coordinator names it."""


class Turn(NamedTuple):
    exchanges: dict[int, Exchange]
    progress: Progress | None
    last: bool


def failure_of(name: str, error: Exception) -> Failure:
    if isinstance(error, NoRoomError):
        return Failure(f"{name} is too small for this job. {error}")
    if isinstance(error, DishoptError):
        return Failure(plain(str(error)), isinstance(error, InputError))
    if isinstance(error, MemoryError):
        return Failure(f"{name} ran out of memory: give it more, or add agents.")
    _log.error("%s failed", name, exc_info=error)
    return Failure(plain(f"{name} failed with {type(error).__name__}: {error}"))


class Gate:
    """This one lets everything out. A site's own raises an error to hold something back."""

    def __init__(self, name: str) -> None:
        self.name = name

    def begin(self, caller: Caller) -> None:
        """The workspace is empty, and all that follows is for this caller."""

    def answer(self, request: Request, workspace: Workspace) -> Reply:
        return request.answer(workspace)

    def start(self, start: Start) -> None:
        """An epoch is about to begin."""

    def let_out(self, turn: Turn, start: Start) -> None:
        """A turn's messages are about to be sent."""

    def failure(self, error: Exception) -> Failure:
        return failure_of(self.name, error)

    def listing(self, client: str, tables: list[str], note: str) -> tuple[list[str], str]:
        return tables, note
