"""A value as a run of stream messages: its chunks, then the message that holds it."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from dishopt import limits
from dishopt.budget import free_memory
from dishopt.errors import LimitError, NoRoomError
from dishopt.wire.blobs import Spill
from dishopt.wire.codec import encode

_NOTHING = memoryview(b"")


def frames(frame_type: Any, field: str, value: Any, **beside: Any) -> Iterator[Any]:
    """Raises at once, not while the frames are being sent, if the value cannot be encoded."""
    spill, last = Spill(), frame_type(**beside)
    encode(value, getattr(last, field), spill)
    return chain((frame_type(chunk=chunk) for chunk in spill.chunks()), [last])


class Assembler:
    def __init__(self, copies: int = 0) -> None:
        """With `copies`, a value is refused unless memory holds it that many times."""
        self._spilled, self._copies = bytearray(), copies
        self._size = self._free = 0

    def add(self, frame: Any) -> memoryview | None:
        """Nothing for a chunk. For any other frame, the chunks that came before it."""
        if not (chunk := frame.chunk):
            if not self._size:
                return _NOTHING
            spilled, size = self._spilled, self._size
            self._spilled, self._size = bytearray(), 0
            if len(spilled) < size:
                raise NoRoomError("Its share of the data", self._copies * size, self._free)
            return memoryview(spilled)
        if self._copies and not self._size:
            self._free = free_memory()
        self._size += len(chunk)
        if self._size > limits.UPLOAD_BYTES:
            raise LimitError(f"The data is over the limit of {limits.UPLOAD_BYTES:,} bytes.")
        if self._copies * self._size > self._free:
            self._spilled = bytearray()  # the rest is only counted, so the stream stays in step
        else:
            self._spilled += chunk
        return None
