"""What a fit prints."""

import io
import re
from contextlib import redirect_stdout

import numpy as np
import pytest

import dishopt
from dishopt.cli.tables import show_result
from dishopt.report.page import render
from dishopt.text import cell
from support.studies import patients

FRAME = patients()[["age", "crp", "sex", "stage", "ill"]]


def shown(result, monkeypatch, columns=80):
    monkeypatch.setenv("COLUMNS", str(columns))
    with redirect_stdout(io.StringIO()) as output:
        show_result(result)
    return output.getvalue()


def test_the_model_comes_first_and_the_solver_last(monkeypatch):
    frame = FRAME.assign(
        crp=FRAME.crp.mask(FRAME.index < 7), ill=FRAME.ill.map({0: "well", 1: "ill"})
    )
    frame.loc[397:, "ill"] = None
    lines = shown(
        dishopt.fit(frame, "ill", loss="logistic", backend="memory"), monkeypatch
    ).splitlines()
    assert lines[:7] == [
        "Model      logistic regression",
        "Target     ill",
        "Modelled   ill = well, against ill",
        "Rows       397 used, 3 dropped",
        "Filled     empty cells took the mean in crp (7)",
        "Reference  sex=F, stage=I",
        "Penalty    ridge, l2 = 0.002519, on standardized coefficients",
    ]
    assert "Converged in" in " ".join(lines[-2:])


@pytest.mark.parametrize("columns", [50, 80])
@pytest.mark.parametrize("loss", ["squared", "softmax"])
def test_no_number_breaks_across_lines(monkeypatch, columns, loss):
    frame = FRAME.assign(platelets_per_microlitre_at_the_first_visit=FRAME.crp**2 * -1.234567e9)
    target = "age" if loss == "squared" else "stage"
    result = dishopt.fit(frame, formula=f"{target} ~ .", loss=loss, backend="memory")
    text = shown(result, monkeypatch, columns)
    assert max(map(len, text.splitlines())) <= columns
    rows = [row for listing in result.solution.listings() for row in listing.rows]
    assert {cell(v) for row in rows for v in row if isinstance(v, float)} <= set(text.split())


def test_the_forest_plot_places_each_ratio_on_a_log_scale():
    result = dishopt.fit(FRAME, formula="ill ~ .", loss="logistic", backend="memory")
    plot = re.search(r'<svg class="forest".*?</svg>', render(result), re.DOTALL)[0]
    places = np.array(re.findall(r'class="curve" d="M([\d.]+) \d+H([\d.]+)"', plot), float)
    ends = np.array([*result.confidence_intervals.values()])
    line = np.polyfit(ends.ravel(), places.ravel(), 1)
    np.testing.assert_allclose(np.polyval(line, ends), places, atol=0.11)
    neutral = float(re.search(r'class="edges" d="M([\d.]+)', plot)[1])
    assert neutral == pytest.approx(line[1], abs=0.11)


def test_predictions_of_a_fit_that_did_not_converge_say_so(tmp_path):
    dishopt.fit(FRAME, "age", max_rounds=2, backend="memory").save(tmp_path)
    with pytest.warns(UserWarning, match="did not converge"):
        dishopt.load_model(tmp_path).predict(FRAME)
