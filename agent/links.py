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
        # A bare future, since waiting on an Event costs a few percent of a round.
        self._future = asyncio.get_running_loop().create_future
        self._news: asyncio.Future[None] = self._future()
        self._tasks: list[asyncio.Task[None]] = []

    def send(self, message: list[bytes]) -> None:
        self._recent.append(message)
        self._queue(message)

    def beat(self) -> None:
        self.silence.tick()
        if not self._unsent:
            self._queue([HEARTBEAT])

    def close(self) -> None:
        self.closed = True
        self._drop_stream()

    async def carry(self, stream: Any) -> None:
        """Until the stream breaks, or a newer one takes its place."""
        self._drop_stream()
        self._unsent = self._recent.copy()
        jobs = self._read(stream), self._write(stream)
        tasks = self._tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()

    def _drop_stream(self) -> None:
        for task in self._tasks:
            task.cancel()

    def _queue(self, message: list[bytes]) -> None:
        self._unsent.append(message)
        if not self._news.done():
            self._news.set_result(None)

    async def _write(self, stream: Any) -> None:
        unsent = self._unsent
        with suppress(*STREAM_ERRORS):
            while True:
                while unsent:
                    for frame in unsent.popleft():
                        await stream.write(frame)
                self._news = self._future()
                await self._news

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
