"""One end of an edge of `dish-edge`: the two offers of curvature, and the weight K they make."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dishopt.arrays import Array, Payload
from dishopt.methods.base import Message


@dataclass(frozen=True, eq=False)
class Offer:
    scalar: float
    gain: float
    """The agent's dual step, which scales K."""
    takes_matrices: bool
    triangle: Array | None = None
    """The matrix, packed."""
    measured: int = -1
    """The round of the newest Hessian behind the matrix."""
    borrowed: bool = False

    @cached_property
    def without_matrix(self) -> "Offer":
        return self if self.triangle is None else replace(self, triangle=None)

    @cached_property
    def payload(self) -> Payload:
        terms = [self.scalar, self.gain, self.takes_matrices, self.measured, self.borrowed]
        matrix = {} if self.triangle is None else {"triangle": self.triangle}
        return {"offer": np.array(terms, dtype=float), **matrix}

    @classmethod
    def read(cls, message: Message, size: int) -> "Offer":
        scalar, gain, takes_matrices, measured, borrowed = message.read("offer", (5,)).tolist()
        packed = (size * (size + 1) // 2,)
        triangle = message.read("triangle", packed) if "triangle" in message else None
        return cls(scalar, gain, bool(takes_matrices), triangle, int(measured), bool(borrowed))


class Edge:
    """An offer holds from the round in which it travels, so both ends compute the very same K."""

    weight: Array
    """K: a packed matrix, or a multiple of the identity (a 0-d array)."""

    def __init__(self, strength: float) -> None:
        self.strength = strength
        self.ours: Offer | None = None
        self.theirs: Offer | None = None
        self._changed = False

    def propose(self, offer: Offer) -> Offer | None:
        """What must travel, if anything. A matrix goes only to an agent that asked for them."""
        if not (self.theirs and self.theirs.takes_matrices):
            offer = offer.without_matrix
        if offer is self.ours:
            return None
        self.ours, self._changed = offer, True
        return offer

    def settle(self, message: Message, size: int) -> bool:
        """Reads the neighbour's offer, if there is one, and says whether K has changed."""
        if self.theirs is None or "offer" in message.payload:
            self.theirs = Offer.read(message, size)
        elif not self._changed:
            return False
        assert self.ours is not None
        offers = (self.ours, self.theirs)
        terms = [offer.triangle for offer in offers if offer.triangle is not None]
        if not (terms and all(offer.takes_matrices for offer in offers)):
            terms = [np.asarray(offer.scalar) for offer in offers]
        gain = (self.ours.gain + self.theirs.gain) / 2
        self.weight = np.asarray(self.strength * gain / 2 * (terms[0] + terms[-1]))
        self._changed = False
        return True
