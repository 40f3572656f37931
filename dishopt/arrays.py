"""Array types shared by the whole library."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Payload: TypeAlias = dict[str, Array]


def norm(vector: Array) -> float:
    return math.sqrt(np.vdot(vector, vector))  # np.linalg.norm is slow on short vectors


def finite(payload: Payload) -> bool:
    # Every message passes here, and NumPy's reductions are slow on short vectors.
    return 0 not in b"".join([np.isfinite(array).tobytes() for array in payload.values()])
