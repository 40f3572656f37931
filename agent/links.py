"""One stream for each edge, which survives breaks."""

import asyncio
import hmac
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import grpc

from dishopt.engine.protocol import Exchange, Neighbour
from dishopt.errors import DishoptError, PeerError
from dishopt.wire.credentials import Credentials
from dishopt.wire.exchange import read_exchange
from dishopt.wire.frames import Assembler

EDGE_KEY = "dishopt-edge-key"
_METHOD = "/dishopt.v1.AgentService/Exchange"
_REDIAL_SECONDS = 0.1
_EARLY_SECONDS = 2.0
STREAM_ERRORS = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)


class Link:
    def __init__(
        self,
        neighbour: Neighbour,
        deliver: Callable[[int, Exchange], None],
        fail: Callable[[Exception], None],
    ) -> None:
        self.neighbour, self._deliver, self._fail = neighbour, deliver, fail
        self.down_since: float | None = time.monotonic()
        # A neighbour is at most one round behind, so two messages are all that it can lack.
        self._recent: deque[list[bytes]] = deque(maxlen=2)
        self._unsent: deque[list[bytes]] = deque(maxlen=2)
        self._news = asyncio.Event()
        self._reader: asyncio.Task[None] | None = None

    def send(self, message: list[bytes]) -> None:
        self._recent.append(message)
        self._unsent.append(message)
        self._news.set()

    def close(self) -> None:
        if self._reader:
            self._reader.cancel()

    async def dial(self, credentials: Credentials) -> None:
        metadata = (*credentials.metadata, (EDGE_KEY, self.neighbour.key))
        async with credentials.channel(self.neighbour.address, "agent", grpc.aio) as channel:
            while True:
                call = channel.stream_stream(_METHOD)(metadata=metadata, wait_for_ready=True)
                with suppress(*STREAM_ERRORS):
                    if EDGE_KEY in await call.initial_metadata():
                        await self.carry(call)
                call.cancel()
                await asyncio.sleep(_REDIAL_SECONDS)

    async def carry(self, stream: Any) -> None:
        """Until the stream breaks, or a newer one takes its place."""
        self.close()
        self.down_since, self._unsent, self._news = None, self._recent.copy(), asyncio.Event()
        reader = self._reader = asyncio.create_task(self._read(stream))
        writer = asyncio.create_task(self._write(stream, self._unsent, self._news))
        try:
            await asyncio.wait([reader, writer], return_when=asyncio.FIRST_COMPLETED)
        finally:
            reader.cancel()
            writer.cancel()
            if self._reader is reader:
                self.down_since = time.monotonic()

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
        with suppress(*STREAM_ERRORS):
            while (data := await stream.read()) is not grpc.aio.EOF:
                try:
                    exchange = read_exchange(data, assembler)
                except DishoptError as error:
                    return self._fail(PeerError(f"{name} sent a malformed message: {error}"))
                if exchange:
                    self._deliver(self.neighbour.index, exchange)
        return None


class ExchangeServer:
    """Serves Exchange, to the neighbours of the current epoch and nobody else."""

    def __init__(self, credentials: Credentials) -> None:
        self.credentials = credentials
        self._expected: list[Link] = []
        self._changed = asyncio.Event()

    def attach(self, server: Any) -> None:
        handlers = {"Exchange": grpc.stream_stream_rpc_method_handler(self._exchange)}
        service = grpc.method_handlers_generic_handler("dishopt.v1.AgentService", handlers)
        server.add_generic_rpc_handlers([service])

    def expect(self, links: list[Link]) -> None:
        self._expected = links
        self._changed.set()
        self._changed = asyncio.Event()

    async def _exchange(self, _: Any, context: Any) -> None:
        await self.credentials.admit(context, "agent")
        key = dict(context.invocation_metadata()).get(EDGE_KEY, "").encode()
        try:
            async with asyncio.timeout(_EARLY_SECONDS):  # the caller may have been started first
                while not (link := self._link_of(key)):
                    await self._changed.wait()
        except TimeoutError:
            message = "This agent exchanges only with its neighbours in the current run."
            await context.abort(grpc.StatusCode.PERMISSION_DENIED, message)
            return
        with suppress(*STREAM_ERRORS):
            await context.send_initial_metadata([(EDGE_KEY, "accepted")])
            if link in self._expected:
                await link.carry(context)

    def _link_of(self, key: bytes) -> Link | None:
        matches = (k for k in self._expected if hmac.compare_digest(k.neighbour.key.encode(), key))
        return next(matches, None)
