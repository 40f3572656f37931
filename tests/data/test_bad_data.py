"""Bad data is refused in one sentence that leads to the cell."""

import numpy as np
import pytest

import dishopt
from dishopt import InputError, limits
from dishopt.data.cleaning import clean
from dishopt.data.file import File, Layout
from dishopt.data.readers import read_table
from dishopt.data.selection import Selection
from dishopt.data.table import Column, SparseBlock, Table
from dishopt.errors import LimitError
from dishopt.wire.codec import decode, encode
from support.services import cli


def rows(last):
    """The last row is the eighth in an editor, but the fifth of the data."""
    return f"Ward 3\nx,kind,y\n1,a,1\n2,b,0\n\n3,a,1\n5,b,0\n{last}\n"


GOOD = rows("4,a,1")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (GOOD, {"target": "kinds"}, "t.csv has no column 'kinds': did you mean 'kind'"),
        (GOOD, {"drop": ["other"]}, "no column 'other': its columns start 'x', 'kind', 'y'"),
        (GOOD, {"drop": ["y"]}, "target 'y' cannot be dropped"),
        (GOOD, {"target": "kind"}, "'kind' in row 3 of t.csv holds 'a', .* --loss logistic"),
        (GOOD, {"agents": 6}, "6 agents but only 5 rows"),
        (rows("4,a,-1"), {"loss": "poisson"}, "'y' in row 8 of t.csv is negative"),
        (rows("-inf,a,1"), {}, "'x' in row 8 of t.csv is infinite"),
        (rows("4,a,1e999"), {}, "'y' in row 8 of t.csv is infinite"),
        (rows("1e200,a,1"), {}, "'x' holds numbers too large"),
        (rows("four,a,1"), {}, "'x' in row 8 of t.csv holds 'four', not a number"),
        (rows("4,a,oops"), {"loss": "logistic"}, "'y' in row 8 of t.csv holds 'oops'"),
        (rows(",a,1"), {"missing": "error"}, "'x' in row 8 of t.csv is empty"),
        ("x,y\nfour,1\n2,2\n3,4\n", {}, "'x' in row 2 of t.csv holds 'four'"),
        ("four,1\n2,2\n3,4\n", {"columns": ["x", "y"]}, "'x' in row 1 of t.csv holds 'four'"),
        ("x;y\n1,5;1\n2,5;2\nfour;4\n", {}, "'x' in row 4 of t.csv holds 'four'"),
        ("x;y\n1,5;1\n2,5;2\n3.5;4\n", {}, "'x' in row 4 of t.csv has a decimal point"),
        ("x;y\n1.5;1\n", {"decimal": ","}, "'x' in row 2 of t.csv has a decimal point"),
        ("x,y\nkg,cm\n1,1\n2,2\n", {}, "'x' in row 2 of t.csv holds 'kg'"),
        ("x,y\n5%,1\n5%,2\n7%,4\n", {}, "'x' in row 2 of t.csv holds '5%'"),
        ("1 1:2\n0 1:3\n1 2:inf\n", {"target": "label"}, "'x2' in row 3 of t.csv is infinite"),
        ("x,x,y\n1,2,3\n", {}, "two columns named 'x'"),
        (GOOD.replace("x,", "kind=b,"), {}, "'kind=b' and 'kind' both give .* 'kind=b'"),
        ("x,y\n1,\n2,NA\n", {}, "No row of t.csv is left .* 'y' is empty in 2 of 2 rows"),
        ("x,z,y\n1,,1\n2,,2\n", {"missing": "drop"}, "'z' is empty in 2 of 2 rows"),
        (rows("x,kind,y"), {}, "'x' in row 8 of t.csv repeats the header"),
        ("x,y\n1e-170,1\n3e-170,2\n", {"agents": 1}, "'x' holds numbers too small"),
        ("x,y\n1e-170,1\n3e-170,2\n", {"agents": 2}, "'x' holds numbers too small"),
        ("x,y\n1,1e-160\n3,2e-160\n", {"agents": 1}, "'y' holds numbers too small"),
        ('[{"x": 1, "y": 2}]\n', {}, "t.csv is JSON"),
        ('{"x": 1, "y": 2}\n{"x": 2, "y": 2}\n', {}, "t.csv is JSON"),
        ("<!DOCTYPE html>\n<p>Sign in</p>\n", {}, "t.csv is HTML"),
        ("graph [\n  node [ id 0 ]\n]\n", {}, "t.csv is GML"),
        ("% Iris\n\n@RELATION iris\n@DATA\n1,2\n", {}, "t.csv is ARFF"),
        ("x,y\n", {}, "t.csv is empty"),
        (" \n\n", {}, "t.csv is empty"),
        ("", {}, "t.csv is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_table(tmp_path, text, options, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        dishopt.fit(tmp_path / "t.csv", **{"target": "y", "backend": "memory"} | options)


def test_a_stray_word_does_not_matter_in_a_dropped_column(tmp_path):
    (tmp_path / "t.csv").write_text(rows("four,a,1"))
    fit = dishopt.fit(tmp_path / "t.csv", "y", drop=["X"], l2=1e-12, backend="memory")
    assert fit.coefficients == pytest.approx({"kind=b": -1})


def test_the_command_exits_with_2_and_one_line(tmp_path):
    (tmp_path / "t.csv").write_text(GOOD)
    (tmp_path / "edges.txt").write_text("a b\nc d\n")
    done = cli("fit", "t.csv", "--target", "y", "--topology", "edges.txt", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.splitlines() == [
        "Error: edges.txt: The graph is disconnected: no path joins node a and node c."
    ]


@pytest.mark.parametrize(
    ("limit", "text", "cause"),
    [
        ("COLUMNS", "a,b,c,d,y\n1,2,3,4,5\n", "4 columns, over the limit of 3"),
        ("COLUMNS", "1 1:1 99999999999:1\n", "99,999,999,999 columns"),
        ("LEVELS", "a,y\n" + "s,1\nt,2\nu,3\nv,4\n" * 2, "'a' has 4 different values in t.csv"),
        ("UPLOAD_BYTES", GOOD, "over the limit of 3 bytes"),
    ],
)
def test_a_table_past_a_limit(tmp_path, monkeypatch, limit, text, cause):
    monkeypatch.setattr(limits, limit, 3)
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(LimitError, match=cause):
        clean(read_table(File.load(tmp_path / "t.csv"), Layout()), Selection("y"))


@pytest.mark.parametrize(
    ("place", "field", "array", "cause"),
    [
        (0, "values", [1.0, 2.0], "'b' of t has 3 rows, but 'a' has 2"),
        (0, "values", [[1.0], [2.0], [3.0]], "one dimension"),
        (1, "values", [0, 2, 1], "codes must be from -1 to 1"),
        (1, "values", [0, -2, 1], "codes must be from -1 to 1"),
        (1, "values", [0.0, 1.0, 1.0], "whole number"),
        (2, "positions", [0, 3], "positions must rise"),
        (2, "positions", [1, 1], "positions must rise"),
        (2, "positions", [-1, 1], "positions must rise"),
        (2, "positions", [1], "position for each value"),
    ],
)
def test_a_malformed_table_from_the_wire(place, field, array, cause):
    columns = (
        Column("a", np.ones(3)),
        Column("b", np.array([0, -1, 1]), ("u", "v")),
        Column("c", np.ones(2), (), np.array([0, 2]), 3),
    )
    message = encode(Table("t", columns))
    assert decode(Table, message).rows == 3
    message.columns[place].ClearField(field)
    encode(np.array(array), getattr(message.columns[place], field))
    with pytest.raises(InputError, match=cause):
        decode(Table, message)


@pytest.mark.parametrize("starts", [[0, 2], [0, 3, 2], [1, 1, 2], [0, 1, 3], [0.0, 1.0, 2.0]])
def test_a_malformed_block_of_sparse_columns(starts):
    with pytest.raises(InputError, match="malformed"):
        SparseBlock(("a", "b"), np.ones(2), np.array([0, 1]), np.array(starts))
