from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class ModeRule(_message.Message):
    __slots__ = ("primal", "dual", "switch_rounds", "weak_fleet")
    PRIMAL_FIELD_NUMBER: _ClassVar[int]
    DUAL_FIELD_NUMBER: _ClassVar[int]
    SWITCH_ROUNDS_FIELD_NUMBER: _ClassVar[int]
    WEAK_FLEET_FIELD_NUMBER: _ClassVar[int]
    primal: str
    dual: str
    switch_rounds: int
    weak_fleet: bool
    def __init__(self, primal: _Optional[str] = ..., dual: _Optional[str] = ..., switch_rounds: _Optional[int] = ..., weak_fleet: bool = ...) -> None: ...
