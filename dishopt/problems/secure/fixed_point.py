"""Arrays as one long integer, in which adding two of them adds each pair of their numbers exactly.

Each number has a slot of its own, as a signed multiple of a small unit. Digits that were summed
apart would show more than the total does, so carries run through the whole integer.
"""

import math
import secrets
import sys
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from dishopt.arrays import Array, Payload
from dishopt.errors import PeerError

Shapes: TypeAlias = Mapping[str, tuple[int, ...]]
MOMENTS = "moments"
"""Lines of a count, a mean and a sum of squared deviations. Their total is that of all rows."""
_CHECK = "(check)"
_FEW = 64
# Bytes in a slot. A few numbers get room for any double, and moments for its square too. Large
# arrays hold standardized derivatives and counts, with 47 bits before the point and 80 after.
_NARROW, _WIDE, _SQUARES = 16, 272, 544
_NARROW_LIMIT = 2.0**47
_NORMAL = sys.float_info.min
# A matrix of which nothing is above this has lost digits that its inverse needs.
_MATRICES, _LEAST_MATRIX = ("hessian", "matrix"), 2.0**-43
_UNIT = 1 << 1074  # any double times this is whole


def length_of(shapes: Shapes) -> int:
    """In bytes."""
    return sum(math.prod(shape) * _width(name, shape) for name, shape in _checked(shapes).items())


def to_integer(arrays: Payload, sites: int) -> int:
    """An array that does not fit, once this many sites have added theirs, is marked instead."""
    fits = {
        name: bool((abs(array) < _limit(name, array.shape) / sites).all())
        for name, array in arrays.items()
    }
    check = np.array([1.0, *(not fit for fit in fits.values())])
    slots = [
        _slots(name, np.asarray(array if fits.get(name, True) else np.zeros(array.shape), float))
        for name, array in (arrays | {_CHECK: check}).items()
    ]
    above, below = (int.from_bytes(b"".join(side), "little") for side in zip(*slots, strict=True))
    return above - below


def from_integer(total: int, shapes: Shapes, sites: int) -> Payload:
    """The totals, modulo the integer's length. One that is out of range is infinite."""
    length, every = length_of(shapes), _checked(shapes)
    halves = (
        (bytes(_width(name, shape) - 1) + b"\x80") * math.prod(shape)
        for name, shape in every.items()
    )
    lifted = (total + int.from_bytes(b"".join(halves), "little")) & ((1 << 8 * length) - 1)
    data, parts = memoryview(lifted.to_bytes(length, "little")), {}
    for name, shape in every.items():
        size = math.prod(shape) * _width(name, shape)
        parts[name], data = data[:size], data[size:]
    count, *marks = _values(_CHECK, parts.pop(_CHECK), every[_CHECK])
    if count != sites:
        raise PeerError(
            "The sites' masks did not cancel, so no total is known: see that all run the same "
            "version of dishopt, and run the job again."
        )
    totals = {}
    for (name, shape), mark in zip(shapes.items(), marks, strict=True):
        values = _values(name, parts[name], shape).reshape(shape)
        narrow = name in _MATRICES and _width(name, shape) == _NARROW
        lost = mark or (narrow and abs(values).max() < _LEAST_MATRIX)
        totals[name] = np.full(shape, np.inf) if lost else values
    return totals


def _checked(shapes: Shapes) -> Shapes:
    return {**shapes, _CHECK: (1 + len(shapes),)}


def _width(name: str, shape: tuple[int, ...]) -> int:
    if name == MOMENTS:
        return _SQUARES
    return _WIDE if math.prod(shape) <= _FEW and name != _CHECK else _NARROW


def _limit(name: str, shape: tuple[int, ...]) -> float:
    return _NARROW_LIMIT if _width(name, shape) == _NARROW else math.inf


def _slots(name: str, array: Array) -> tuple[bytes, bytes]:
    """Of its numbers above 0, and of the sizes of those below."""
    width = _width(name, array.shape)
    if width == _NARROW:
        return _narrow(np.maximum(array, 0)), _narrow(np.maximum(-array, 0))
    wholes = [_whole(value) for value in array.ravel().tolist()]
    if name == MOMENTS:
        lines = (
            (int(n), _blurred(mean, rest), _blurred(rest, rest)) for n, mean, rest in array.tolist()
        )
        wholes = [v for n, mean, rest in lines for v in (n, n * mean, rest * _UNIT + n * mean**2)]
    above, below = (
        b"".join(max(sign * whole, 0).to_bytes(width, "little") for whole in wholes)
        for sign in (1, -1)
    )
    return above, below


def _whole(value: float) -> int:
    numerator, denominator = value.as_integer_ratio()
    return numerator * (_UNIT // denominator)


def _blurred(value: float, squares: float) -> int:
    """A site's rounding, kept in an exact total, would tell its count. A constant has none."""
    reach = _whole(math.ulp(value)) * bool(squares > _NORMAL)
    return _whole(value) + secrets.randbelow(4 * reach + 1) - 2 * reach


def _narrow(sizes: Array) -> bytes:
    fraction, high = np.modf(sizes.ravel() * 2.0**16)
    return np.stack([np.rint(fraction * 2.0**64), high], axis=1).astype("<u8").tobytes()


def _values(name: str, data: memoryview, shape: tuple[int, ...]) -> Array:
    """From slots that were lifted by half of their range."""
    width = _width(name, shape)
    if width == _NARROW:
        low, high = np.frombuffer(data, "<u8").reshape(-1, 2).T
        below, high = high < np.uint64(1 << 63), high ^ np.uint64(1 << 63)
        low, high = np.where(below, -low, low), np.where(below, ~high + (low == 0), high)
        return np.asarray(np.where(below, -1, 1) * (high * 2.0**-16 + low * 2.0**-80))
    starts, half = range(0, len(data), width), 1 << 8 * width - 1
    wholes = [int.from_bytes(data[start : start + width], "little") - half for start in starts]
    if name != MOMENTS:
        return np.array([_ratio(whole, _UNIT) for whole in wholes])
    lines = zip(wholes[::3], wholes[1::3], wholes[2::3], strict=True)
    return np.array(
        [
            (n, _ratio(sums, n * _UNIT), _ratio(n * squares - sums**2, n * _UNIT**2))
            for n, sums, squares in lines
        ],
        dtype=float,
    )


def _ratio(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator if denominator else 0.0
    except OverflowError:
        return math.inf
