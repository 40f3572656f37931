"""Studies stated as a statistician does, against statsmodels on the pooled rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.optimize import brentq
from scipy.special import digamma

import dishopt
from support.services import cli_json
from support.studies import assert_matches, cut, fit_sites, patients, save_sites, study

FAMILIES = {
    "squared": ("sbp", sm.families.Gaussian()),
    "logistic": ("ill", sm.families.Binomial()),
    "poisson": ("visits", sm.families.Poisson()),
    "gamma": ("cost", sm.families.Gamma(sm.families.links.Log())),
}
EXACT = {"tol": 1e-13, "tol_criterion": "params", "maxiter": 300}


def glm(formula, frame, family, *, fit=(), **model):
    return smf.glm(formula, frame, family=family, **model).fit(**EXACT | dict(fit))


def negative_binomial(formula, frame, *, fit=(), **model):
    """As glm.nb does it: the likelihood's slope in theta is 0 at that theta's own fit."""

    def at(theta, fit=()):
        return glm(formula, frame, sm.families.NegativeBinomial(alpha=1 / theta), fit=fit, **model)

    def slope(theta):
        y, mean = (found := at(theta)).model.endog, found.fittedvalues
        terms = digamma(y + theta) - digamma(theta) - np.log1p(mean / theta)
        return (terms + (mean - y) / (mean + theta)).sum()

    theta = brentq(slope, 0.3, 10, xtol=1e-12)
    return theta, at(theta, fit)


@pytest.mark.parametrize("errors", ["model", "robust", "cluster:ward"])
@pytest.mark.parametrize("loss", FAMILIES)
def test_each_family_with_each_kind_of_errors(tmp_path, loss, errors):
    frame, (target, family) = patients(), FAMILIES[loss]
    sites = {f"s{k}": part for k, part in frame.groupby(frame.ward % 3)}
    terms = "age * sex + C(stage, ref='II') + log(crp) + I(age^2)"
    result = fit_sites(tmp_path, sites, f"{target} ~ {terms}", loss=loss, errors=errors)
    kinds = {"robust": {"cov_type": "HC0"}, "model": {}}
    kind = kinds.get(errors, {"cov_type": "cluster", "cov_kwds": {"groups": frame.ward}})
    terms = "age * sex + C(stage, Treatment('II')) + np.log(crp) + I(age ** 2)"
    reference = glm(f"{target} ~ {terms}", frame, family, fit=kind)
    assert_matches(result, reference)
    assert result.rows == len(frame)
    assert result.deviance == pytest.approx(reference.deviance, rel=1e-9)
    assert result.null_deviance == pytest.approx(reference.null_deviance, rel=1e-9)
    assert result.dispersion == pytest.approx(reference.scale, rel=1e-8)
    # R counts an estimated dispersion as a parameter, and statsmodels does not.
    assert result.aic == pytest.approx(reference.aic + 2 * (loss in ("squared", "gamma")), rel=1e-8)


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("errors", ["model", "robust"])
@pytest.mark.parametrize("loss", FAMILIES)
def test_weights_filters_and_offsets(tmp_path, loss, errors):
    frame, (target, family) = patients(), FAMILIES[loss]
    frame.loc[::17, "crp"] = np.nan
    where = "age >= 40 and (sex == 'F' or stage in ('I', 'III'))"
    options = {"loss": loss, "errors": errors, "row_weights": "w", "where": where}
    result = fit_sites(tmp_path, cut(frame), f"{target} ~ crp + sex + offset(log(days))", **options)
    kept = frame.query(where).dropna()
    kind = {"cov_type": "HC0"} if errors == "robust" else {}
    given = {"var_weights": kept.w, "offset": np.log(kept.days)}
    reference = glm(f"{target} ~ crp + sex", kept, family, fit=kind, **given)
    assert_matches(result, reference)
    null = glm(f"{target} ~ 1", kept, family, **given)
    assert result.null_deviance == pytest.approx(null.deviance, rel=1e-9)
    assert (result.rows, result.details.rows_dropped) == (len(kept), len(frame) - len(kept))


@pytest.mark.parametrize("loss", FAMILIES)
@pytest.mark.parametrize("terms", ["0 + stage + age", "age - 1", "sex / age", "1"])
def test_models_without_an_intercept_or_a_main_effect(tmp_path, loss, terms):
    frame, (target, family) = patients(), FAMILIES[loss]
    result = fit_sites(tmp_path, cut(frame), f"{target} ~ {terms}", loss=loss)
    assert_matches(result, glm(f"{target} ~ {terms}", frame, family))


def test_negative_binomial_with_an_offset(tmp_path):
    frame = patients()
    formula = "visits ~ age + sex + offset(log(days))"
    result = fit_sites(tmp_path, cut(frame), formula, loss="negative-binomial")
    theta, reference = negative_binomial("visits ~ age + sex", frame, offset=np.log(frame.days))
    assert_matches(result, reference)
    assert result.theta == pytest.approx(theta, rel=1e-7)
    bare = fit_sites(tmp_path, cut(frame), formula, loss="negative-binomial", errors="none")
    assert bare.theta == pytest.approx(theta, rel=1e-6)
    assert bare.coefficients == pytest.approx(result.coefficients, rel=1e-6)


def test_counts_that_vary_less_than_poissons_are_said_to(tmp_path):
    frame = patients().assign(visits=lambda f: f.w + (f.sex == "M"))
    result = fit_sites(tmp_path, cut(frame), "visits ~ sex", loss="negative-binomial")
    assert "use --loss poisson" in result.warnings[-1]
    reference = glm("visits ~ sex", frame, sm.families.Poisson())
    assert result.coefficients["sex=M"] == pytest.approx(reference.params.iloc[1], rel=1e-6)


def test_softmax_is_against_a_reference_class(tmp_path):
    frame = patients()
    result = fit_sites(tmp_path, cut(frame), "C(stage, ref='II') ~ age + sex", loss="softmax")
    codes = frame.stage.map({"II": 0, "I": 1, "III": 2})
    reference = smf.mnlogit("codes ~ age + sex", frame.assign(codes=codes)).fit(disp=0, tol=1e-13)
    assert list(result.classes) == ["II", "I", "III"]
    for place, name in enumerate(["I", "III"]):
        assert result.coefficients[name]["age"] == pytest.approx(reference.params[place].age)
        assert result.std_errors[name]["age"] == pytest.approx(reference.bse[place].age)
    assert result.log_likelihood == pytest.approx(reference.llf)


def test_splines_with_given_and_agreed_knots(tmp_path):
    frame = patients()
    for spline in ("ns(age, knots=c(45, 60), Boundary.knots=c(30, 80))", "ns(age, df=3)"):
        result = fit_sites(tmp_path, cut(frame), f"sbp ~ sex + {spline}")
        low, *inner, high = result.features[-1].factors[0].knots
        basis = (
            f"cr(age, knots={inner}, lower_bound={low}, upper_bound={high}, constraints='center')"
        )
        reference = smf.ols(f"sbp ~ sex + {basis}", frame).fit()
        np.testing.assert_allclose(result.predict(frame), reference.fittedvalues, rtol=1e-9)
        assert result.std_errors["sex=M"] == pytest.approx(reference.bse["sex[T.M]"], rel=1e-7)
        assert result.log_likelihood == pytest.approx(reference.llf, rel=1e-9)
    quantiles = frame.age.quantile([0.05, 1 / 3, 2 / 3, 0.95])
    np.testing.assert_allclose([low, *inner, high], quantiles, atol=0.05 * frame.age.std())


def test_a_target_fit_takes_weights_filters_and_errors_too():
    frame = patients()[["age", "sex", "w", "ward", "sbp"]]
    options = {"l2": 0, "row_weights": "w", "where": "age > 40", "errors": "cluster:ward"}
    kept = frame.query("age > 40")
    reference = smf.wls("sbp ~ age + sex", kept, weights=kept.w)
    reference = reference.fit(cov_type="cluster", cov_kwds={"groups": kept.ward})
    for agents in (1, 5):
        assert_matches(
            dishopt.fit(frame, "sbp", backend="memory", agents=agents, **options), reference
        )


def test_a_dot_stands_for_the_other_columns(tmp_path):
    frame = patients()[["age", "crp", "sex", "stage", "sbp"]].assign(note=None)
    result = fit_sites(tmp_path, cut(frame), "log(sbp) ~ . - note - stage + age:sex")
    assert_matches(result, smf.ols("np.log(sbp) ~ age + crp + sex + age:sex", frame).fit())


def test_a_declared_order_gives_the_reference_level_and_the_modelled_class():
    frame = patients().assign(
        stage=lambda f: pd.Categorical(f.stage, ["III", "I", "II"]),
        y=lambda f: pd.Categorical.from_codes(f.ill, ["well", "ill"]),
    )
    result = dishopt.fit(frame, formula="y ~ age + stage", loss="logistic", backend="memory")
    assert_matches(result, glm("ill ~ age + stage", frame, sm.families.Binomial()))
    assert dict(result.overview())["Modelled"] == "y = ill, against well"


@pytest.mark.sweep
def test_indo_rct_over_grpc(tmp_path):
    frame = study("indo_rct").query("site != '4_Case'")
    paths = save_sites(tmp_path, dict([*frame.groupby("site")]))
    flags = ["--formula", "outcome ~ rx * gender + age + risk + site()", "--loss", "logistic"]
    fit = cli_json("fit", *paths, *flags, "--cpus", "1,0.25,0.25")
    frame = frame.assign(y=(frame.outcome == "1_yes") * 1)
    reference = glm("y ~ rx * gender + age + risk + site", frame, sm.families.Binomial())
    assert_matches(fit, reference)
    interval = np.exp(reference.conf_int().loc["rx[T.1_indomethacin]"])
    assert fit["ratio_intervals"]["rx=1_indomethacin"] == pytest.approx([*interval], rel=1e-6)
    assert (fit["method"], fit["bound_proved"]) == ("dish-edge", True)


def test_indo_rct_names_the_site_without_events(tmp_path):
    sites = dict([*study("indo_rct").groupby("site")])
    with pytest.raises(dishopt.InputError, match="leave out the site 4_Case"):
        fit_sites(tmp_path, sites, "outcome ~ rx + site()", loss="logistic")


@pytest.mark.parametrize("errors", ["model", "scaled"])
def test_insurance(tmp_path, errors):
    frame = study("Insurance")
    formula = "Claims ~ C(District) + Group + Age"
    sites = dict([*frame.groupby("District")])
    result = fit_sites(
        tmp_path, sites, f"{formula} + offset(log(Holders))", loss="poisson", errors=errors
    )
    given = (formula, frame, sm.families.Poisson())
    plain = glm(*given, offset=np.log(frame.Holders))
    scaled = glm(*given, offset=np.log(frame.Holders), fit={"scale": "X2"})
    assert_matches(result, scaled if errors == "scaled" else plain, likelihood=False)
    assert result.log_likelihood == pytest.approx(plain.llf, rel=1e-9)


def test_cbpp(tmp_path):
    frame = study("cbpp")
    result = fit_sites(
        tmp_path, cut(frame), "cbind(incidence, size - incidence) ~ C(period)", loss="logistic"
    )
    frame = frame.assign(others=frame["size"] - frame.incidence)
    reference = glm("incidence + others ~ C(period)", frame, sm.families.Binomial())
    assert_matches(result, reference)
    assert result.deviance == pytest.approx(reference.deviance, rel=1e-9)
    assert result.null_deviance == pytest.approx(reference.null_deviance, rel=1e-9)


@pytest.mark.parametrize("errors", ["model", "robust"])
def test_nmes(tmp_path, errors):
    frame, formula = study("NMES1988"), "visits ~ health + chronic + gender + school + insurance"
    sites = dict([*frame.groupby("region")])
    result = fit_sites(tmp_path, sites, formula, loss="negative-binomial", errors=errors)
    joint = smf.negativebinomial(formula, frame)
    joint = joint.fit(joint.fit(disp=0, maxiter=200).params, method="newton", disp=0, tol=1e-12)
    family = sm.families.NegativeBinomial(alpha=joint.params["alpha"])
    assert_matches(
        result, glm(formula, frame, family, fit={"cov_type": "HC0"} if errors == "robust" else {})
    )
    assert 1 / result.theta == pytest.approx(joint.params["alpha"], rel=1e-6)


def test_medpar(tmp_path):
    frame, formula = study("medpar"), "los ~ hmo + white + age80 + C(type)"
    sites = dict([*frame.groupby(frame.provnum % 4)])
    options = {"loss": "gamma", "errors": "cluster:provnum"}
    kind = {"cov_type": "cluster", "cov_kwds": {"groups": frame.provnum}}
    reference = glm(formula, frame, FAMILIES["gamma"][1], fit=kind)
    assert_matches(fit_sites(tmp_path, sites, formula, **options), reference)
    assert_matches(dishopt.fit(frame, formula=formula, backend="memory", **options), reference)
