"""Parquet files."""

import re
from collections.abc import Collection

import pyarrow as pa

from dishopt import limits
from dishopt.data.file import File, Layout, too_large
from dishopt.data.formats.cells import arrow_column, name_column
from dishopt.data.table import Table, require_width, tidy
from dishopt.errors import InputError, require

_PANDAS_INDEX = re.compile(r"__index_level_[0-9]+__")


def read_parquet(file: File, content: bytes, layout: Layout, verbatim: Collection[str]) -> Table:
    from pyarrow import parquet

    try:
        reader = parquet.ParquetFile(pa.BufferReader(content))
        about = reader.metadata
        require_width(about.num_columns - 1, file.name)
        if 8 * about.num_rows * about.num_columns > limits.UPLOAD_BYTES:
            raise too_large(file.name)
        batches, size = [], 0
        for batch in reader.iter_batches(4096, use_threads=False):
            batch.validate(full=True)
            batches.append(batch)
            if (size := size + batch.nbytes) > limits.UPLOAD_BYTES:
                raise too_large(file.name)
        cells = pa.Table.from_batches(batches, reader.schema_arrow)
        pairs = list(zip(cells.column_names, cells.columns, strict=True))
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(
            f"Cannot read {file.name} as Parquet: it is cut short or damaged."
        ) from None
    nested = [name for name, values in pairs if pa.types.is_nested(values.type)]
    columns = [
        name_column(tidy(name), values.cast(pa.large_string()))
        if tidy(name).lower() in verbatim and "string" in str(values.type)
        else arrow_column(tidy(name), values, file.name)
        for name, values in pairs
        if not _PANDAS_INDEX.fullmatch(name) and name not in nested
    ]
    require(columns, f"{file.name} is empty.")
    if layout.columns and {c.name.casefold() for c in columns} != {
        n.casefold() for n in layout.columns
    }:
        raise InputError(f"{file.name} has other names of its own: leave out --columns.")
    warnings = tuple(
        f"{name}: its cells hold several values, so it is left out." for name in nested
    )
    return Table(file.name, tuple(columns), warnings=warnings)
