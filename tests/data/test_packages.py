"""Stata, SPSS and SAS files read as the tables that were saved."""

import io

import numpy as np
import pandas as pd
import pytest

import dishopt
from dishopt import InputError, limits
from dishopt.errors import LimitError
from support.tables import PACKAGES, PATIENTS, cells, read, saved_by_package

SURVEY = {
    "pain": [3, 1, 2, -9],
    "income": [-9, 1200, 800, 0],
    "scale": [1, 2, 4, 5],
    "twins": [1, 2, 1, 2],
}
LABELS = {
    "pain": {1: "none", 2: "NA", 3: "high", -9: "refused"},
    "income": {-9: "refused", -8: "unknown"},
    "scale": {1: "least", 5: "most"},
    "twins": {1: "other", 2: "other"},
}


@pytest.mark.parametrize("form", PACKAGES)
def test_every_format(tmp_path, form):
    table = read(saved_by_package(tmp_path, form))
    found = {name.lower(): values for name, values in cells(table).items()}
    assert found == PATIENTS | {"sbp": pytest.approx(PATIENTS["sbp"], rel=1e-14)}
    assert not table.warnings


@pytest.mark.parametrize("form", ["dta", "sav"])
def test_labels_make_categories_only_if_they_name_the_values(tmp_path, form):
    table = read(saved_by_package(tmp_path, form, SURVEY, variable_value_labels=LABELS))
    assert cells(table) == SURVEY | {
        "pain": ["high", "none", "NA", "refused"],
        "twins": ["other (1)", "other (2)"] * 2,
    }
    assert table.columns[0].levels == ("refused", "none", "NA", "high")
    assert [column.declared for column in table.columns] == [True, False, False, True]
    assert "-9 'refused'" in table.warnings[0] and "--na income:" in table.warnings[0]


def test_options_name_codes_or_labels(tmp_path):
    content = saved_by_package(tmp_path, "sav", SURVEY, variable_value_labels=LABELS)
    options = {"na": ("-9",), "recode": ("pain:3=some,NA=some",), "verbatim": ("twins",)}
    table = read(content, private=True, **options)
    assert cells(table) == SURVEY | {
        "pain": ["some", "none", "some", None],
        "income": [None, 1200, 800, 0],
        "twins": ["1", "2"] * 2,
    }
    (warning,) = table.warnings
    assert warning.startswith("scale:") and "least" not in warning


def test_missing_codes_that_a_file_declares(tmp_path):
    content = saved_by_package(tmp_path, "dta", {"x": [1.5, 1234.5, 2]})
    dot_a = np.uint64(0x7FE0_0100_0000_0000)
    content = content.replace(np.float64(1234.5).tobytes(), dot_a.tobytes())
    assert cells(read(content)) == {"x": [1.5, None, 2]}
    spss = {
        "missing_ranges": {"x": [{"lo": 97, "hi": 99}], "sex": ["X"]},
        "variable_value_labels": {"sex": {"M": "male", "F": "female", "X": "unknown"}},
    }
    content = saved_by_package(tmp_path, "sav", {"x": [1.5, 98, 2], "sex": [*"MFX"]}, **spss)
    assert cells(read(content)) == {"x": [1.5, None, 2], "sex": ["male", "female", None]}


def test_sites_in_several_formats_give_the_pooled_fit(tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"sex": pd.Categorical(["M", "F"] * 20), "age": random.normal(60, 9, 40)})
    frame["sbp"] = random.normal(100 + 0.4 * frame.age)
    frame[:20].to_stata(tmp_path / "a", write_index=False)  # pandas' own writer, with labels
    frame[20:].to_csv(tmp_path / "b", index=False)
    result = dishopt.fit([tmp_path / "a", tmp_path / "b"], "sbp", l2=0, backend="memory")
    pooled = np.linalg.lstsq(np.c_[np.ones(40), frame.sex == "M", frame.age], frame.sbp, rcond=None)
    assert result.coefficients == pytest.approx({"sex=M": pooled[0][1], "age": pooled[0][2]})


def test_an_old_file_in_another_code_page():
    pd.DataFrame({"city": ["Ìîñêâà"]}).to_stata(saved := io.BytesIO(), write_index=False)
    assert cells(read(saved.getvalue(), encoding="cp1251")) == {"city": ["Москва"]}


@pytest.mark.parametrize(("form", "cut"), [("dta", 90), ("sav", 30), ("xpt", 30)])
def test_a_file_that_is_cut_short_is_refused(tmp_path, form, cut):
    with pytest.raises(InputError, match="cut short"):
        read(saved_by_package(tmp_path, form)[:-cut])


def test_a_crash_of_the_library_is_an_error_of_input(tmp_path, monkeypatch):
    content = saved_by_package(tmp_path, "dta")
    (tmp_path / "pyreadstat.py").write_text("import os; os.abort()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match="as Stata: it is cut short or damaged"):
        read(content)


@pytest.mark.parametrize(("limit", "most"), [("COLUMNS", 1), ("UPLOAD_BYTES", 90)])
def test_limits(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(LimitError, match=f"DISHOPT_MAX_{limit}"):
        read(saved_by_package(tmp_path, "xpt"))
