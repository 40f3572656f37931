from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class ExchangeRequest(_message.Message):
    __slots__ = ("chunk", "run", "epoch", "round", "layout", "values", "heartbeat")
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    LAYOUT_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    HEARTBEAT_FIELD_NUMBER: _ClassVar[int]
    chunk: bytes
    run: str
    epoch: int
    round: int
    layout: str
    values: bytes
    heartbeat: bool
    def __init__(self, chunk: _Optional[bytes] = ..., run: _Optional[str] = ..., epoch: _Optional[int] = ..., round: _Optional[int] = ..., layout: _Optional[str] = ..., values: _Optional[bytes] = ..., heartbeat: bool = ...) -> None: ...

class ExchangeResponse(_message.Message):
    __slots__ = ("chunk", "run", "epoch", "round", "layout", "values", "heartbeat")
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    LAYOUT_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    HEARTBEAT_FIELD_NUMBER: _ClassVar[int]
    chunk: bytes
    run: str
    epoch: int
    round: int
    layout: str
    values: bytes
    heartbeat: bool
    def __init__(self, chunk: _Optional[bytes] = ..., run: _Optional[str] = ..., epoch: _Optional[int] = ..., round: _Optional[int] = ..., layout: _Optional[str] = ..., values: _Optional[bytes] = ..., heartbeat: bool = ...) -> None: ...
