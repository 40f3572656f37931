"""Without a penalty, data that have no single optimum are refused before the first round."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit
from sklearn.datasets import load_breast_cancer, load_iris

import dishopt

RANDOM = np.random.default_rng(0)
FEATURES = RANDOM.normal(size=(200, 3))
COIN = RANDOM.integers(2, size=200)
RARE = (np.arange(200) < 3).astype(float)


def diagnosis(features, y, loss):
    try:
        dishopt.fit(features, y, loss=loss, l2=0, cpus=[1, 0.1], max_rounds=1, backend="memory")
    except dishopt.InputError as error:
        return str(error)
    return ""


@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson", "softmax"])
def test_collinear_columns_are_named(loss):
    features = np.c_[FEATURES, 1e3 * FEATURES[:, 0] - FEATURES[:, 2] + 7]
    assert "The columns 'x0', 'x2' and 'x3' are collinear," in diagnosis(features, COIN, loss)


def test_several_collinear_sets_are_counted():
    assert "(3 columns in all" in diagnosis(np.c_[FEATURES, FEATURES], COIN, "squared")


def test_more_columns_than_rows():
    assert "201 coefficients and only 3 rows" in diagnosis(FEATURES.T, [1, 2, 4], "squared")


@pytest.mark.parametrize(
    ("features", "y", "loss", "named"),
    [
        (FEATURES, FEATURES[:, 1] > 0, "logistic", "'x1'"),
        (*load_breast_cancer(return_X_y=True), "logistic", "more"),
        (np.c_[FEATURES, RARE], np.maximum(COIN, RARE), "logistic", "by 'x3',"),
        (np.c_[FEATURES, RARE], (COIN + 3) * (1 - RARE), "poisson", "from the rest by 'x3',"),
        (np.c_[FEATURES, RARE], (np.arange(200) % 3) * (1 - RARE), "softmax", "by 'x3',"),
        (*load_iris(return_X_y=True), "softmax", "'x2'"),
    ],
    ids=["complete", "cancer", "quasi", "zero counts", "quasi softmax", "iris"],
)
def test_separation_is_named(features, y, loss, named):
    message = diagnosis(features, y, loss)
    assert "separable" in message
    assert named in message


def test_data_that_only_just_overlap_are_fitted():
    x = np.r_[np.linspace(-1, 1, 200), -1e-4, 1e-4]
    y = np.r_[x[:200] > 0, True, False]
    fit = dishopt.fit(x[:, None], y, loss="logistic", l2=0, agents=2, backend="memory")
    residuals = y - expit(fit.intercept + fit.coefficients["x0"] * x)
    assert fit.status == "converged"
    assert abs(residuals @ x) < 1e-8


def separable(features, y, loss):
    """By a linear program: a direction along which some row gains and none loses."""
    design = np.c_[np.ones(len(y)), features]
    if loss == "poisson":
        gains = np.r_[-design, design[y > 0]]
    else:
        codes = np.unique(y, return_inverse=True)[1]
        unit = np.eye(codes.max() + 1)
        rows = zip(design, codes, strict=True)
        gains = np.array([np.kron(unit[k] - other, row) for row, k in rows for other in unit])
    return -linprog(-gains.sum(axis=0), -gains, np.zeros(len(gains)), bounds=(-1, 1)).fun > 1e-6


def borderline(seed, loss):
    random = np.random.default_rng(seed)
    rows = random.integers(15, 60)
    features = np.c_[random.standard_t(3, size=(rows, 2)), random.permutation(rows) < 4]
    features = features.round() if seed % 2 else features
    if loss == "poisson":
        return features, random.poisson(np.exp(np.tanh(features[:, 0]) - 1))
    classes = 3 if loss == "softmax" else 2
    scores = features @ random.normal(size=(3, classes)) + random.gumbel(size=(rows, classes))
    return features, scores.argmax(axis=1)


@pytest.mark.parametrize("loss", ["logistic", "poisson", "softmax"])
def test_the_verdict_is_that_of_a_linear_program(loss):
    cases = [borderline(seed, loss) for seed in range(30)]
    expected = [separable(*case, loss) for case in cases]
    assert 0 < sum(expected) < len(cases)
    assert ["separable" in diagnosis(*case, loss) for case in cases] == expected


def test_a_hessian_that_is_too_large_is_never_formed():
    random = np.random.default_rng(0)
    message = diagnosis(random.normal(size=(300, 200)), np.arange(300) % 25, "softmax")
    assert "coefficients, not 4824" in message
