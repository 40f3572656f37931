"""Channel and server settings, and which proxy a connection goes through."""

import ipaddress
import os
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, urlsplit

from dishopt import limits
from dishopt.errors import InputError

# Trailing metadata of a RESOURCE_EXHAUSTED that no retry will cure.
BAD_INPUT = ("dishopt-bad-input", "true")

# Heartbeats notice a silent peer. Pings only clear away connections that are long dead: gRPC sends
# none while anything arrives, so a proxy never finds them too many.
_COMMON: list[tuple[str, Any]] = [
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.keepalive_timeout_ms", max(60_000, limits.PING_MS)),
    # The answer to a ping waits behind the data in flight, which on a slow link takes minutes.
    ("grpc.http2.ping_timeout_ms", max(600_000, limits.PING_MS)),
]
CHANNEL_OPTIONS = [
    *_COMMON,
    ("grpc.max_receive_message_length", 2 * limits.FRAME_BYTES),
    ("grpc.enable_retries", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.min_reconnect_backoff_ms", 10_000),  # despite its name, the time allowed to connect
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.enable_http_proxy", 0),  # left to itself, gRPC sends even 127.0.0.1 to a proxy
]
SERVER_OPTIONS = [
    *_COMMON,
    ("grpc.max_receive_message_length", limits.FRAME_BYTES),
    ("grpc.so_reuseport", 0),  # two servers would silently share a port
    ("grpc.http2.max_ping_strikes", 0),  # clients of the first release ping each second
    ("grpc.keepalive_permit_without_calls", 1),
]


def channel_options(address: str) -> list[tuple[str, Any]]:
    if not (proxy := proxy_for(address)):
        return CHANNEL_OPTIONS
    through = {"grpc.enable_http_proxy": 1, "grpc.http_proxy": proxy.geturl()}
    return list((dict(CHANNEL_OPTIONS) | through).items())


def proxy_for(address: str) -> SplitResult | None:
    """From https_proxy and no_proxy, in either letter case. Loopback never has one."""
    (host, port), setting = split_address(address), _variable("https_proxy")
    exempt = _variable("no_proxy").lower().replace(",", " ").split()
    if not setting or is_loopback(host) or any(_covers(e, host.lower(), port) for e in exempt):
        return None
    with suppress(ValueError):
        proxy = urlsplit(setting if "://" in setting else f"http://{setting}")
        if proxy.scheme == "http" and proxy.hostname:
            place = proxy.netloc if proxy.port else f"{proxy.netloc}:80"
            return SplitResult("http", place, "", "", "")
    raise InputError("https_proxy must have the form http://[USER:PASSWORD@]HOST:PORT.")


def _variable(name: str) -> str:
    return os.environ.get(name, os.environ.get(name.upper(), "")).strip()


def _covers(entry: str, host: str, port: int) -> bool:
    entry, host = entry.removesuffix(f":{port}").strip("[]"), host.strip("[]")
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return entry == "*" or f".{host}".endswith(f".{entry.lstrip('*.')}")
    with suppress(ValueError):
        return address in ipaddress.ip_network(entry, strict=False)
    return entry == "*"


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
