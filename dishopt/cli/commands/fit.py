"""`dishopt fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dishopt.cli.flags import Json, Out, with_options
from dishopt.options import calls


def register(app: typer.Typer) -> None:
    app.command()(fit)


@with_options(calls.Fit)
def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One to split, or one for each site.")
    ],
    target: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column to predict from all others.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
    *,
    options: dict[str, Any],
) -> None:
    """Fit a model across agents, and get the answer that pooling their rows would give."""
    from dishopt.api.fitting import attempt_fit
    from dishopt.cli.solving import solve_and_show

    solve_and_show(lambda progress: attempt_fit(files, target, progress, options), out, as_json)
