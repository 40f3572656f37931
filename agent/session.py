"""The agent's long-lived call to the coordinator."""

import asyncio
import gc
import logging
from collections.abc import Iterator
from functools import partial
from typing import Any, NoReturn

import grpc

from dishopt.engine.protocol import Answer, Command, Failure, Member, Reply, Stamp
from dishopt.engine.worker import Worker, failure_of
from dishopt.errors import DishoptError
from dishopt.v1.coordinator_pb2 import RegisterRequest
from dishopt.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from dishopt.wire.codec import decode
from dishopt.wire.credentials import Credentials
from dishopt.wire.frames import Assembler, frames

from .compute import Compute
from .epoch import Epoch
from .links import STREAM_ERRORS, ExchangeServer

_RETRY_SECONDS = 0.5
# When the coordinator falls this many answers behind, the agent waits for it.
_BUFFERED_ANSWERS = 16
_log = logging.getLogger(__name__)


class Session:
    def __init__(
        self,
        worker: Worker,
        address: str,
        compute: Compute,
        exchange_server: ExchangeServer,
        credentials: Credentials,
    ) -> None:
        self._worker, self._address, self._compute = worker, address, compute
        self._exchange_server, self._credentials = exchange_server, credentials
        self._outgoing: asyncio.Queue[Member | Answer] | None = None
        self._task: asyncio.Task[None] | None = None
        self._holds_run = False

    async def keep(self, coordinator: str) -> NoReturn:
        """Registers, and registers again whenever the call ends. A run never outlives its call."""
        last_complaint = ""
        async with self._credentials.channel(coordinator, "coordinator", grpc.aio) as channel:
            while True:
                call = CoordinatorServiceStub(channel).Register(metadata=self._credentials.metadata)
                self._outgoing = asyncio.Queue(_BUFFERED_ANSWERS)
                await self.advertise()
                writer = asyncio.create_task(self._write(call, self._outgoing))
                try:
                    if "dishopt-session" in await call.initial_metadata():
                        _log.info("Registered with %s as %s", coordinator, self._worker.name)
                        last_complaint = ""
                    await self._read(call)
                    complaint = "it ended the call"
                except (*STREAM_ERRORS, DishoptError) as error:
                    complaint = error.details() if isinstance(error, grpc.RpcError) else str(error)
                finally:
                    self._outgoing = None
                    writer.cancel()
                    call.cancel()
                    await self._halt()
                if self._holds_run:
                    self._holds_run = False
                    await self._compute.run(self._forget)
                if complaint != last_complaint:
                    _log.warning("No session with %s, and still trying: %s", coordinator, complaint)
                last_complaint = complaint
                await asyncio.sleep(_RETRY_SECONDS)

    async def advertise(self) -> None:
        budget = self._worker.budget()
        if self._outgoing and not self._outgoing.full():
            member = Member(self._worker.name, self._address, budget.cpus, budget.memory_bytes)
            await self._outgoing.put(member)

    async def _write(self, call: Any, outgoing: asyncio.Queue[Member | Answer]) -> None:
        try:
            while True:
                item = await outgoing.get()
                for frame in self._frames(item):
                    await call.write(frame)
        except STREAM_ERRORS:
            pass  # the reader sees the call's status

    def _frames(self, item: Member | Answer) -> Iterator[Any]:
        if isinstance(item, Member):
            return frames(RegisterRequest, "member", item)
        try:
            return frames(RegisterRequest, "answer", item)
        except Exception as error:  # the coordinator must hear something
            failure = failure_of(self._worker.name, error)
            return frames(RegisterRequest, "answer", Answer(item.stamp, failure))

    async def _read(self, call: Any) -> None:
        assembler = Assembler()
        while (frame := await call.read()) is not grpc.aio.EOF:
            if (spilled := assembler.add(frame)) is not None:
                await self._halt()
                self._task = asyncio.create_task(self._obey(frame.command, spilled))
                del spilled  # a partition's bytes go when the request is done with them

    async def _obey(self, message: Any, spilled: memoryview) -> None:
        report = partial(self._report, decode(Stamp, message.stamp))
        try:
            command = decode(Command, message, spilled)
        except DishoptError as error:
            complaint = (
                f"{self._worker.name} cannot read a command, so versions may differ: {error}"
            )
            return await report(Failure(complaint))
        self._holds_run = bool(command.start or command.request)
        if command.start:
            epoch = Epoch(self._worker, command.stamp, command.start, self._compute)
            await epoch.run(self._exchange_server, report)
        elif command.request:
            await report(await self._compute.run(partial(self._worker.answer, command.request)))
        else:
            # Not to be skipped, even if the next command comes at once.
            await asyncio.shield(self._compute.run(self._forget))
        return None

    def _forget(self) -> None:
        self._worker.forget()
        gc.collect()  # cancelled calls sit in cycles, with their sockets and the run's arrays

    async def _report(self, stamp: Stamp, reply: Reply) -> None:
        if isinstance(reply, Failure):
            _log.warning("Run %s: %s", stamp.run, reply.message)
        if self._outgoing:
            await self._outgoing.put(Answer(stamp, reply))

    async def _halt(self) -> None:
        if task := self._task:
            self._task = None
            await asyncio.sleep(0)  # a task that has not begun would be skipped whole
            task.cancel()
            await asyncio.wait([task])
