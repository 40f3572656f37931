"""`dishopt describe` and `dishopt evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dishopt.cli.flags import Json, Out, with_options
from dishopt.errors import require
from dishopt.options import calls

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="One for each site.")]


def register(app: typer.Typer) -> None:
    app.command()(describe)
    app.command()(evaluate)


@with_options(calls.Describe)
def describe(
    files: Files, out: Out = None, as_json: Json = False, *, options: dict[str, Any]
) -> None:
    """Show each column's counts, mean and deviation or categories, by site and pooled."""
    from dishopt.api.summaries import attempt_describe
    from dishopt.cli.solving import solve_and_show

    solve_and_show(lambda progress: attempt_describe(files, progress, options), out, as_json)


@with_options(calls.Evaluate)
def evaluate(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A model.json, or the folder of fit --out.")
    ],
    files: Files,
    out: Out = None,
    as_json: Json = False,
    *,
    options: dict[str, Any],
) -> None:
    """Score a saved model where the rows are, by site and pooled."""
    from dishopt.api.summaries import attempt_evaluate
    from dishopt.cli.solving import solve_and_show

    require(
        not out
        or out.resolve()
        not in (model.resolve(), model.resolve().parent if model.is_file() else None),
        f"--out would overwrite the fit's report in {out}: choose another folder.",
    )
    solve_and_show(lambda progress: attempt_evaluate(model, files, progress, options), out, as_json)
