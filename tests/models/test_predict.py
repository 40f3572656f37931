"""Predictions and their scores, from Python and from the command."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import metrics
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import dishopt
from support.services import cli, cli_json


def fit(data, target, **options):
    return dishopt.fit(data, target, agents=2, backend="memory", **options)


def test_gaps_and_unseen_categories_count_as_the_average_row(iris):
    model = fit(iris, "width")
    dummies = pd.get_dummies(iris.drop(columns="width"), drop_first=True, dtype=float).to_numpy()
    reference = make_pipeline(StandardScaler(), Ridge()).fit(dummies, iris.width)
    new = pd.DataFrame(
        {
            "KIND": ["setosa", "rose", None, "virginica"],
            "id": list("abcd"),
            "Sepal": [5, 5, 6, None],
        }
    )
    with pytest.warns(UserWarning, match="sepal|kind") as caught:
        predicted = model.predict(new)
    rows = [[5, 0, 0], [5, 1 / 3, 1 / 3], [6, 1 / 3, 1 / 3], [iris.sepal.mean(), 0, 1]]
    np.testing.assert_allclose(predicted, reference.predict(rows), rtol=1e-6)
    assert "2 rows had a category that the fit never saw, such as 'rose'" in str(caught[0].message)
    assert "1 empty cell took the mean" in str(caught[1].message)


@pytest.mark.filterwarnings("error")
def test_an_empty_category_is_known_if_the_fit_had_one(iris):
    iris["kind"] = iris.kind.where(iris.kind != "virginica")
    model = fit(iris[["kind", "width"]], "width", l2=0)
    np.testing.assert_allclose(model.predict(iris[100:]), iris.width[100:].mean(), rtol=1e-6)


def test_a_large_sparse_matrix():
    matrix = sparse.random_array((3000, 100), density=0.02, rng=0, format="csr")
    model = fit(matrix, matrix @ np.arange(100.0) + 3, l2=0)
    np.testing.assert_allclose(model.predict(matrix), matrix @ np.arange(100.0) + 3, atol=1e-4)


@pytest.mark.parametrize("labels", [[False, True], [-1, 1], [0.5, 2], ["no", "yes"]])
def test_classes_come_back_in_the_type_of_the_target(labels):
    features, y = np.arange(20.0)[:, None], np.repeat(labels, 10)
    predicted = fit(features, y, loss="logistic").predict(features)
    assert (predicted.dtype.kind, list(predicted)) == (y.dtype.kind, list(y))


@pytest.mark.parametrize("loss", ["squared", "poisson"])
def test_regression_scores(iris, loss):
    iris["width"] = iris.width.round()
    model = fit(iris, "width", loss=loss)
    y, predicted = iris.width[1:], model.predict(iris[1:])
    expected = {
        "rows": 149,
        "rmse": metrics.root_mean_squared_error(y, predicted),
        "mae": metrics.mean_absolute_error(y, predicted),
        "r2": metrics.r2_score(y, predicted),
    }
    if loss == "poisson":
        expected["mean_deviance"] = metrics.mean_poisson_deviance(y, predicted)
    iris.loc[0, "width"] = None
    assert model.evaluate(iris) == pytest.approx(expected)


def test_class_scores(iris):
    features, y = iris[["sepal"]].to_numpy(), iris.kind == "virginica"
    model = fit(features, iris.kind, loss="logistic", positive="virginica")
    p = model.predict_proba(features)[:, 1]
    expected = {
        "rows": 150,
        "accuracy": metrics.accuracy_score(y, p > 0.5),
        "log_loss": metrics.log_loss(y, p),
        "auc": metrics.roc_auc_score(y, p),
    }
    assert model.evaluate(features, iris.kind) == pytest.approx(expected)
    with pytest.warns(UserWarning, match="1 row had a class that the fit never saw"):
        scores = model.evaluate(features[:2], ["setosa", "rose"])
    assert scores == pytest.approx(
        {"rows": 2, "accuracy": 0.5, "log_loss": -np.log(1 - p[0]), "auc": None}
    )


@pytest.mark.parametrize("loss", ["squared", "poisson", "logistic", "softmax"])
def test_equal_rows_get_equal_predictions_wherever_they_stand(loss):
    random = np.random.default_rng(0)
    features = random.normal(size=(200, 13))
    model = dishopt.fit(features, random.integers(2, size=200), loss=loss, backend="memory")
    predict = model.predict_proba if len(model.classes) else model.predict
    for row in features[:20]:
        alone = predict(row[None])[0]
        assert all((predict(np.tile(row, (copies, 1))) == alone).all() for copies in (3, 7, 37))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("kind\nsetosa\n", "has no column 'sepal'"),
        (
            "sepal,kind\n5,setosa\n6,setosa\nlong,setosa\n",
            "'sepal' in row 4 of new.csv holds 'long'",
        ),
        ("sepal,kind\n", "no rows"),
        ("sepal,kind\n1e300,setosa\n", "row 2 of new.csv overflows"),
    ],
)
def test_bad_rows_are_named(iris, tmp_path, rows, message):
    (tmp_path / "new.csv").write_text(rows)
    with pytest.raises(dishopt.InputError, match=message):
        fit(iris, "width", loss="poisson").predict(tmp_path / "new.csv")


def test_the_commands_from_fit_to_predict(iris, tmp_path):
    iris["kind"] = iris.kind.replace("setosa", "=1+1\x1b[31m")
    rows, out = tmp_path / "iris.csv", tmp_path / "out"
    iris.to_csv(rows, index=False)
    fitted = cli("fit", rows, "--target=kind", "--loss=softmax", "--backend=memory", "--out", out)
    done = cli("predict", out, rows)
    assert (fitted.returncode, done.returncode) == (0, 0)
    assert "\x1b" not in fitted.stdout + done.stdout + done.stderr
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table.prediction[0] == r"'=1+1\x1b[31m"
    log_loss = metrics.log_loss(iris.kind, table.iloc[:, 1:].to_numpy())
    assert f"log_loss      {log_loss:.7g}" in done.stderr

    fields = cli_json("predict", out / "model.json", rows, "--out", tmp_path / "p.csv")
    assert (tmp_path / "p.csv").read_text() == done.stdout
    assert fields["scores"]["accuracy"] == metrics.accuracy_score(iris.kind, fields["predictions"])
    refused = cli("predict", out, rows, "--out", rows)
    assert refused.returncode == 2
    assert "would overwrite" in refused.stderr


def test_rows_that_are_not_scored_are_not_said_to_be_filled(iris):
    model = dishopt.fit(iris, formula="width ~ sepal", agents=2, backend="memory")
    with pytest.warns(UserWarning) as caught:
        scores = model.evaluate(iris.assign(sepal=iris.sepal.where(iris.index >= 3)))
    assert scores["rows"] == len(iris) - 3
    assert [str(w.message) for w in caught] == ["The scores leave out 3 rows with empty cells."]


def test_false_still_means_no_ridge(iris):
    slope = np.polyfit(iris.sepal, iris.width, 1)[0]
    model = fit(iris[["sepal", "width"]], "width", l2=False)
    assert model.coefficients["sepal"] == pytest.approx(slope, rel=1e-6)
