"""Channel and server settings. gRPC's defaults would hang on a frozen or moved peer."""

import ipaddress
from typing import Any

from dishopt import limits
from dishopt.errors import InputError
from dishopt.wire.blobs import CHUNK_BYTES

# Trailing metadata of a RESOURCE_EXHAUSTED that no retry will cure.
BAD_INPUT = ("dishopt-bad-input", "true")

# A silent peer is noticed within the sum of these.
_PING_MS, _PING_TIMEOUT_MS = 1_000, limits.PING_MS

_COMMON: list[tuple[str, Any]] = [
    ("grpc.keepalive_time_ms", _PING_MS),
    ("grpc.keepalive_timeout_ms", _PING_TIMEOUT_MS),
    ("grpc.http2.ping_timeout_ms", _PING_TIMEOUT_MS),
    ("grpc.http2.max_pings_without_data", 0),
    # A ping waits behind the data in flight. Left to itself gRPC allows many megabytes of it, and
    # a slow link then looks like a dead one.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", CHUNK_BYTES),
]
CHANNEL_OPTIONS = [
    *_COMMON,
    ("grpc.max_receive_message_length", 2 * limits.FRAME_BYTES),
    ("grpc.enable_http_proxy", 0),  # http_proxy would capture even 127.0.0.1
    ("grpc.enable_retries", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.min_reconnect_backoff_ms", 3_000),  # despite its name, the time allowed to connect
    ("grpc.max_reconnect_backoff_ms", 1_000),
]
SERVER_OPTIONS = [
    *_COMMON,
    ("grpc.max_receive_message_length", limits.FRAME_BYTES),
    ("grpc.so_reuseport", 0),  # two servers would silently share a port
    ("grpc.http2.min_ping_interval_without_data_ms", _PING_MS // 2),
    ("grpc.http2.max_ping_strikes", 0),
    ("grpc.keepalive_permit_without_calls", 1),
]


def channel_options(address: str) -> list[tuple[str, Any]]:
    return CHANNEL_OPTIONS


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"{address!r} is not an address of the form HOST:PORT.")
    return host, int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
