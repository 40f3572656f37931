from dishopt.v1 import arrays_pb2 as _arrays_pb2
from google.protobuf import any_pb2 as _any_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Secured(_message.Message):
    __slots__ = ("request", "partners")
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    PARTNERS_FIELD_NUMBER: _ClassVar[int]
    request: _any_pb2.Any
    partners: _containers.RepeatedCompositeFieldContainer[KeyOffer]
    def __init__(self, request: _Optional[_Union[_any_pb2.Any, _Mapping]] = ..., partners: _Optional[_Iterable[_Union[KeyOffer, _Mapping]]] = ...) -> None: ...

class KeyOffer(_message.Message):
    __slots__ = ("name", "public_key", "certificate", "signature")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PUBLIC_KEY_FIELD_NUMBER: _ClassVar[int]
    CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    SIGNATURE_FIELD_NUMBER: _ClassVar[int]
    name: str
    public_key: _arrays_pb2.Blob
    certificate: _arrays_pb2.Blob
    signature: _arrays_pb2.Blob
    def __init__(self, name: _Optional[str] = ..., public_key: _Optional[_Union[_arrays_pb2.Blob, _Mapping]] = ..., certificate: _Optional[_Union[_arrays_pb2.Blob, _Mapping]] = ..., signature: _Optional[_Union[_arrays_pb2.Blob, _Mapping]] = ...) -> None: ...

class Masked(_message.Message):
    __slots__ = ("clear", "shapes", "figures", "offer")
    CLEAR_FIELD_NUMBER: _ClassVar[int]
    SHAPES_FIELD_NUMBER: _ClassVar[int]
    FIGURES_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    clear: _any_pb2.Any
    shapes: _containers.RepeatedCompositeFieldContainer[_arrays_pb2.NamedArray]
    figures: _arrays_pb2.Blob
    offer: KeyOffer
    def __init__(self, clear: _Optional[_Union[_any_pb2.Any, _Mapping]] = ..., shapes: _Optional[_Iterable[_Union[_arrays_pb2.NamedArray, _Mapping]]] = ..., figures: _Optional[_Union[_arrays_pb2.Blob, _Mapping]] = ..., offer: _Optional[_Union[KeyOffer, _Mapping]] = ...) -> None: ...
