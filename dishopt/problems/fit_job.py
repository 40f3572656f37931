"""The job of a fit, from files or Python objects."""

import os
from pathlib import Path
from typing import Any

from dishopt.data.cleaning import Selection
from dishopt.data.file import File, Layout
from dishopt.data.frames import table_of
from dishopt.engine.job import Job
from dishopt.errors import require, require_choice
from dishopt.options import calls
from dishopt.options.declaration import takes
from dishopt.options.keywords import Keywords, convert
from dishopt.options.model import ModelOptions
from dishopt.problems.building import job_of
from dishopt.problems.columns.problem import ColumnProblem
from dishopt.problems.rows.problem import FitProblem, Source


def paths_in(data: Any) -> list[Path]:
    """The files that `data` names, if it is a path or a list of paths."""
    items = data if isinstance(data, list | tuple) else [data]
    named = all(isinstance(item, str | os.PathLike) for item in items)
    return [Path(item) for item in items] if named else []


@takes(calls.FitJob)
def fit_job(data: Any, target: Any, *, at_sites: bool = False, **options: Any) -> Job:
    """A job for `Client.submit`, from the arguments of `dishopt.fit`.

    Several files, or one with `at_sites`, are names that agents open under their data folders.
    """
    paths, keywords = paths_in(data), Keywords(**options)
    partition = convert("partition", keywords.left.pop("partition", ModelOptions.partition), str)
    require_choice("partition", partition, ("rows", "columns"))
    if partition == "columns":  # neighbouring columns are often alike, and are best kept together
        keywords.left.setdefault("split", "contiguous")
    rows: dict[str, Any]
    if not paths:
        require(target is not None, "Give the target: a column's name, or a value for each row.")
        table = table_of(data, target)
        rows, target = {"table": table}, table.columns[-1].name
    elif len(paths) > 1 or at_sites:
        rows = {"site_files": tuple(map(str, paths))}
    else:
        rows = {"file": File.load(paths[0])}
    require(isinstance(target, str), "With files, the target must be the name of a column.")
    source = keywords.build(Source, layout=keywords.build(Layout), **rows)
    selection = keywords.build(Selection, target=target)
    fit = keywords.build(FitProblem, source=source, selection=selection)
    if partition == "columns":
        return job_of(keywords.build(ColumnProblem, fit=fit), keywords)
    require("id_column" not in keywords.left, "--id-column needs --partition columns.")
    return job_of(fit, keywords)
