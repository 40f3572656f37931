"""--na and --recode give the table that the user would have made by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import dishopt
from dishopt import InputError
from dishopt.data.file import Layout
from dishopt.data.frames import table_of
from dishopt.data.recoding import recoded
from dishopt.options.files import rules_of
from support.services import cli_json
from support.tables import cells, read

TEXT = "sex,crp,y\nMale,-99.0,1\nF,2.5,2\n-99,-98,3\nFemale,0,-99\n"
AS_READ = {"sex": ["Male", "F", "-99", "Female"], "crp": [-99, 2.5, -98, 0], "y": [1, 2, 3, -99]}
FRAME = pd.DataFrame(AS_READ)
SOURCES = {
    "csv": lambda **layout: read(TEXT, **layout),
    "parquet": lambda **layout: read(FRAME.to_parquet(), **layout),
    "frame": lambda **layout: recoded(table_of(FRAME), Layout(**layout)),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("layout", "changed"),
    [
        (
            {"na": ("-99,-98",)},
            {"sex": ["Male", "F", None, "Female"], "crp": [None, 2.5, None, 0]}
            | {"y": [1, 2, 3, None]},
        ),
        ({"na": ("CRP:-99.0,-98",)}, {"crp": [None, 2.5, None, 0]}),
        ({"na": ("crp:0,y:1", "y:2")}, {"crp": [-99, 2.5, -98, None], "y": [None, None, 3, -99]}),
        ({"recode": ("sex:Male=M,Female=F,-99=",)}, {"sex": ["M", "F", None, "F"]}),
        ({"recode": ("sex:Male=1, F=0", "sex:Female=0.0")}, {"sex": [1, 0, -99, 0]}),
        ({"recode": ("sex:MALE=M",), "na": ("female",)}, {"sex": ["M", "F", "-99", None]}),
        ({"recode": ("y:1=2,2=1",)}, {"y": [2, 1, 3, -99]}),
        ({"recode": ("y:1=low,2=low,-99=",)}, {"y": ["low", "low", "3", None]}),
        ({"recode": ("y:=0",), "na": ("y:-99",)}, {"y": [1, 2, 3, 0]}),
    ],
)
def test_cells_change_alike_in_every_source(source, layout, changed):
    table = SOURCES[source](**layout)
    assert cells(table) == AS_READ | changed
    assert not table.warnings


@pytest.mark.parametrize(
    ("text", "layout", "expected"),
    [
        ("x,y\nlost,1\nlost,2\nlost,3\n1.5,4\n-,5\n", {"na": ("lost",)}, [*[None] * 3, 1.5, None]),
        ("x;y\n<19;1\n<19;2\n23,4;3\n", {"recode": ("x:<19=9.5",)}, [9.5, 9.5, 23.4]),
        ("x;y\nlost;1\nlost;2\n23,4;3\n", {"na": ("lost",)}, [None, None, 23.4]),
        ("x,y\n<=50K,1\n>50K,2\n", {"recode": ("x:<=50K=0,>50K=1",)}, [0, 1]),
        ('x,y\n"a,b",1\nc=d,2\n9:9,3\n', {"recode": (r"x:a\,b=1,c\=d=2,9:9=3",)}, [1, 2, 3]),
        (
            "x;y\nlost;1\nlost;2\nlost;3\n1.000;4\n2,5;5\n",
            {"recode": ("x:lost=0",)},
            [0, 0, 0, 1000, 2.5],
        ),
        ("y,x\n1,NA\n2,\n3,5\n", {"recode": ("x:NA=0",)}, [0, None, 5]),
        ("x,y\na,1\nA,2\n", {"recode": ("x:a=1,A=2",)}, [1, 2]),
        ("x,y\na,1\nA,2\n", {"recode": ("x:a=b",), "verbatim": ("x",)}, ["b", "A"]),
        ("x,y\nMale.,1\n\uff2dale,2\n", {"recode": ("x:Male=M",)}, ["M", "M"]),
        ("x,y\n9:9,1\n2,2\n", {"na": (r"9\:9",)}, [None, 2]),
        ("x,y\n.,1\n.a,2\n3,3\n.Z,4\n", {}, [None, None, 3, None]),
        ("x,y\n.,1\n.a,2\n", {}, [None, None]),
        ("x,y\n.,1\n.c,2\n.txt,3\n", {}, [None, ".c", ".txt"]),
    ],
)
def test_awkward_cells(text, layout, expected):
    assert cells(read(text, **layout))["x"] == expected


def test_sparse_and_single_precision_columns():
    table = read("1 1:-99\n-1 2:5\n", na=("-99",), recode=("x2:0=7", "label:-1=0"))
    assert cells(table) == {"x1": [None, 0], "x2": [7, 5], "label": [1, 0]}
    single = pd.DataFrame({"x": np.float32([-99.9, 1])}).to_parquet()
    assert cells(read(single, na=("-99.9",))) == {"x": [None, 1]}


def test_a_mapping_may_hold_any_text():
    old = ["a,b", "c=d", "e:f", "g\\", "<", "h"]
    rules = rules_of({"a:b": dict(zip(old, [1, 2.0, 3, 4, 5, None], strict=True))})
    table = recoded(table_of(pd.DataFrame({"a:b": old})), Layout(recode=tuple(rules)))
    assert cells(table) == {"a:b": [1, 2, 3, 4, 5, None]}
    table = read(TEXT, na=tuple(rules_of({"crp": [-99, -98], "sex": "Male"})))
    assert (cells(table)["crp"], cells(table)["sex"][0]) == ([None, 2.5, None, 0], None)


@pytest.mark.parametrize(
    "option", [{"na": ("sx:1",)}, {"recode": ("sx:1=2",)}, {"verbatim": ("sx",)}]
)
def test_a_misspelt_column_is_named(option):
    with pytest.raises(InputError, match="no column 'sx': did you mean 'sex'"):
        read(TEXT, private=True, **option)
    assert "no column 'sx'" in read(TEXT, partial=True, **option).warnings[0]


def test_a_misspelt_value_is_named_unless_another_site_may_have_it():
    assert "found no 'Mael'" in read(TEXT, recode=("sex:Mael=M",)).warnings[0]
    assert not read(TEXT, recode=("sex:Mael=M",), private=True).warnings


@pytest.mark.parametrize("rule", ["sex", "Male=M", "sex:Male", "sex:a=b=c", ":a=b", "sex:F=1,F=2"])
def test_a_rule_that_has_no_one_reading_is_refused(rule):
    with pytest.raises(InputError, match="--recode"):
        read(TEXT, recode=(rule,))


def patients(rows=60):
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"sex": random.choice(["F", "M"], rows), "age": random.normal(60, 9, rows)}
    )
    frame["crp"] = random.gamma(2, 5, rows).round(1)
    return frame.assign(sbp=random.normal(120 + 8 * (frame.sex == "M") + 0.3 * frame.crp))


def test_sites_with_their_own_codes_give_the_pooled_fit(tmp_path):
    frame = patients()
    frame.loc[[3, 40, 41], "crp"] = np.nan
    frame[:30].fillna(-99).to_csv(tmp_path / "a.csv", index=False)
    frame[30:].fillna(-98).replace({"M": "Male", "F": "Female"}).to_parquet(tmp_path / "b.parquet")
    options = {"na": [-99, -98], "recode": "sex:Male=M,Female=F", "missing": "drop", "l2": 0}
    result = dishopt.fit(sorted(tmp_path.iterdir()), "sbp", backend="memory", **options)
    pooled = smf.ols("sbp ~ sex + age + crp", frame).fit().params
    assert list(result.coefficients) == ["sex=M", "age", "crp"]
    np.testing.assert_allclose([*result.coefficients.values()], pooled[1:], rtol=1e-6)


def test_repeated_flags_add_up(tmp_path):
    frame = patients()
    frame.loc[:1, "sbp"] = [-99, -98]
    frame.replace({"M": "Male", "F": "Female"}).to_csv(tmp_path / "a.csv", index=False)
    flags = "--drop age --drop crp --na -99 --na sbp:-98 --recode sex:Male=M --recode sex:Female=F"
    command = f"fit a.csv --target sbp --l2 0 --backend memory {flags}"
    printed = cli_json(*command.split(), cwd=tmp_path)
    expected = smf.ols("sbp ~ sex", frame[2:]).fit().params["sex[T.M]"]
    assert printed["coefficients"] == {"sex=M": pytest.approx(expected, rel=1e-6)}
