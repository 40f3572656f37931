"""Tells a quiet stream from a stalled one, by messages: proxies answer or punish HTTP/2 pings."""

from dishopt import limits

HEARTBEAT_SECONDS = 1.0
STALL_SECONDS = HEARTBEAT_SECONDS + max(2.0, limits.PING_MS / 1e3)


class Silence:
    """Counts ticks and reads no clock, so a process that was itself held up blames nobody."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def end(self) -> None:
        self.seconds = 0.0

    def tick(self) -> None:
        """Call this once in each HEARTBEAT_SECONDS."""
        self.seconds += HEARTBEAT_SECONDS

    @property
    def stalled(self) -> bool:
        return self.seconds >= STALL_SECONDS
