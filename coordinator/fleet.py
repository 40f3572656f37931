"""The agents that are registered now, and the messages to and from them."""

import asyncio
import logging
import secrets
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dishopt.engine.protocol import Answer, Command, Member
from dishopt.v1.coordinator_pb2 import RegisterResponse
from dishopt.wire.frames import frames

# When this many answers wait, gRPC's flow control holds the agents back.
_BUFFERED_ANSWERS = 256
_log = logging.getLogger(__name__)


class Fleet:
    def __init__(self) -> None:
        self.members: dict[str, Member] = {}
        self.changed = asyncio.Event()
        self._commands: dict[str, asyncio.Queue[Iterator[Any]]] = {}
        self._answers: asyncio.Queue[tuple[str, Answer]] = asyncio.Queue(_BUFFERED_ANSWERS)

    def join(self, member: Member) -> asyncio.Queue[Iterator[Any]]:
        """Returns the queue of its commands, each as a run of frames."""
        self.members[member.name] = replace(member, session=secrets.token_hex(8))
        self._commands[member.name] = asyncio.Queue()
        _log.info("%s joined from %s with %g CPU", member.name, member.address, member.cpus)
        self.changed.set()
        return self._commands[member.name]

    def update_budget(self, name: str, member: Member) -> None:
        known = self.members[name]
        self.members[name] = replace(known, cpus=member.cpus, memory_bytes=member.memory_bytes)

    def leave(self, name: str) -> None:
        del self.members[name], self._commands[name]
        _log.warning("%s left", name)
        self.changed.set()

    def send(self, name: str, command: Command) -> None:
        if name in self._commands:
            self._commands[name].put_nowait(frames(RegisterResponse, "command", command))

    async def receive(self, name: str, answer: Answer) -> None:
        await self._answers.put((name, answer))
        self.changed.set()

    def take_answers(self) -> list[tuple[str, Answer]]:
        self.changed.clear()
        return [self._answers.get_nowait() for _ in range(self._answers.qsize())]
