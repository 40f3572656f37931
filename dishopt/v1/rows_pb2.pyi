from dishopt.v1 import arrays_pb2 as _arrays_pb2
from dishopt.v1 import data_pb2 as _data_pb2
from dishopt.v1 import sums_pb2 as _sums_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Encode(_message.Message):
    __slots__ = ("features", "scales", "penalty", "response", "total_rows", "total_weight", "no_intercept", "centres", "then")
    FEATURES_FIELD_NUMBER: _ClassVar[int]
    SCALES_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_FIELD_NUMBER: _ClassVar[int]
    TOTAL_ROWS_FIELD_NUMBER: _ClassVar[int]
    TOTAL_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    NO_INTERCEPT_FIELD_NUMBER: _ClassVar[int]
    CENTRES_FIELD_NUMBER: _ClassVar[int]
    THEN_FIELD_NUMBER: _ClassVar[int]
    features: _containers.RepeatedCompositeFieldContainer[_data_pb2.Feature]
    scales: _arrays_pb2.Array
    penalty: _arrays_pb2.Array
    response: Response
    total_rows: int
    total_weight: float
    no_intercept: bool
    centres: _arrays_pb2.Array
    then: _sums_pb2.SumDerivatives
    def __init__(self, features: _Optional[_Iterable[_Union[_data_pb2.Feature, _Mapping]]] = ..., scales: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., penalty: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., response: _Optional[_Union[Response, _Mapping]] = ..., total_rows: _Optional[int] = ..., total_weight: _Optional[float] = ..., no_intercept: bool = ..., centres: _Optional[_Union[_arrays_pb2.Array, _Mapping]] = ..., then: _Optional[_Union[_sums_pb2.SumDerivatives, _Mapping]] = ...) -> None: ...

class Response(_message.Message):
    __slots__ = ("loss", "offset", "centre", "scale", "positive", "negative", "classes", "offsets", "against_first")
    LOSS_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    CENTRE_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    POSITIVE_FIELD_NUMBER: _ClassVar[int]
    NEGATIVE_FIELD_NUMBER: _ClassVar[int]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    OFFSETS_FIELD_NUMBER: _ClassVar[int]
    AGAINST_FIRST_FIELD_NUMBER: _ClassVar[int]
    loss: str
    offset: float
    centre: float
    scale: float
    positive: _containers.RepeatedScalarFieldContainer[str]
    negative: _containers.RepeatedScalarFieldContainer[str]
    classes: _containers.RepeatedScalarFieldContainer[str]
    offsets: _containers.RepeatedScalarFieldContainer[float]
    against_first: bool
    def __init__(self, loss: _Optional[str] = ..., offset: _Optional[float] = ..., centre: _Optional[float] = ..., scale: _Optional[float] = ..., positive: _Optional[_Iterable[str]] = ..., negative: _Optional[_Iterable[str]] = ..., classes: _Optional[_Iterable[str]] = ..., offsets: _Optional[_Iterable[float]] = ..., against_first: bool = ...) -> None: ...
