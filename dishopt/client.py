"""A small client for a running coordinator."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import grpc

from dishopt.engine.job import Job
from dishopt.engine.protocol import Member
from dishopt.engine.result import Result, RunInfo
from dishopt.errors import InputError, RunError
from dishopt.options import calls
from dishopt.options.declaration import method_takes
from dishopt.v1 import coordinator_pb2 as messages
from dishopt.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from dishopt.wire.channels import BAD_INPUT, split_address
from dishopt.wire.codec import decode
from dishopt.wire.credentials import Credentials
from dishopt.wire.frames import frames

_RETRY_SECONDS = 0.1
_CALL_SECONDS = 120.0
_INPUT_CODES = (grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.NOT_FOUND)
_PASSING_CODES = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)


class Client:
    """`token` and `tls_dir` default to DISHOPT_TOKEN and DISHOPT_TLS_DIR.

    A call waits `connect_seconds` for a coordinator that has never answered, and
    `reconnect_seconds` for one that has, which may be restarting.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        tls_dir: str | Path | None = None,
        connect_seconds: float = 10.0,
        reconnect_seconds: float = 60.0,
    ) -> None:
        split_address(address)
        self.address = address
        self._credentials = Credentials.load(tls_dir, token)
        self._patience, self._reconnect_seconds = connect_seconds, reconnect_seconds
        self._channel = self._credentials.channel(address, "coordinator")
        self._stub = CoordinatorServiceStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    @method_takes(calls.FitJob)
    def fit(self, data: Any, target: Any, **options: Any) -> Result:
        """Like `dishopt.fit`, on this cluster."""
        from dishopt.problems.fit_job import fit_job

        return self.run(fit_job(data, target, **options)).checked()

    def run(self, job: Job, on_progress: Callable[[RunInfo], None] | None = None) -> Result:
        """Submits a job and waits for its result. Ctrl-C cancels it."""
        run_id = self.submit(job)
        try:
            return self.result(run_id, on_progress)
        except KeyboardInterrupt:
            with suppress(grpc.RpcError):
                request = messages.CancelRequest(run_id=run_id)
                self._stub.Cancel(request, 2, self._credentials.metadata)
            raise

    def submit(self, job: Job, request_id: str | None = None) -> str:
        """Queues a job, and returns its run's id. One request id makes one run at most."""
        request_id = request_id or secrets.token_hex(16)  # which also makes retries safe

        def upload() -> Iterator[Any]:
            return frames(messages.SubmitRequest, "job", job, request_id=request_id)

        return str(self._call(self._stub.Submit, upload, seconds=None).run_id)

    def watch(self, run_id: str) -> Iterator[RunInfo]:
        """The run's states until it ends, through restarts of the coordinator."""
        request, failing_since = messages.WatchRequest(run_id=run_id), None
        while True:
            stream = self._stub.Watch(request, metadata=self._credentials.metadata)
            try:
                for response in stream:
                    failing_since, self._patience = None, self._reconnect_seconds
                    yield decode(RunInfo, response.run)
                return
            except grpc.RpcError as error:
                failing_since = self._bear(error, failing_since)
            finally:
                stream.cancel()

    def result(self, run_id: str, on_progress: Callable[[RunInfo], None] | None = None) -> Result:
        """Waits for the run to end. The result may have any status."""
        for info in self.watch(run_id):
            if on_progress:
                on_progress(info)
        response = self._call(
            self._stub.GetResult, lambda: messages.GetResultRequest(run_id=run_id)
        )
        return decode(Result, response.result)

    def runs(self) -> list[RunInfo]:
        response = self._call(self._stub.ListRuns, messages.ListRunsRequest)
        return [decode(RunInfo, run) for run in response.runs]

    def agents(self) -> list[Member]:
        response = self._call(self._stub.ListAgents, messages.ListAgentsRequest)
        return [decode(Member, agent) for agent in response.agents]

    def cancel(self, run_id: str) -> None:
        self._call(self._stub.Cancel, lambda: messages.CancelRequest(run_id=run_id))

    def delete(self, run_id: str) -> None:
        """Forgets a run that has ended."""
        self._call(self._stub.DeleteRun, lambda: messages.DeleteRunRequest(run_id=run_id))

    def _call(
        self, method: Any, request: Callable[[], Any], seconds: float | None = _CALL_SECONDS
    ) -> Any:
        failing_since = None
        while True:
            try:
                response = method(request(), seconds, self._credentials.metadata)
            except grpc.RpcError as error:
                failing_since = self._bear(error, failing_since)
            else:
                self._patience = self._reconnect_seconds
                return response

    def _bear(self, error: Any, failing_since: float | None) -> float:
        """Raises, unless the coordinator is out of reach and there is still time."""
        now, code = time.monotonic(), error.code()
        if code not in _PASSING_CODES:
            bad_input = code in _INPUT_CODES or BAD_INPUT in (error.trailing_metadata() or ())
            raise (InputError if bad_input else RunError)(error.details()) from None
        if now - (failing_since or now) >= self._patience:
            raise RunError(
                f"No coordinator answers at {self.address}: check that it runs, and that both "
                f"sides use TLS from one authority, or neither does ({error.details()})."
            ) from None
        time.sleep(_RETRY_SECONDS)
        return failing_since or now
