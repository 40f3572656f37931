"""dishopt-agent --check: tries the connection to the coordinator, and joins nothing."""

from collections.abc import Callable

import grpc

from dishopt.errors import InputError
from dishopt.text import plain
from dishopt.v1.coordinator_pb2 import CheckAdmissionRequest
from dishopt.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from dishopt.wire.credentials import Credentials
from dishopt.wire.diagnosis import StepError, refusal, steps

_SECONDS = 15.0


def check(address: str, identity: Callable[[], tuple[str, Credentials]]) -> bool:
    """Prints each step, up to the first that fails."""
    try:
        try:
            name, credentials = identity()
        except InputError as error:
            raise StepError("certificate", str(error)) from None
        for step, found in steps(address, credentials):
            _show(step, "ok", found)
        _show("admission", "ok", _admission(address, credentials, name))
    except StepError as error:
        _show(error.step, "FAILED", error.reason)
        return False
    return True


def _admission(address: str, credentials: Credentials, name: str) -> str:
    with credentials.channel(address, "coordinator") as channel:
        call = CoordinatorServiceStub(channel).CheckAdmission
        try:
            response = call(CheckAdmissionRequest(name=name), _SECONDS, credentials.metadata)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.UNIMPLEMENTED:
                raise StepError(
                    "admission", "The coordinator is older: ask its operator to upgrade."
                ) from None
            raise refusal(error) from None
    now = "an agent of that name is connected now" if response.connected else "is not connected now"
    return f"{name} may join, and {now}"


def _show(step: str, verdict: str, text: str) -> None:
    print(f"{step:<12} {verdict:<7} {plain(text)}", flush=True)
