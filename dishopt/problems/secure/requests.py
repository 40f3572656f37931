"""The one request of a secure run, which carries each of the others."""

from dataclasses import dataclass

import numpy as np

from dishopt.arrays import Payload
from dishopt.data.wording import uncounted
from dishopt.engine.protocol import Facts, Reply, Request, Workspace
from dishopt.errors import InputError
from dishopt.problems.secure.fixed_point import length_of, to_integer
from dishopt.problems.secure.keys import KeyOffer


@dataclass(frozen=True)
class Masked(Reply):
    clear: Reply
    """Names and warnings, but no figure."""
    shapes: Payload
    figures: memoryview | None = None
    offer: KeyOffer | None = None
    """In the first reply."""


@dataclass(frozen=True)
class Secured(Request):
    request: Request | None = None
    partners: tuple[KeyOffer, ...] = ()
    """The offers of all sites, in the second request."""

    def answer(self, workspace: Workspace) -> Masked:
        from dishopt.problems.secure.masks import Masks  # most runs never need cryptography

        first = workspace.masks is None
        masks = workspace.masks = workspace.masks or Masks(workspace.name, workspace.tls)
        if self.partners:
            workspace.partners = masks.agree(self.partners)
        try:
            clear, arrays = (self.request.answer(workspace) if self.request else Facts({})).split()
        except InputError as error:
            raise type(error)(uncounted(str(error), keep_places=True)) from None
        shapes, figures = {name: array.shape for name, array in arrays.items()}, None
        if arrays:
            plain = to_integer(arrays, len(workspace.partners) or 1)
            figures = memoryview(masks.masked(plain, length_of(shapes)))
        sent = {name: np.array(shape, dtype=np.int64) for name, shape in shapes.items()}
        return Masked(clear, sent, figures, masks.offer if first else None)
