"""Each module here is a table of docs/benchmarks.md, where `<!-- NAME -->` marks its place.

`measure(quick)` returns the figures as JSON values, and `tables(figures)` turns them into a list of
Markdown paragraphs, so the page can be written again without measuring.
"""

import importlib
import pkgutil

NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__))


def load(name):
    return importlib.import_module(f"{__name__}.{name}")
