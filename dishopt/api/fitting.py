"""`dishopt.fit`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dishopt.api.sites import solve_on_data
from dishopt.engine.result import Result, RunInfo
from dishopt.options import calls
from dishopt.options.declaration import takes
from dishopt.problems.fit_job import fit_job


@takes(calls.Fit)
def fit(
    data: Any,
    target: Any = None,
    *,
    on_progress: Callable[[RunInfo], None] | None = None,
    **options: Any,
) -> Result:
    """Fits a regression model across agents, and returns the pooled answer.

    `data` is a file, a list of files (one for each site) or an array of rows. `target` is a
    column's name, or an array; or give a `formula` in its place. `on_progress` is called with each
    new state of the run.

    Raises InputError for bad data or options, and RunError if the run fails. A run that stops at
    `max_rounds` is returned: check `status`.
    """
    return attempt_fit(data, target, on_progress, options).checked()


def attempt_fit(
    data: Any, target: Any, on_progress: Callable[[RunInfo], None] | None, options: dict[str, Any]
) -> Result:
    return solve_on_data(partial(fit_job, target=target), data, on_progress, options)
