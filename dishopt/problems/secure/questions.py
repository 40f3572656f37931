"""What a request asks, as bytes that are the same at all sites that were asked the same."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np

from dishopt.engine.protocol import Request


def question_of(request: Request | None) -> bytes:
    return json.dumps(request, default=_plain).encode()


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    own = value.per_site if isinstance(value, Request) else ()
    names = (field.name for field in dataclasses.fields(value) if field.name not in own)
    return type(value).__name__, {name: getattr(value, name) for name in names}
