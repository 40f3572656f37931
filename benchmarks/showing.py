"""Figures as Markdown."""

import math


def number(value, capped=False):
    """Three significant digits, but counts in full."""
    if math.isfinite(value) and abs(value) >= 100:
        text = f"{value:,.0f}"
    else:
        text = (
            f"{value:.3g}"
            if not value or abs(value) >= 1e-3
            else f"{value:.1e}".replace(".0e", "e").replace("e-0", "e-")
        )
    return f"more than {text}" if capped else text


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(c if isinstance(c, str) else number(c) for c in cells) + " |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def timings(runs, whole):
    header = ("", "Rounds", "Error", "Iterating, s", "A round, ms", whole)
    rows = [
        (name, r["rounds"], r["error"], r["seconds"], 1e3 * r["seconds"] / r["rounds"], r["whole"])
        for name, r in runs.items()
    ]
    return table(header, rows)
