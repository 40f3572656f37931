"""Standard errors, intervals and p-values match NIST's certified values and statsmodels."""

import re

import numpy as np
import pytest
import statsmodels.api as sm

import dishopt
from support.data import public_data

UNPENALIZED = {"l2": 0, "std_errors": True}


def terms(fit, key):
    fields = fit.to_json()
    first = fields["intercept" if key == "coefficient" else f"intercept_{key}"]
    return np.array([first, *fields[f"{key}s"].values()])


def assert_matches(fit, reference):
    expected = {
        "coefficient": reference.params,
        "std_error": reference.bse,
        "confidence_interval": reference.conf_int(),
        "p_value": reference.pvalues,
    }
    for key, values in expected.items():
        np.testing.assert_allclose(terms(fit, key), values, rtol=1e-6, atol=1e-300)


def sample(loss):
    random = np.random.default_rng(2)
    features = random.normal(size=(300, 3)) * [1, 10, 0.01] + [0, 50, 1]
    score = (features - [0, 50, 1]) @ [0.5, 0.02, 0] + 0.3
    y = {
        "squared": 1e3 * (score + random.normal(size=300)),
        "logistic": (score + random.logistic(size=300) > 0).astype(int),
        "poisson": random.poisson(np.exp(score)),
    }[loss]
    model = {"squared": sm.OLS, "logistic": sm.Logit, "poisson": sm.Poisson}[loss]
    settings = {} if loss == "squared" else {"tol": 1e-12, "disp": False}
    return features, y, model(y, sm.add_constant(features)).fit(**settings)


@pytest.mark.parametrize("name", ["Longley", "Norris", "Pontius"])
def test_nist_to_seven_digits(name):
    path = public_data(f"nist/{name}.dat")
    certified = np.array(re.findall(r"^ +B\d +(\S+) +(\S+) *$", path.read_text(), re.M), float)
    rows = np.loadtxt(path, skiprows=60)
    features = rows[:, 1:] ** [1, 2] if name == "Pontius" else rows[:, 1:]
    fit = dishopt.fit(features, rows[:, 0], backend="memory", **UNPENALIZED)
    np.testing.assert_allclose(terms(fit, "coefficient"), certified[:, 0], rtol=1e-8)
    np.testing.assert_allclose(terms(fit, "std_error"), certified[:, 1], rtol=1e-8)


@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
def test_statsmodels_over_grpc(mixed_cluster, loss):
    features, y, reference = sample(loss)
    fit = mixed_cluster.fit(features, y, loss=loss, **UNPENALIZED)
    assert_matches(fit, reference)
    assert fit.std_errors["x1"] == pytest.approx(reference.bse[2])
    assert not fit.warnings


@pytest.mark.parametrize("options", [{"tol": 0.1}, {"standardize": False}, {"agents": 1}])
def test_the_settings_of_the_run_do_not_matter(options):
    features, y, reference = sample("poisson")
    fit = dishopt.fit(features, y, loss="poisson", backend="memory", **UNPENALIZED, **options)
    assert_matches(fit, reference)


@pytest.mark.parametrize("classes", [2, 3])
def test_softmax(classes):
    features, y, _ = sample("poisson")
    y = np.minimum(y, classes - 1)
    fit = dishopt.fit(features, y, loss="softmax", backend="memory", **UNPENALIZED).to_json()
    reference = sm.MNLogit(y, sm.add_constant(features)).fit(tol=1e-12, disp=False)
    # statsmodels measures each class from the first; of three or more, ours sum to zero.
    centring = np.kron((np.eye(classes) - (classes > 2) / classes)[:, 1:], np.eye(4))
    expected = np.sqrt(np.diag(centring @ reference.cov_params() @ centring.T))
    found = [
        [fit["intercept_std_error"][k], *fit["std_errors"][k].values()] for k in fit["classes"]
    ]
    expected[expected == 0] = np.nan
    np.testing.assert_allclose(np.array(found, float).ravel(), expected, rtol=1e-6)


def test_a_constant_column_has_none_and_costs_no_degree_of_freedom():
    features, y, reference = sample("squared")
    fit = dishopt.fit(np.c_[features, np.ones(300)], y, backend="memory", **UNPENALIZED)
    assert (fit.std_errors["x3"], fit.p_values["x3"], fit.confidence_intervals["x3"]) == (None,) * 3
    assert fit.std_errors["x0"] == pytest.approx(reference.bse[1], rel=1e-9)


def test_a_perfect_fit_has_no_p_values():
    fit = dishopt.fit(sample("squared")[0], np.full(300, 2.0), backend="memory", **UNPENALIZED)
    assert (fit.std_errors["x0"], fit.p_values["x0"]) == (0, None)


def test_overdispersed_counts_are_pointed_out():
    features, y, _ = sample("poisson")
    fit = dishopt.fit(features, 9 * y, loss="poisson", backend="memory", **UNPENALIZED)
    reference = sm.GLM(9 * y, sm.add_constant(features), sm.families.Poisson()).fit()
    assert f"vary {reference.pearson_chi2 / reference.df_resid:.3g} times" in fit.warnings[0]


def test_a_run_that_stopped_early_has_none():
    features, y, _ = sample("logistic")
    fit = dishopt.fit(features, y, loss="logistic", max_rounds=2, backend="memory", **UNPENALIZED)
    assert (fit.status, fit.std_errors) == ("max_rounds", None)
    assert "no standard errors" in fit.warnings[0]


def test_they_need_more_rows_than_coefficients():
    features, y, _ = sample("squared")
    with pytest.raises(dishopt.InputError, match="4 rows and 4 coefficients"):
        dishopt.fit(features[:4], y[:4], backend="memory", **UNPENALIZED)
