"""A round's message. It is most of an agent's work, so it is flat, and skips the general codec."""

import math
from functools import lru_cache

import numpy as np
from google.protobuf.message import DecodeError

from dishopt.arrays import finite
from dishopt.engine.protocol import Exchange
from dishopt.errors import PeerError
from dishopt.v1.agent_pb2 import ExchangeRequest
from dishopt.wire.blobs import CHUNK_BYTES, chunks_of
from dishopt.wire.frames import Assembler

_FLOAT = np.dtype("<f8")
_LAYOUT_LENGTH = 1_000
HEARTBEAT: bytes = ExchangeRequest(heartbeat=True).SerializeToString()


def write_exchange(exchange: Exchange) -> list[bytes]:
    """Serialized frames, for either direction: requests and responses have the same fields."""
    arrays = exchange.payload.items()
    layout = " ".join([f"{name}:{'x'.join(map(str, array.shape))}" for name, array in arrays])
    values = b"".join([np.asarray(array, _FLOAT).tobytes() for _, array in arrays])
    last = ExchangeRequest(
        run=exchange.run, epoch=exchange.epoch, round=exchange.round, layout=layout
    )
    if len(values) <= CHUNK_BYTES:
        last.values = values
        return [last.SerializeToString()]
    chunks = [ExchangeRequest(chunk=chunk) for chunk in chunks_of([memoryview(values)])]
    return [frame.SerializeToString() for frame in (*chunks, last)]


def read_exchange(data: bytes, assembler: Assembler) -> Exchange | None:
    """Nothing if the frame is a chunk."""
    try:
        frame = ExchangeRequest.FromString(data)
    except DecodeError:
        raise PeerError("bytes that are no ExchangeRequest") from None
    if (spilled := assembler.add(frame)) is None:
        return None
    if not (run := frame.run):
        raise PeerError("an exchange without its run")
    (places, size), buffer = _places(frame.layout), spilled or frame.values
    if len(buffer) != size * _FLOAT.itemsize:
        raise PeerError(f"{len(buffer)} bytes for a layout of {size} numbers")
    payload = {name: np.ndarray(shape, _FLOAT, buffer, offset) for name, offset, shape in places}
    if not finite(payload):
        raise PeerError(f"numbers that are not finite in round {frame.round}")
    return Exchange(run, frame.epoch, frame.round, payload)


@lru_cache(maxsize=256)
def _places(layout: str) -> tuple[list[tuple[str, int, tuple[int, ...]]], int]:
    """Where each array lies, and how many numbers there are. A run has only a few layouts."""
    if len(layout) > _LAYOUT_LENGTH:
        raise PeerError(f"a layout of {len(layout)} characters")
    places, end = [], 0
    for entry in layout.split():
        name, _, text = entry.partition(":")
        sides = text.split("x") if text else []
        if len(sides) > 2 or not all(side.isdecimal() and len(side) < 10 for side in sides):
            raise PeerError(f"the unreadable layout {entry!r}")
        shape = tuple(map(int, sides))
        places.append((name, end * _FLOAT.itemsize, shape))
        end += math.prod(shape)
    return places, end
