"""How to read a table."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from dishopt.options.declaration import Help, Names

_data = partial(Help, panel="Data")
_names = partial(_data, metavar="A,B,...")


@dataclass(kw_only=True)
class TableOptions:
    delimiter: Annotated[str | None, _data("One character, tab or space. Default: detected.")] = (
        None
    )
    decimal: Annotated[str | None, _data("'.' or ','. Default: detected.")] = None
    encoding: Annotated[str | None, _data("Such as cp1251. Default: detected.")] = None
    skip_rows: Annotated[int, _data("Rows at the top to pass over.")] = 0
    sheet: Annotated[str | None, _data("A workbook's sheet. Default: the first table.")] = None


@dataclass(kw_only=True)
class FileOptions(TableOptions):
    columns: Annotated[Names | None, _names("Names for a file without a header.")] = None
