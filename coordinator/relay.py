"""Joins the Relay calls of two neighbours. It holds one message in each direction, unread."""

import asyncio
import secrets
from contextlib import suppress
from typing import Any

import grpc
from grpc import StatusCode

from dishopt import limits
from dishopt.errors import LimitError
from dishopt.v1.coordinator_pb2 import RelayInvitation, RelayResponse
from dishopt.wire.tunnel import AGENT_NAME, EDGE_KEY, RELAYED_BYTES, TICKET

from .fleet import Fleet, Session

_MOST_WAITING = 2 * limits.AGENTS


class _Pair:
    def __init__(self, caller: Any, invited: str) -> None:
        self.caller, self.invited, self.ticket = caller, invited, secrets.token_hex(8)
        self.callee: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self.joined, self.closed = asyncio.Event(), asyncio.Event()


class Relay:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._pairs: dict[str, _Pair] = {}  # one for each edge, at most

    async def serve(self, context: Any, certified_name: str) -> None:
        metadata = dict(context.invocation_metadata())
        name = metadata.get(AGENT_NAME, b"").decode(errors="replace")
        key, sessions = metadata.get(EDGE_KEY, ""), self._fleet.sessions
        session = sessions.get(name) if certified_name in ("", name) else None
        other = sessions.get(session.neighbours.get(key, "")) if session else None
        if not (session and other and other.neighbours.get(key) == name):
            message = "The coordinator relays only between neighbours in the current run."
            await context.abort(StatusCode.PERMISSION_DENIED, message)
            return
        pair = self._pairs.get(key)
        if TICKET in metadata:
            if not pair or (pair.invited, pair.ticket) != (name, metadata[TICKET]):
                await context.abort(StatusCode.ABORTED, "The neighbour is no longer calling.")
                return
            pair.invited = ""
        elif other.outgoing.qsize() > _MOST_WAITING:
            await context.abort(StatusCode.ABORTED, "The neighbour is not reading its invitations.")
            return
        else:
            if pair:
                pair.closed.set()
            pair = self._pairs[key] = _Pair(context, other.member.name)
            other.send(relay=RelayInvitation(key=key, ticket=pair.ticket))
        jobs = (_forward(context, pair, session), pair.closed.wait(), session.halted.wait())
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            pair.closed.set()
            if self._pairs.get(key) is pair:
                del self._pairs[key]
            for task in tasks:
                task.cancel()


async def _forward(source: Any, pair: _Pair, sender: Session) -> None:
    """Reads again only once it has written, so a slow reader holds the sender back."""
    with suppress(grpc.RpcError, grpc.aio.BaseError):
        if source is pair.caller:
            target = await asyncio.shield(pair.callee)
            await source.send_initial_metadata([(EDGE_KEY, "accepted")])
            pair.joined.set()
        else:
            target = pair.caller
            await source.send_initial_metadata([(EDGE_KEY, "accepted")])
            pair.callee.set_result(source)
            await pair.joined.wait()
        while (request := await source.read()) is not grpc.aio.EOF:
            sender.silence.end()  # its heartbeats may be waiting behind this data
            if len(data := request.data) > RELAYED_BYTES:
                raise LimitError(f"A relayed message may hold {RELAYED_BYTES:,} bytes.")
            await target.write(RelayResponse(data=data))
