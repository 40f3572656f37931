"""`dishopt audit`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Deployment")(audit)


def audit(
    log: Annotated[Path, typer.Argument(metavar="FILE", help="From dishopt-agent --audit-log.")],
) -> None:
    """Show what a site was asked, what it sent to whom, and what it refused."""
    from dishopt.disclosure.reading import readable

    for line in readable(log):
        print(line)
