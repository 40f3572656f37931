"""Who a process is: a shared token, a certificate with a role, both or neither."""

import hmac
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from dishopt.errors import InputError, require
from dishopt.wire.channels import channel_options

TOKEN_VARIABLE = "DISHOPT_TOKEN"
TLS_FILES = ("ca.crt", "tls.key", "tls.crt")


def server_name(role: str) -> str:
    """The name in a server's certificate. It says the role, so that addresses may change."""
    return f"{role}.dishopt"


@dataclass(frozen=True)
class Credentials:
    token: str = field(default="", repr=False)
    tls: tuple[bytes, ...] = field(default=(), repr=False)
    """The contents of TLS_FILES."""

    @classmethod
    def load(cls, tls_dir: str | Path | None = None, token: str | None = None) -> "Credentials":
        """What is not given comes from DISHOPT_TLS_DIR and DISHOPT_TOKEN."""
        token = os.environ.get(TOKEN_VARIABLE, "").strip() if token is None else token
        require(token.isascii() and token.isprintable(), "The token must be printable ASCII.")
        tls_dir = os.environ.get("DISHOPT_TLS_DIR") if tls_dir is None else tls_dir
        if not tls_dir:
            return cls(token)
        authority, key, certificate = paths = [Path(tls_dir, name) for name in TLS_FILES]
        try:
            contents = tuple(path.read_bytes() for path in paths)
            ssl.create_default_context(cafile=authority).load_cert_chain(certificate, key, "")
        except ssl.SSLError:
            raise InputError(
                f"{tls_dir} does not hold a certificate with its key and authority, in PEM form: "
                "make them with dishopt certs."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        return cls(token, contents)

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def channel(self, address: str, role: str, flavour: Any = grpc) -> Any:
        """To a server of this role. The flavour is `grpc` or `grpc.aio`."""
        if not self.tls:
            return flavour.insecure_channel(address, channel_options(address))
        options = [*channel_options(address), ("grpc.ssl_target_name_override", server_name(role))]
        return flavour.secure_channel(address, grpc.ssl_channel_credentials(*self.tls), options)

    def listen(self, server: Any, address: str) -> int:
        try:
            if not self.tls:
                return int(server.add_insecure_port(address))
            authority, *pair = self.tls
            mutual = grpc.ssl_server_credentials([pair], authority, require_client_auth=True)
            return int(server.add_secure_port(address, mutual))
        except RuntimeError:
            raise InputError(
                f"Cannot listen on {address}: the port is taken, or the host is not this machine."
            ) from None

    async def admit(self, context: Any, role: str) -> str:
        """Ends a call from anyone else. Returns the name, if any, in the caller's certificate."""
        shown = dict(context.invocation_metadata()).get("authorization", "")
        if self.token and not hmac.compare_digest(shown.encode(), self.metadata[0][1].encode()):
            message = f"The token is wrong or missing: set {TOKEN_VARIABLE} to the cluster's."
            await context.abort(grpc.StatusCode.UNAUTHENTICATED, message)
        if not self.tls:
            return ""
        subject: str = context.auth_context().get("x509_common_name", [b""])[0].decode()
        actual, _, name = subject.partition(":")
        if actual != role:
            message = f"This call needs a certificate of the role {role}, not {actual}."
            await context.abort(grpc.StatusCode.PERMISSION_DENIED, message)
        return name
