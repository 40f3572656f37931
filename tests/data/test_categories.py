"""Categories that a source declares stay categories, and codes do not merge unnoticed."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import dishopt
from dishopt.data.file import Layout
from dishopt.data.frames import table_of
from support.tables import cells, read

LONG = [str(10**17 + last) for last in (1, 2, 3)]
SOURCES = {
    "parquet": lambda frame: read(frame.to_parquet(row_group_size=2)),
    "pandas": table_of,
    "arrow": lambda frame: table_of(pa.table(frame)),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "levels",
    [
        ["low", "mid", "high"],
        ["3+", "2", "1"],
        [1, 2, 7],
        [0.5, 1.5, 10.5],
        ["EU", "NA", "?"],
        ["0115", "115", "V10"],
        list(map(int, LONG)),
    ],
)
def test_declared_categories_keep_their_order(source, levels):
    table = SOURCES[source](pd.DataFrame({"x": pd.Categorical.from_codes([2, -1, 0, 1], levels)}))
    texts = tuple(map(str, levels))
    assert cells(table) == {"x": [texts[2], None, texts[0], texts[1]]}
    column = table.take(np.array([0, 2])).columns[0].as_categories()
    assert (column.levels, column.declared) == (texts, True)


def test_a_declared_target_and_a_recoded_column_stay_declared():
    y = pd.Series(pd.Categorical(["b", "a", "c"], ["c", "b", "a"]))
    assert table_of(np.eye(3), y).columns[-1].levels == ("c", "b", "a")
    (column,) = read(y.to_frame("y").to_parquet(), recode=("y:c=3,b=2,a=2",)).columns
    assert (column.levels, column.declared) == (("3", "2"), True)


def test_a_parquet_category_of_numbers_is_not_one_slope(tmp_path):
    frame = pd.DataFrame({"ward": pd.Categorical([1, 2, 7] * 9), "y": [0.0, 5, 1] * 9})
    frame.to_parquet(tmp_path / "t")
    result = dishopt.fit(tmp_path / "t", "y", l2=0, backend="memory")
    assert result.coefficients == pytest.approx({"ward=2": 5, "ward=7": 1})


def test_a_class_named_na():
    frame = pd.DataFrame({"a": [1, 2, 3], "y": ["NA", "AS", "EU"]})
    for table in (read(frame.to_parquet()), table_of(frame), read(frame.to_csv(), verbatim=("y",))):
        assert cells(table)["y"] == ["NA", "AS", "EU"]
    table = read(frame.to_csv(index=False))
    assert cells(table)["y"] == [None, "AS", "EU"]
    assert "--verbatim y" in table.warnings[0]
    assert cells(table_of(pd.DataFrame({"y": ["NA", "yes", "no"]})))["y"] == [None, "yes", "no"]


@pytest.mark.parametrize("codes", [["0115", "115", "V10"], ["0115", "115"], ["250.0", "250.00"]])
@pytest.mark.parametrize("rows", [0, 400])
def test_codes_that_merge_are_named_and_verbatim_keeps_them_apart(codes, rows):
    frame = pd.DataFrame({"y": 1, "code": ["7"] * rows + codes})
    text = frame.to_csv(index=False)
    for table in (read(text, categorical=["Code"]), table_of(frame, categorical=["code"])):
        (warning,) = table.warnings
        assert all(word in warning for word in (*map(repr, codes[:2]), "--verbatim code"))
    (warning,) = read(text, categorical=["code"], private=True).warnings
    assert not any(code in warning for code in codes)
    for table in (
        read(text, verbatim=("code",)),
        table_of(frame, None, Layout(verbatim=("code",))),
    ):
        assert cells(table)["code"][rows:] == codes
        assert not table.warnings


def test_verbatim_codes_are_fitted_apart(tmp_path):
    (tmp_path / "t").write_text("code,y\n" + "0115,0\n115,10\n116,5\n" * 9)
    result = dishopt.fit(tmp_path / "t", "y", verbatim="code", l2=0, backend="memory")
    assert result.coefficients == pytest.approx({"code=115": 10, "code=116": 5})


def test_long_codes_keep_every_digit():
    frame = pd.DataFrame({"y": 1, "code": pd.array([*map(int, LONG), None], "Int64")})
    tables = [read(c, categorical=["code"]) for c in (frame.to_csv(), frame.to_parquet())]
    for table in (*tables, table_of(frame, categorical=["code"])):
        assert cells(table)["code"] == [*LONG, None]


@pytest.mark.parametrize(("cell", "warned"), [("1", False), ("1.0", False), ("01", True)])
def test_sites_spell_one_code_in_their_own_ways(cell, warned):
    table = read(f"y,code\n5,{cell}\n", categorical=["code"], private=True)
    assert table.columns[1].as_categories().levels == ("1",)
    assert bool(table.warnings) == warned


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state):
    book = openpyxl.Workbook()
    for name, slope in (("old", -2), ("new", 3)):
        sheet = book.create_sheet(name)
        for row in (["x", "y"], [1, slope], [2, 2 * slope]):
            sheet.append(row)
    book["old"].sheet_state = state
    book.save(saved := io.BytesIO())
    assert cells(read(saved.getvalue()))["y"] == [3, 6]
    assert cells(read(saved.getvalue(), sheet="old"))["y"] == [-2, -4]
