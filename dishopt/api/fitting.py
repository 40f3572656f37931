"""`dishopt.fit`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from dishopt.engine.result import Result, RunInfo
from dishopt.errors import require
from dishopt.launch.backends import Placement
from dishopt.options import calls
from dishopt.options.declaration import takes
from dishopt.problems.fit_job import fit_job, paths_in


@takes(calls.Fit)
def fit(
    data: Any, target: Any, *, on_progress: Callable[[RunInfo], None] | None = None, **options: Any
) -> Result:
    """Fits a generalized linear model across agents, and returns the pooled answer.

    `data` is a file, a list of files (one for each site) or an array of rows. `target` is a
    column's name, or an array. `on_progress` is called with each new state of the run.

    Raises InputError for bad data or options, and RunError if the run fails. A run that stops at
    `max_rounds` is returned: check `status`.
    """
    return attempt_fit(data, target, on_progress, options).checked()


def attempt_fit(
    data: Any, target: Any, on_progress: Callable[[RunInfo], None] | None, options: dict[str, Any]
) -> Result:
    placement, options = Placement.take(options)
    paths = paths_in(data)
    folders: list[Path] = []
    if not placement.coordinator and (len(paths) > 1 or options.get("at_sites")):
        for place, path in enumerate(paths):
            hint = "" if path.suffix else " If it is an option's value, join values with commas."
            require(path.is_file(), f"Cannot read {path}: there is no such file.{hint}")
            require(
                not any(map(path.samefile, paths[:place])),
                f"{path} is given twice, so its data would count twice: give it once.",
            )
        paths = [path.resolve() for path in paths]
        data, folders = [path.name for path in paths], [path.parent for path in paths]
        options.setdefault("agents", len(paths))
    return placement.solve(fit_job(data, target, **options), on_progress, folders)
