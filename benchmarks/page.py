"""Rewrites the marked parts of docs/benchmarks.md, and its plot, from the saved figures."""

import re

from benchmarks import records, tables

PAGE = records.ROOT / "docs/benchmarks.md"


def section(name, record):
    return "\n\n".join(tables.load(name).tables(record["figures"]))


def machines(saved):
    settings = {}
    for name, record in saved.items():
        versions = ", ".join(map(" ".join, record["versions"].items()))
        settings.setdefault((record["date"], record["hardware"], versions), []).append(f"`{name}`")
    return "\n\n".join(
        f"Measured on {day} on {hardware}: {', '.join(names)}. Versions: {versions}."
        for (day, hardware, versions), names in settings.items()
    )


def filled(text, saved):
    """Replaces what stands between each `<!-- name -->` and the next `<!-- end -->`."""
    parts = {name: section(name, record) for name, record in saved.items()}
    parts["machines"] = machines(saved)

    def fill(match):
        part = parts.get(match[1], f"Not measured yet: run `make bench TABLES={match[1]}`.")
        return f"<!-- {match[1]} -->\n\n{part}\n\n<!-- end -->"

    return re.sub(r"<!-- (\w+) -->.*?<!-- end -->", fill, text, flags=re.DOTALL)


def rewrite(saved):
    from benchmarks.plot import draw

    PAGE.write_text(filled(PAGE.read_text(), saved))
    draw({name: record["figures"] for name, record in saved.items()}, PAGE.with_suffix(".png"))


if __name__ == "__main__":
    rewrite(records.load(records.RESULTS))
