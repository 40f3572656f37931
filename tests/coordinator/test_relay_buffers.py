"""A neighbour that reads nothing holds the sender back, and does not fill the coordinator."""

import asyncio

import grpc

from dishopt.engine.protocol import Member
from dishopt.v1.coordinator_pb2 import RelayRequest
from dishopt.v1.coordinator_pb2_grpc import (
    CoordinatorServiceStub,
    add_CoordinatorServiceServicer_to_server,
)
from dishopt.wire.blobs import CHUNK_BYTES
from dishopt.wire.channels import SERVER_OPTIONS
from dishopt.wire.credentials import Credentials
from dishopt.wire.tunnel import AGENT_NAME, EDGE_KEY, TICKET
from dishopt_coordinator.fleet import Fleet
from dishopt_coordinator.service import Service

CHUNKS = 1_000


async def chunks_taken():
    fleet, server = Fleet(), grpc.aio.server(options=SERVER_OPTIONS)
    for name, other in ("ab", "ba"):
        fleet.join(Member(name, "", 1, 1), heartbeats=False).neighbours = {"key": other}
    add_CoordinatorServiceServicer_to_server(Service(None, fleet, Credentials()), server)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    await server.start()
    async with Credentials().channel(address, "coordinator", grpc.aio) as channel:
        relay, edge = CoordinatorServiceStub(channel).Relay, (EDGE_KEY, "key")
        sender = relay(metadata=[edge, (AGENT_NAME, b"a")])
        (invitation,) = await fleet.sessions["b"].outgoing.get()
        receiver = relay(metadata=[edge, (AGENT_NAME, b"b"), (TICKET, invitation.relay.ticket)])
        await sender.initial_metadata()
        taken = 0
        while taken < CHUNKS:
            chunk = RelayRequest(data=bytes([taken % 256]) * CHUNK_BYTES)
            _, held = await asyncio.wait([asyncio.create_task(sender.write(chunk))], timeout=1)
            if held:
                break
            taken += 1
        for number in range(taken):
            assert (await receiver.read()).data == bytes([number % 256]) * CHUNK_BYTES
    await server.stop(5)
    return taken


def test_a_slow_reader_holds_the_sender_back():
    assert asyncio.run(chunks_taken()) < CHUNKS / 2
