"""A program that runs ReadStat, so that a file that crashes its C code ends only this process.

Arguments: the format, the encoding, and the limits on columns, bytes, memory and seconds. It reads
the file from its input. It writes a line of JSON, and then each column of numbers as 64-bit floats.
"""

import io
import json
import sys
from typing import Any

import numpy as np
import pyreadstat

# Each cell becomes a Python object, but the small whole numbers are shared.
_CELL_BYTES, _NUMBER_BYTES = {"string": 80, "int8": 16}, 40


def convert(
    content: bytes, form: str, encoding: str, most_columns: int, most_bytes: int, room: int
) -> tuple[dict[str, Any], list[bytes]]:
    read = getattr(pyreadstat, f"read_{form}")
    options = {"output_format": "dict"} | ({"encoding": encoding} if encoding else {})
    about = read(io.BytesIO(content), metadataonly=True, **options)[1]
    width = len(about.column_names)
    most_rows = most_bytes // (8 * max(1, width))
    if width - 1 > most_columns or (about.number_rows or 0) > most_rows:
        return {"width": width}, []
    stored = max(1, sum(about.variable_storage_width.values()), width)
    rows = about.number_rows or len(content) // stored  # not every format states it
    kinds = about.readstat_variable_types.values()
    if (needed := rows * sum(_CELL_BYTES.get(kind, _NUMBER_BYTES) for kind in kinds)) > room:
        return {"width": width, "needed": needed}, []
    cells, about = read(io.BytesIO(content), row_limit=most_rows + 1, **options)
    columns, numbers, size = [], [], 0
    for name in about.column_names:
        values = cells.pop(name)
        labels = about.variable_value_labels.get(name, {})
        column = {"name": name or "", "labels": list(labels.items())}
        if set(map(type, values)) <= {int, float, type(None)}:
            numbers.append(np.array(values, float).tobytes())
        else:  # dates too
            column["texts"] = texts = ["" if value is None else str(value) for value in values]
            size += sum(map(len, texts))
        if (size := size + 8 * len(values)) > most_bytes:
            return {"width": width}, []
        columns.append(column)
    return {"width": width, "columns": columns}, numbers


def main(
    form: str, encoding: str, most_columns: str, most_bytes: str, room: str, seconds: str
) -> None:
    if sys.platform != "win32":
        import resource
        import signal

        signal.alarm(int(seconds))  # also if the caller is gone
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would be a copy of the rows
    content = sys.stdin.buffer.read()
    about, numbers = convert(content, form, encoding, int(most_columns), int(most_bytes), int(room))
    sys.stdout.buffer.writelines([json.dumps(about).encode(), b"\n", *numbers])


if __name__ == "__main__":
    main(*sys.argv[1:])
