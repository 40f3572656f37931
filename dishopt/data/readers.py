"""The one place where a file's bytes become a table."""

import re
from collections.abc import Collection
from dataclasses import replace

from dishopt.data.file import File, Layout
from dishopt.data.table import Table
from dishopt.errors import require

_OTHER_FORMATS = {
    "JSON": rb'(\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[',
    "HTML or XML": rb"<(\?xml|!doctype|html|table|graphml)\b",
    "GML": rb"graph\s+\[\s",
    "ARFF": rb"(%.*\n\s*)*+@relation\s",
    "a Git LFS pointer": rb"version \S+git-lfs",
}


def _refuse_other_formats(name: str, text: bytes) -> None:
    """Read as delimited text, these would fail with a message about something else."""
    start = text[:16384].lstrip()
    for kind, signature in _OTHER_FORMATS.items():
        require(
            not re.match(signature, start, re.IGNORECASE),
            f"{name} is {kind}, not a table that dishopt reads: give CSV, xlsx or Parquet.",
        )


def read_table(file: File, layout: Layout, verbatim: Collection[str] = ()) -> Table:
    """Reads delimited text, LIBSVM, Parquet or xlsx. The content tells which, not the name.

    `verbatim` has the lower-case names of columns whose cells are names, to be kept as written.
    """
    from dishopt.data.formats import delimited, libsvm, parquet, unpacking, workbook

    content = unpacking.decompress(file)
    warnings: tuple[str, ...] = ()
    if content.startswith(b"PAR1"):
        table = parquet.read_parquet(file, content, layout, verbatim)
    elif content.startswith(unpacking.ZIP):
        text, warnings = workbook.sheet_as_csv(file, content, layout)
        table = delimited.read_delimited(file, text, replace(layout, delimiter=","), verbatim)
    else:
        text, warnings = unpacking.as_utf8(file.name, content, layout.encoding)
        if not (layout.delimiter or layout.skip_rows):
            _refuse_other_formats(file.name, text)
        if not (layout.delimiter or layout.columns) and libsvm.looks_like_libsvm(text):
            table = libsvm.read_libsvm(file, text)
        else:
            table = delimited.read_delimited(file, text, layout, verbatim)
    return replace(table, private=file.private, warnings=warnings + table.warnings)
