"""One stream for each edge, which survives breaks."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import grpc

from dishopt.engine.protocol import Exchange, Neighbour
from dishopt.errors import DishoptError, PeerError
from dishopt.wire.exchange import HEARTBEAT, read_exchange
from dishopt.wire.frames import Assembler
from dishopt.wire.heartbeats import Silence

STREAM_ERRORS = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)


class Link:
    def __init__(
        self,
        neighbour: Neighbour,
        deliver: Callable[[int, Exchange], None],
        fail: Callable[[Exception], None],
    ) -> None:
        self.neighbour, self._deliver, self.fail = neighbour, deliver, fail
        self.silence, self.closed = Silence(), False
        # A neighbour is at most one round behind, so two messages are all that it can lack.
        self._recent: deque[list[bytes]] = deque(maxlen=2)
        self._unsent: deque[list[bytes]] = deque(maxlen=2)
        self._news = asyncio.Event()
        self._reader: asyncio.Task[None] | None = None

    def send(self, message: list[bytes]) -> None:
        self._recent.append(message)
        self._unsent.append(message)
        self._news.set()

    def beat(self) -> None:
        self.silence.tick()
        if not self._unsent:
            self._unsent.append([HEARTBEAT])
            self._news.set()

    def close(self) -> None:
        self.closed = True
        if self._reader:
            self._reader.cancel()

    async def carry(self, stream: Any) -> None:
        """Until the stream breaks, or a newer one takes its place."""
        if self._reader:
            self._reader.cancel()
        self._unsent, self._news = self._recent.copy(), asyncio.Event()
        reader = self._reader = asyncio.create_task(self._read(stream))
        writer = asyncio.create_task(self._write(stream, self._unsent, self._news))
        try:
            await asyncio.wait([reader, writer], return_when=asyncio.FIRST_COMPLETED)
        finally:
            reader.cancel()
            writer.cancel()

    async def _write(self, stream: Any, unsent: deque[list[bytes]], news: asyncio.Event) -> None:
        with suppress(*STREAM_ERRORS):
            while True:
                news.clear()
                while unsent:
                    for frame in unsent.popleft():
                        await stream.write(frame)
                await news.wait()

    async def _read(self, stream: Any) -> None:
        assembler, name = Assembler(), self.neighbour.name
        try:
            while (data := await stream.read()) is not grpc.aio.EOF:
                self.silence.end()
                try:
                    exchange = None if data == HEARTBEAT else read_exchange(data, assembler)
                except DishoptError as error:
                    raise PeerError(f"{name} sent a malformed message: {error}") from None
                if exchange:
                    self._deliver(self.neighbour.index, exchange)
        except PeerError as error:
            self.fail(error)
        except STREAM_ERRORS:
            pass
