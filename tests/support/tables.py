"""Tables from bytes, and their cells as plain lists."""

from dishopt.data.file import File, Layout
from dishopt.data.readers import read_table


def read(content, *, private=False, categorical=(), partial=False, **layout):
    content = content.encode() if isinstance(content, str) else content
    file = File("t.csv", memoryview(content), private)
    return read_table(file, Layout(**layout), categorical=categorical, partial=partial)


def cells(table):
    def column_cells(column):
        values = zip(column.dense().values, column.gaps, strict=True)
        return [None if gap else column.levels[v] if column.levels else v for v, gap in values]

    return {column.name: column_cells(column) for column in table.columns}
