"""One value written in two ways, by letter case or by precision, wherever values are matched."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import dishopt
from dishopt.data.frames import table_of
from dishopt.data.model_frame.frame import filtered
from dishopt.data.precision import as_written
from dishopt.formulas.parsing import parse_filter
from support.studies import cut, fit_sites, patients, save_sites

FRAME = patients(300)
FRAME["unit"] = np.array(["north", "south", "east", "west", "inner"])[FRAME.index % 5]
FRAME["dose"] = FRAME.w / 10
UNTIDY = FRAME.assign(unit=FRAME.unit.mask(FRAME.index % 7 == 0, FRAME.unit.str.title()))
MEMORY = {"backend": "memory"}


def test_strata_in_another_letter_case_are_one():
    result = dishopt.fit(
        UNTIDY, formula="Surv(time, dead) ~ age + strata(unit)", loss="cox", **MEMORY
    )
    strata = FRAME.unit.factorize()[0]
    reference = smf.phreg("time ~ age", FRAME, status=FRAME.dead, strata=strata, ties="efron")
    assert result.coefficients["age"] == pytest.approx(reference.fit(tol=1e-13).params[0], rel=1e-6)
    assert any("values of unit" in warning for warning in result.warnings)


@pytest.mark.parametrize("verbatim", [(), "unit"])
def test_clusters_in_another_letter_case_are_one(verbatim):
    options = {"errors": "cluster:unit", "verbatim": verbatim, **MEMORY}
    result = dishopt.fit(UNTIDY, formula="sbp ~ age", **options)
    groups = {"groups": (UNTIDY if verbatim else FRAME).unit.factorize()[0]}
    reference = smf.ols("sbp ~ age", FRAME).fit(cov_type="cluster", cov_kwds=groups)
    assert result.std_errors["age"] == pytest.approx(reference.bse["age"], rel=1e-6)


@pytest.mark.parametrize("secure", [False, True])
@pytest.mark.parametrize(
    ("no", "yes", "strays"),
    [("no", "yes", ["Yes", "YES"]), ("No", "Yes", ["no", "YES"]), ("no", "yes", ["Yes", "NO"])],
)
def test_a_stray_capital_does_not_change_the_modelled_class(tmp_path, no, yes, strays, secure):
    frame = FRAME.assign(ill=np.where(FRAME.ill, yes, no))
    for stray in strays:
        frame.loc[(frame.ill == (yes if stray.lower() == "yes" else no)).idxmax(), "ill"] = stray
    result = fit_sites(tmp_path, cut(frame), "ill ~ age", loss="logistic", secure=secure)
    reference = smf.logit("ill ~ age", FRAME).fit(disp=0).params["age"]
    assert result.coefficients["age"] == pytest.approx(reference, rel=1e-6)


@pytest.mark.parametrize("ill", [0, 1])
def test_true_and_1_are_modelled_whichever_is_commoner(tmp_path, ill):
    first = (FRAME.ill == ill) ^ (FRAME.index < 20)
    sites = {"a": FRAME[first].astype({"ill": bool}), "b": FRAME[~first]}
    result = fit_sites(tmp_path, sites, "ill ~ age", loss="logistic")
    reference = smf.logit("ill ~ age", FRAME).fit(disp=0).params["age"]
    assert result.coefficients["age"] == pytest.approx(reference, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [{"where": "sex == 'F'"}, {"errors": "cluster:sex"}, {"where": "sex == tidy"}],
)
def test_codes_that_stay_apart_get_a_warning(options):
    frame = FRAME.assign(tidy=FRAME.sex, sex=FRAME.sex.mask(FRAME.w == 1, FRAME.sex.str.lower()))
    result = dishopt.fit(frame, formula="sbp ~ age", **options, **MEMORY)
    assert any("count as different" in warning for warning in result.warnings)


def kept(frame, where):
    warnings = []
    return filtered(table_of(frame), parse_filter(where), "", warnings).rows, warnings


def test_a_filter_finds_a_label_in_another_letter_case():
    labelled = FRAME.assign(unit=FRAME.unit.str.title().astype("category"))
    assert kept(labelled, "unit == 'north'") == (60, [])


def test_two_columns_are_equal_in_any_letter_case():
    frame = UNTIDY.assign(planned=FRAME.unit.mask(FRAME.index < 10, "outer").mask(FRAME.index < 3))
    assert (kept(frame, "unit == planned")[0], kept(frame, "unit != planned")[0]) == (290, 7)


def test_a_filter_tells_when_it_takes_one_code_for_another():
    genes = FRAME.assign(gene=["AA", "ab"] * 150)
    rows, (warning,) = kept(genes, "gene != 'Aa'")
    assert rows == 150 and "give --verbatim" in warning
    assert kept(genes.astype({"gene": "category"}), "gene != 'Aa'")[0] == 300


def test_any_decimal_of_six_digits_comes_back_from_single_precision():
    random = np.random.default_rng(0)
    digits, powers = random.integers(-999_999, 10**6, 20_000), random.integers(0, 12, 20_000)
    decimals = [float(f"{d}e-{p}") for d, p in zip(digits, powers, strict=True)]
    assert as_written(np.float32(decimals)).tolist() == decimals
    singles = np.float32(random.normal(size=20_000))
    assert as_written(singles).tolist() == [float(str(single)) for single in singles]
    doubles = [*random.normal(size=1000), 0.0625, 2.0**60, 1e300, np.inf]
    assert as_written(doubles).tolist() == doubles


@pytest.mark.parametrize("where", ["dose - 0.2 > 0", "dose * 10 == 2", "dose in (0.1, 0.3)"])
def test_a_condition_holds_in_single_precision(where):
    assert kept(FRAME.astype({"dose": "float32"}), where)[0] == len(FRAME.query(where))


@pytest.mark.parametrize("form", ["stata", "parquet", "declared", "widened"])
@pytest.mark.parametrize("term", ["C(dose)", "C(I(dose * 2))"])
def test_categories_in_single_precision_are_those_of_other_sites(tmp_path, form, term):
    paths, single = save_sites(tmp_path, cut(FRAME)), cut(FRAME.astype({"dose": "float32"}))["s1"]
    if form == "stata":
        single.to_stata(paths[1], write_index=False)
    elif form == "parquet":
        single.to_parquet(paths[1])
    elif form == "declared":
        single.astype({"dose": "category"}).to_parquet(paths[1])
    else:
        single.astype({"dose": float}).to_csv(paths[1], index=False)
    result = dishopt.fit(paths, formula=f"sbp ~ {term}", **MEMORY)
    reference = smf.ols("sbp ~ C(dose)", FRAME).fit().params
    assert [*result.coefficients.values()] == pytest.approx(reference.values[1:], rel=1e-6)
    assert all(len(name.rpartition("=")[2]) == 3 for name in result.coefficients)


def test_a_missing_code_in_single_precision_gets_its_warning():
    frame = FRAME.assign(dose=FRAME.dose.mask(FRAME.index == 5, 999.9).astype("float32"))
    result = dishopt.fit(frame, formula="sbp ~ dose", **MEMORY)
    assert any(warning.endswith("give --na 999.9.") for warning in result.warnings)


@pytest.mark.parametrize("declared", [False, True])
def test_categories_in_single_precision_keep_their_released_names(declared):
    frame = FRAME[["dose", "ill"]].assign(ill=(1 + FRAME.ill) / 10).astype("float32")
    frame = frame.astype({"dose": "category"}) if declared else frame
    result = dishopt.fit(frame, "ill", loss="logistic", categorical="dose", **MEMORY)
    assert "dose=0.20000000298023224" in result.coefficients
    assert np.isin(result.predict(frame), frame.ill).all()
    assert kept(frame, "dose == 0.2")[0] == (FRAME.w == 2).sum()
