"""`dishopt reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dishopt.cli.flags import listed
from dishopt.errors import require


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the figures and rounds.csv.")],
    housing: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The California housing table, as CSV.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help="columns, consensus, flows or saddles."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="For the random data.")] = 0,
) -> None:
    """Rerun the paper's experiments with their grid searches. It takes some minutes."""
    from rich.console import Console

    from dishopt.cli.tables import table
    from dishopt.reproduce import running
    from dishopt.reproduce.frame import Inputs, Skipped

    require(not housing or housing.is_file(), f"Cannot read {housing}: there is no such file.")
    for figure in running.reproduce(
        out, Inputs(housing, seed), listed("--only", only, str) if only else ()
    ):
        if isinstance(figure, Skipped):
            print(f"Warning: left out {figure.name}: {figure.reason}", file=sys.stderr)
            continue
        header = ("method", f"{figure.round_label} to {figure.threshold:g}", "settings")
        rows = [
            (label, "not reached" if rounds is None else rounds, settings)
            for _, label, _, rounds, settings in running.rows_of(figure)
        ]
        print(f"{figure.title} ({out / figure.name}.png)", flush=True)
        Console(width=100).print(table(header, rows), "")
