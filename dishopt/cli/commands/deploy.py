"""`dishopt deploy compose` and `dishopt deploy kubernetes`."""

from typing import Annotated

import typer

from dishopt.cli.flags import listed

_FLEET = ["1,0.25,1,0.25"]
Cpus = Annotated[list[str], typer.Option(metavar="A,B,...", help="One CPU limit for each agent.")]
Image = Annotated[
    str | None, typer.Option(metavar="NAME", help="Default: the one that make image builds.")
]


def register(app: typer.Typer) -> None:
    deploy = typer.Typer(help="Print a deployment for a fleet.", no_args_is_help=True)
    for command in (compose, kubernetes):
        deploy.command()(command)
    app.add_typer(deploy, name="deploy", rich_help_panel="Deployment")


def compose(
    cpus: Cpus = _FLEET,
    image: Image = None,
    tls_overlay: Annotated[
        bool, typer.Option("--tls-overlay", help="Print the second file, which adds mutual TLS.")
    ] = False,
) -> None:
    """Print a Compose file: a coordinator, and one service for each agent."""
    from dishopt.launch import rendering

    print(rendering.compose(listed("--cpus", cpus, float), image, tls_overlay), end="")


def kubernetes(
    cpus: Cpus = _FLEET,
    image: Image = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Use no TLS, and so need no Secrets.")
    ] = False,
) -> None:
    """Print Kubernetes manifests: a coordinator, and one StatefulSet for each budget."""
    from dishopt.launch import rendering

    print(rendering.kubernetes(listed("--cpus", cpus, float), image, insecure), end="")
