from dishopt.v1 import arrays_pb2 as _arrays_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Probe(_message.Message):
    __slots__ = ("x", "top_curvature", "check", "hessian", "directions", "places")
    X_FIELD_NUMBER: _ClassVar[int]
    TOP_CURVATURE_FIELD_NUMBER: _ClassVar[int]
    CHECK_FIELD_NUMBER: _ClassVar[int]
    HESSIAN_FIELD_NUMBER: _ClassVar[int]
    DIRECTIONS_FIELD_NUMBER: _ClassVar[int]
    PLACES_FIELD_NUMBER: _ClassVar[int]
    x: _arrays_pb2.Array
    top_curvature: bool
    check: bool
    hessian: bool
    directions: _arrays_pb2.Array
    places: _arrays_pb2.Array
    def __init__(self, x: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., top_curvature: bool = ..., check: bool = ..., hessian: bool = ..., directions: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., places: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ...) -> None: ...

class ConsensusRecipe(_message.Message):
    __slots__ = ("method", "weights", "x", "dual", "steps")
    METHOD_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    DUAL_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    method: str
    weights: _containers.RepeatedCompositeFieldContainer[Weight]
    x: _arrays_pb2.Array
    dual: _arrays_pb2.Array
    steps: _containers.RepeatedCompositeFieldContainer[_arrays_pb2.NamedNumber]
    def __init__(self, method: _Optional[str] = ..., weights: _Optional[_Iterable[_Union[Weight, _Mapping]]] = ..., x: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., dual: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., steps: _Optional[_Iterable[_Union[_arrays_pb2.NamedNumber, _Mapping]]] = ...) -> None: ...

class Weight(_message.Message):
    __slots__ = ("neighbour", "value")
    NEIGHBOUR_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    neighbour: int
    value: float
    def __init__(self, neighbour: _Optional[int] = ..., value: _Optional[float] = ...) -> None: ...
