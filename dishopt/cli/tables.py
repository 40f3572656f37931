"""Results as tables in a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dishopt.engine.result import AgentReport, Result
from dishopt.text import cell, plain

_ROWS = 60


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], most: int | None = None
) -> Table:
    """Cells are never read as markup."""
    rows = list(rows)
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, name in enumerate(header):
        numeric = any(isinstance(row[place], int | float) for row in rows[:most])
        shown.add_column(Text(plain(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows[:most]:
        shown.add_row(*(Text(cell(value)) for value in row))
    if most and len(rows) > most:
        shown.caption = f"and {len(rows) - most} more: see --json or --out"
    return shown


def agent_table(agents: Sequence[AgentReport]) -> Table:
    columns: dict[str, Sequence[object]] = {
        "agent": [agent.name for agent in agents],
        "file": [agent.file for agent in agents],
        "mode": [agent.mode for agent in agents],
        "why": [agent.reason for agent in agents],
        "rows": [agent.rows for agent in agents],
        "compute s": [round(agent.compute_seconds, 2) for agent in agents],
        "wait s": [round(agent.wait_seconds, 2) for agent in agents],
    }
    for name in ("file", "rows"):
        if not any(columns[name]):
            del columns[name]
    return table(list(columns), zip(*columns.values(), strict=True), _ROWS)


def show_result(result: Result) -> None:
    assert result.solution
    console = Console()
    if not console.is_terminal:
        console.width = 200  # a pipe has no edge to fold at
    for listing in result.solution.listings():
        console.print(table(listing.header, listing.rows, _ROWS), "")
    console.print(agent_table(result.agents), "")
    ending = "Converged in" if result.status == "converged" else "Stopped after"
    summary = (
        f"{ending} {result.rounds} rounds of {result.method} ({result.seconds:.2f} s); "
        f"objective {result.objective:.8g}."
    )
    console.print(Text(summary))
