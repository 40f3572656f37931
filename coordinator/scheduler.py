"""Runs the queued jobs, one at a time, and keeps what they leave."""

import asyncio
import logging
import secrets
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from dishopt import limits
from dishopt.engine.gate import failure_of
from dishopt.engine.protocol import Answer, Command, Member, Stamp
from dishopt.engine.recovery import Run
from dishopt.engine.result import Result, RunInfo
from dishopt.errors import RunError
from dishopt.problems.planning import plan_of

from .fleet import Fleet
from .store import Store, StoreError

_TICK_SECONDS = 0.2
_BATCH_SECONDS = 0.005  # one round's reports are cheaper to judge together
_CHECKPOINT_SECONDS = 1.0
_WATCH_SECONDS = 0.05
_RESAVE_SECONDS = 5.0
# A job that kills the coordinator must not block the queue for ever.
_ATTEMPTS = 10
_log = logging.getLogger(__name__)


class Scheduler:
    def __init__(self, store: Store, fleet: Fleet, fleet_size: int) -> None:
        self._store, self._fleet, self._fleet_size = store, fleet, fleet_size
        self.open_runs = {run.run_id: run for run in store.runs() if run.status == "queued"}
        self.on_result: Callable[[Result], None] = lambda result: None
        self._current: str | None = None
        self._cancelling = False
        self._unsaved: dict[str, Result] = {}
        self._save_error = ""
        self._saving = asyncio.Lock()
        self._ended = asyncio.Event()
        self._submitting = asyncio.Lock()

    async def submit(self, request_id: str, job: bytes, spilled: memoryview) -> str:
        async with self._submitting:
            if known := await asyncio.to_thread(self._store.run_of, request_id):
                return known
            if len(self.open_runs) >= limits.QUEUED_JOBS:
                raise RunError(
                    f"The queue is at its limit of {limits.QUEUED_JOBS} jobs: wait, or cancel some."
                )
            run_id = secrets.token_hex(6)
            await asyncio.to_thread(self._store.add, run_id, request_id, job, spilled)
            self.open_runs[run_id] = RunInfo(run_id, "queued")
            self._fleet.changed.set()
            return run_id

    async def cancel(self, run_id: str) -> None:
        if run_id == self._current:
            self._cancelling = True
            self._fleet.changed.set()
        elif run_id in self.open_runs:
            await self._finish(Result(run_id, "cancelled"))

    async def delete(self, run_id: str) -> None:
        async with self._saving:
            await asyncio.to_thread(self._store.delete, run_id)
            self._unsaved.pop(run_id, None)

    async def result(self, run_id: str) -> Result | None:
        async with self._saving:
            if result := self._unsaved.get(run_id):
                held = f"This result is held in memory until it can be saved. {self._save_error}"
                return replace(result, warnings=(*result.warnings, held))
        return await asyncio.to_thread(self._store.result, run_id)

    async def runs(self) -> list[RunInfo]:
        live = self.open_runs | {run_id: result.info for run_id, result in self._unsaved.items()}
        stored = await asyncio.to_thread(self._store.runs)
        return [replace(live.get(run.run_id, run), agents=()) for run in stored]

    async def watch(self, run_id: str) -> AsyncIterator[RunInfo]:
        """Reads the newest state at the watcher's own pace, so nothing piles up for it."""
        shown = None
        while info := self.open_runs.get(run_id):
            if info != shown:
                yield (shown := info)
            if run_id in self.open_runs:
                await _wait(self._ended, _WATCH_SECONDS)

    async def serve(self) -> None:
        await asyncio.gather(self._run_queue(), self._keep_saving())

    async def _run_queue(self) -> NoReturn:
        while True:
            self._fleet.take_answers()  # late reports of a run that has ended
            if self.open_runs:
                self._current, self._cancelling = next(iter(self.open_runs)), False
                try:
                    await self._finish(await self._conduct(self._current))
                except Exception as error:  # one run must not take the service with it
                    await self._abandon(self._current, failure_of("The coordinator", error).message)
                self._current = None
            else:
                await self._fleet.changed.wait()

    async def _conduct(self, run_id: str) -> Result:
        with suppress(StoreError):
            if await asyncio.to_thread(self._store.count_attempt, run_id) > _ATTEMPTS:
                raise RunError(
                    f"The coordinator stopped {_ATTEMPTS} times during this run, which may need "
                    "more memory than it has: raise its limit, or use site files."
                )
        job, checkpoint = await asyncio.to_thread(self._store.load, run_id)
        _log.info("Run %s %s", run_id, "resumes" if checkpoint else "begins")
        run = Run(run_id, job, plan_of, self._fleet_size, checkpoint)
        saved_at, saved_names = time.monotonic(), run.checkpoint.names
        while True:
            if self._cancelling:
                run.cancel()
            answers = self._fleet.take_answers()
            # Reading a file or judging many agents must not hold up the calls being served.
            fleet = self._fleet.members, self._fleet.stalled, set(self._fleet.dead)
            await asyncio.to_thread(_step, run, answers, *fleet)
            for name, command in run.take_commands():
                self._fleet.send(name, command)
            if run.result:
                return run.result
            self.open_runs[run_id] = run.info
            due = time.monotonic() - saved_at > _CHECKPOINT_SECONDS
            if run.checkpoint.names and (due or not saved_names):
                await self._save_checkpoint(run)
                saved_at, saved_names = time.monotonic(), run.checkpoint.names
            await _wait(self._fleet.changed, _TICK_SECONDS)
            await asyncio.sleep(_BATCH_SECONDS)

    async def _abandon(self, run_id: str, reason: str) -> None:
        for name in self._fleet.members:
            self._fleet.send(name, Command(Stamp(run_id, 0, 0)))
        await self._finish(Result(run_id, "failed", error=reason))

    async def _save_checkpoint(self, run: Run) -> None:
        try:
            await asyncio.to_thread(self._store.save_checkpoint, run.run_id, run.checkpoint)
        except StoreError as error:
            if str(error) not in run.checkpoint.warnings:
                _log.error("%s", error)
                run.checkpoint.warn(str(error))

    async def _finish(self, result: Result) -> None:
        _log.info(
            "Run %s: %s in %d rounds %s", result.run_id, result.status, result.rounds, result.error
        )
        self._unsaved[result.run_id] = result
        self.open_runs.pop(result.run_id, None)  # a cancelled job must not begin meanwhile
        async with self._saving:  # readers wait for this attempt
            if result.run_id in self._unsaved and not await self._save(result):
                _log.error("%s", self._save_error)
        self.on_result(result)
        self._ended.set()
        self._ended = asyncio.Event()

    async def _keep_saving(self) -> NoReturn:
        while True:
            await asyncio.sleep(_RESAVE_SECONDS)
            async with self._saving:
                for result in list(self._unsaved.values()):
                    if await self._save(result):
                        _log.info("Saved the result of run %s", result.run_id)

    async def _save(self, result: Result) -> bool:
        try:
            await asyncio.to_thread(self._store.finish, result)
        except StoreError as error:
            self._save_error = str(error)
            return False
        del self._unsaved[result.run_id]
        return True


def _step(
    run: Run,
    answers: list[tuple[str, Answer]],
    members: Mapping[str, Member],
    stalled: set[str],
    dead: set[str],
) -> None:
    for name, answer in answers:
        run.receive(name, answer)
    run.observe(time.monotonic(), members, stalled, dead)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
