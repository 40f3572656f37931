"""The scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import dishopt
from dishopt.estimators import DishClassifier, DishRegressor

NEWTON = {"solver": "newton-cholesky", "tol": 1e-13}
FORMS = [np.asarray, sparse.csr_array, sparse.coo_matrix, pd.DataFrame]


@parametrize_with_checks(
    [DishRegressor(), DishRegressor(loss="poisson", agents=1), DishClassifier()]
)
def test_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:Some terms that the lasso keeps")
@parametrize_with_checks([DishRegressor(l1=0.01), DishClassifier(l1=0.01)])
def test_the_estimator_checks_with_a_lasso(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", [DishRegressor(), DishClassifier()])
def test_the_check_of_column_names(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("loss", "reference"),
    [("squared", Ridge()), ("poisson", PoissonRegressor(alpha=1 / 442, **NEWTON))],
)
def test_the_regressor_predicts_as_the_pipeline(loss, reference, form):
    features, y = load_diabetes(return_X_y=True, scaled=False)
    expected = make_pipeline(StandardScaler(), reference).fit(features, y).predict(features)
    model = DishRegressor(loss=loss).fit(form(features), y)
    np.testing.assert_allclose(model.predict(form(features)), expected, rtol=1e-6)
    np.testing.assert_allclose(model.coef_ * features.std(axis=0), reference.coef_, rtol=1e-5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", [["NA", "01", "1"], [-1, -1, 5]])
def test_the_classifier_predicts_as_the_pipeline(names, form):
    features, codes = load_iris(return_X_y=True)
    y = np.array(names)[codes]
    reference = make_pipeline(StandardScaler(), LogisticRegression(**NEWTON)).fit(features, y)
    model = DishClassifier().fit(form(features), y)
    for method in ("predict_proba", "predict_log_proba", "decision_function"):
        expected = getattr(reference, method)(features)
        np.testing.assert_allclose(getattr(model, method)(form(features)), expected, atol=1e-6)
    assert (model.predict(form(features)) == reference.predict(features)).all()
    assert model.coef_.shape == reference[-1].coef_.shape


def test_a_frame_may_hold_text_and_a_column_named_y():
    frame = load_iris(as_frame=True).frame.set_axis(["a", "y", "c", "width", "kind"], axis=1)
    frame["kind"], y = frame.kind.map(dict(enumerate("pqr"))), frame.pop("width")
    dummies = pd.get_dummies(frame, prefix_sep="=", drop_first=True)
    expected = make_pipeline(StandardScaler(), Ridge()).fit(dummies, y).predict(dummies)
    model = DishRegressor().fit(frame, y)
    assert list(model.coef_names_) == list(dummies.columns)
    np.testing.assert_allclose(model.predict(frame), expected, atol=1e-6)


def test_options_reach_the_run(mixed_cluster):
    options = {"coordinator": mixed_cluster.address, "max_rounds": 3}
    with pytest.warns(ConvergenceWarning, match="3 rounds"):
        model = DishRegressor(options=options).fit(*load_diabetes(return_X_y=True))
    assert [agent.cpus for agent in model.result_.agents] == [1, 0.25, 1, 0.25]


def test_the_fits_warnings_are_python_warnings():
    features = np.c_[np.random.default_rng(0).normal(size=30), np.ones(30)]
    with pytest.warns(UserWarning, match="x1: constant or empty"):
        DishRegressor().fit(features, features[:, 0])


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
def test_every_sparse_format(form, kind):
    random = np.random.default_rng(0)
    features, y = (
        random.normal(size=(20, 3)) * (random.random((20, 3)) < 0.6),
        random.normal(size=20),
    )
    matrix = getattr(sparse, f"{form}_{kind}")(features)
    expected = make_pipeline(StandardScaler(), Ridge()).fit(features, y).predict(features)
    for model in (DishRegressor().fit(matrix, y), dishopt.fit(matrix, y, backend="memory")):
        np.testing.assert_allclose(model.predict(matrix), expected, atol=1e-6)
