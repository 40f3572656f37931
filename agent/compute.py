"""Does the arithmetic within the agent's budget, without starving its connections."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NoReturn, TypeVar

import scipy.linalg  # noqa: F401  # loads its own BLAS now, so that the thread cap reaches it
from threadpoolctl import ThreadpoolController

from dishopt.budget import read_budget
from dishopt.system import cores

T = TypeVar("T")
_BUDGET_SECONDS = 0.5
_log = logging.getLogger(__name__)


class Compute:
    def __init__(
        self, cpus: float | None, memory_bytes: int | None, newton_cpus: float, threads: int | None
    ) -> None:
        self._read = partial(read_budget, cpus, memory_bytes, newton_cpus)
        self._most_threads = threads or cores()
        self._blas = ThreadpoolController()
        self._thread = ThreadPoolExecutor(1)
        self.budget = self._read()
        self._cap_threads()

    async def run(self, work: Callable[[], T]) -> T:
        """On the one thread, so it also waits for work that a halted run left behind."""

        def guarded() -> T:
            try:
                return work()
            except StopIteration as error:  # a future that gets this one never completes
                raise RuntimeError("an iterator ran out") from error

        return await asyncio.wrap_future(self._thread.submit(guarded))

    async def follow_budget(self, on_change: Callable[[], Awaitable[None]]) -> NoReturn:
        while True:
            await asyncio.sleep(_BUDGET_SECONDS)
            if (budget := self._read()) != self.budget:
                self.budget = budget
                await self.run(self._cap_threads)  # never during a BLAS call
                await on_change()

    def _cap_threads(self) -> None:
        budget = self.budget
        self._blas.limit(limits=max(1, min(math.floor(budget.cpus), self._most_threads)))
        _log.info(
            "Budget: %g CPU (%s), %d MiB", budget.cpus, budget.source, budget.memory_bytes >> 20
        )
