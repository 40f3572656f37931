"""Fits and predictions of tables with codes, missing codes and declared categories."""

import numpy as np
import pandas as pd
import pytest

import dishopt

LONG = [str(10**17 + last) for last in (1, 2, 3)]
EFFECTS = [0.0, 10, 5] * 9


def fit(data, **options):
    return dishopt.fit(data, "y", l2=0, backend="memory", **options)


@pytest.fixture(params=["frame", "file", "sites"])
def given(request, tmp_path):
    def give(frame):
        paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
        for path in paths:
            frame.to_csv(path, index=False)
        return {"frame": frame, "file": paths[0], "sites": paths}[request.param]

    return give


def test_long_codes_stay_apart(given):
    frame = pd.DataFrame({"code": LONG * 9, "y": EFFECTS})
    result = fit(given(frame), categorical="code")
    assert result.coefficients == pytest.approx({f"code={LONG[1]}": 10, f"code={LONG[2]}": 5})
    np.testing.assert_allclose(result.predict(frame), EFFECTS, atol=1e-6)


@pytest.mark.parametrize("third", ["116", "V10"])
def test_leading_zeros_merge_with_a_warning_or_stay_apart(given, third):
    frame = pd.DataFrame({"code": ["0115", "115", third] * 9, "y": EFFECTS})
    assert any("--verbatim code" in w for w in fit(given(frame), categorical="code").warnings)
    result = fit(given(frame), verbatim="code")
    assert result.coefficients == pytest.approx({"code=115": 10, f"code={third}": 5})
    np.testing.assert_allclose(result.predict(frame), EFFECTS, atol=1e-6)


def test_mappings_of_missing_codes_and_new_values(given):
    frame = pd.DataFrame({"sex": ["F", "Male", "M"] * 9, "y": [1, 4, -99] * 9})
    result = fit(given(frame), na={"y": -99}, recode={"sex": {"Male": "M"}})
    assert result.coefficients == pytest.approx({"sex=M": 3})


def test_a_declared_category_is_never_refused_as_not_a_number():
    frame = pd.DataFrame({"rooms": pd.Categorical(["1", "2", "3+"] * 9), "y": EFFECTS})
    assert fit(frame).coefficients == pytest.approx({"rooms=2": 10, "rooms=3+": 5})
