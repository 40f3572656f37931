"""Softmax regression gives scikit-learn's pooled fit."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.preprocessing import StandardScaler

import dishopt
from support.data import public_data


def pooled(features, y, l2=None):
    """Rows of an intercept and coefficients, on standardized columns."""
    strength = 1 if l2 is None else 1 / (l2 * len(y)) if l2 else np.inf
    model = LogisticRegression(C=strength, solver="newton-cholesky", tol=1e-13, max_iter=1000)
    model.fit(StandardScaler().fit_transform(features), y)
    return np.c_[model.intercept_, model.coef_]


def standardized(fit, features):
    raw = np.array([list(row.values()) for row in fit.coefficients.values()])
    intercepts = list(fit.intercept.values()) + raw @ features.mean(axis=0)
    return np.c_[intercepts, raw * features.std(axis=0)]


def assert_close(found, expected):
    assert np.linalg.norm(found - expected) < 1e-6 * np.linalg.norm(expected)


def overlapping(classes):
    random = np.random.default_rng(classes)
    features = random.normal(size=(400, 3))
    scores = features @ random.normal(size=(3, classes)) + random.gumbel(size=(400, classes))
    return features * [1, 100, 0.01] + [0, 500, 3], scores.argmax(axis=1)


def test_the_wine_scores_when_sites_lack_classes(tmp_path):
    frame = pd.read_csv(public_data("tables/winequality-red.csv"), sep=";")
    paths = [tmp_path / f"{place}.csv" for place in range(4)]
    ordered = frame.sort_values("quality", kind="stable")
    for place, path in enumerate(paths):
        site = ordered.iloc[400 * place : 400 * (place + 1)]
        assert site.quality.nunique() <= 3
        site.to_csv(path, index=False)
    fit = dishopt.fit(paths, "quality", loss="softmax", backend="memory")
    features = frame.drop(columns="quality").to_numpy()
    assert list(fit.coefficients) == ["3", "4", "5", "6", "7", "8"]
    assert_close(standardized(fit, features), pooled(features, frame.quality))


def test_over_grpc_with_rows_sorted_by_class(mixed_cluster):
    features, y = load_wine(return_X_y=True)
    fit = mixed_cluster.fit(features, y, loss="softmax", split="contiguous")
    assert_close(standardized(fit, features), pooled(features, y))


@pytest.mark.parametrize(("l2", "cpus"), [(None, [1, 0.1, 1]), (0.1, [0.1, 0.1]), (0, [1, 1, 1])])
@pytest.mark.parametrize("classes", [2, 4])
def test_any_number_of_classes_and_any_penalty(classes, l2, cpus):
    features, y = overlapping(classes)
    fit = dishopt.fit(features, y, loss="softmax", l2=l2, cpus=cpus, backend="memory")
    found = standardized(fit, features)
    if classes == 2:
        assert not found[0].any()
    assert_close(found[1:] if classes == 2 else found, pooled(features, y, l2))


def test_the_objective_and_a_penalty_on_raw_coefficients():
    features, y = load_iris(return_X_y=True)
    fit = dishopt.fit(features, y, loss="softmax", l2=0.1, standardize=False, backend="memory")
    model = LogisticRegression(C=1 / 15, solver="newton-cholesky", tol=1e-13).fit(features, y)
    assert_close(np.array([[*row.values()] for row in fit.coefficients.values()]), model.coef_)
    objective = log_loss(y, model.predict_proba(features)) + 0.05 * (model.coef_**2).sum()
    assert fit.objective == pytest.approx(objective, rel=1e-7)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.zeros(200), {"loss": "softmax"}, "one class"),
        (np.arange(200) // 1.5, {"loss": "softmax"}, "133 classes, over the limit of 100"),
        (np.arange(200) % 3, {"loss": "logistic"}, "--loss softmax"),
        (np.arange(200) % 2, {"loss": "logistic", "positive": [0, 1]}, "names every class"),
        (np.arange(200) % 3, {"loss": "softmax", "positive": 1}, "--positive .* --loss softmax"),
        (np.arange(200) % 3, {"positive": 1}, "--positive .* --loss squared"),
        (np.arange(200), {"std_errors": True}, "--std-errors needs --l2 0"),
        (np.arange(200), {"std_errors": True, "l2": 0.1}, "--std-errors needs --l2 0"),
    ],
)
def test_options_that_do_not_suit_the_target_are_refused(y, options, message):
    with pytest.raises(dishopt.InputError, match=message):
        dishopt.fit(np.arange(200.0)[:, None], y, backend="memory", **options)
