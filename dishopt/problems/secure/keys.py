"""What the sites of a secure run tell each other, through the coordinator."""

from dataclasses import dataclass

LEAST_SITES = 3
"""Of two, each would learn the other's figures from the total."""


@dataclass(frozen=True)
class KeyOffer:
    name: str
    public_key: memoryview
    """X25519, and new for each attempt at a run."""
    certificate: memoryview | None = None
    signature: memoryview | None = None
    """These two are there under TLS."""
