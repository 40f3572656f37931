"""Sites that code one thing in different ways get the clean answer, or are named."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import dishopt
from dishopt import InputError
from support.studies import assert_matches, cut, patients, save_sites

FRAME = patients(240)[["age", "crp", "sex", "sbp", "ill"]]
LINEAR, BINARY = FRAME.drop(columns="ill"), FRAME.drop(columns="sbp")


@pytest.fixture
def fit(tmp_path):
    def fit(frames, target, **options):
        paths = save_sites(tmp_path, dict(zip(["north", "south", "west"], frames, strict=False)))
        options = {"l2": 0, "std_errors": True, "backend": "memory"} | options
        return dishopt.fit(paths, target, **options)

    return fit


def halves(frame, column=None, *codings):
    parts = [*cut(frame, 2).values()]
    pairs = zip(parts, codings, strict=False)
    return [part.assign(**{column: part[column].map(c)}) for part, c in pairs] or parts


def logit(frame=BINARY, terms="age + crp + sex"):
    return smf.glm(f"ill ~ {terms}", frame, family=sm.families.Binomial()).fit(tol=1e-13)


def ols(frame=LINEAR):
    return smf.ols("sbp ~ age + crp + sex", frame).fit()


@pytest.mark.parametrize(
    ("first", "second", "positive"),
    [
        (["no", "yes"], ["No", "Yes"], "yes"),
        (["no", "yes"], ["NO", "YES"], None),
        (["n", "y"], ["N", "Y"], "Y"),
        (["no", "yes"], ["no", "yes"], "YES"),
        ([False, True], [0, 1], None),
        ([0, 1], ["FALSE", "TRUE"], 1),
    ],
)
def test_classes_in_two_spellings(fit, first, second, positive):
    sites = halves(BINARY, "ill", dict(enumerate(first)), dict(enumerate(second)))
    result = fit(sites, "ill", loss="logistic", positive=positive)
    assert_matches(result, logit())
    assert (
        result.evaluate(sites[1])["accuracy"]
        == ((logit().fittedvalues > 0.5) == BINARY.ill)[120:].mean()
    )


def test_words_in_two_letter_cases_are_one_in_one_file_too_but_genotypes_are_not(fit):
    sites = halves(BINARY, "ill", {0: "no", 1: "yes"}, {0: "No", 1: "Yes"})
    result = fit([pd.concat(sites)], "ill", loss="logistic", positive="yes")
    assert_matches(result, logit())
    assert "'Yes' as 'yes'" in result.warnings[0]
    for codes in (["AA", "Aa", "aa"], ["CcDee", "ccdee", "CCDee"], ["<1", ">5"] * 4 + [*"12345"]):
        coded = LINEAR.assign(sex=np.resize(codes, 240))
        assert_matches(fit(halves(coded), "sbp"), ols(coded))
    with pytest.raises(InputError, match="name both in --positive"):
        fit(
            [BINARY.assign(ill=np.resize(["y", "Y", "n"], 240))],
            "ill",
            loss="logistic",
            positive="y",
        )


@pytest.mark.parametrize("second", [["N", "Y"], ["nein", "ja"], [0, 1]])
def test_classes_whose_meaning_is_not_plain_are_refused_with_a_remedy(fit, second):
    sites = halves(BINARY, "ill", {0: "no", 1: "yes"}, dict(enumerate(second)))
    with pytest.raises(InputError, match=r"ill: .* at (north|south) .* at (north|south).*--recode"):
        fit(sites, "ill", loss="logistic", positive="yes")
    recode = f"ill:{second[0]}=no,{second[1]}=yes"
    assert_matches(fit(sites, "ill", loss="logistic", positive="yes", recode=recode), logit())


def test_classes_coded_from_0_at_one_site_and_from_1_at_another_get_a_warning(fit):
    sites = halves(BINARY, "ill", {0: 0, 1: 1}, {0: 1, 1: 2})
    assert "which makes three" in fit(sites, "ill", loss="logistic", positive=1).warnings[0]


def test_levels_in_another_letter_case_are_one_and_abbreviations_are_named(fit):
    same = {"F": "F", "M": "M"}
    assert_matches(fit(halves(LINEAR, "sex", same, {"F": "f", "M": "m"}), "sbp"), ols())
    sites = halves(LINEAR, "sex", same, {"F": "Female", "M": "Male"})
    (warning,) = fit(sites, "sbp").warnings
    assert all(word in warning for word in ("sex:", "north", "south", "--recode"))
    result = fit(sites, "sbp", recode="sex:Male=M,Female=F")
    assert_matches(result, ols())
    np.testing.assert_allclose(result.predict(sites[1]), ols().fittedvalues[120:])


def test_true_and_false_are_1_and_0_but_not_2_and_1(fit):
    truths, frame = {"F": False, "M": True}, LINEAR.assign(sex=(LINEAR.sex == "M") * 1)
    assert_matches(fit(halves(LINEAR, "sex", truths, {"F": 0, "M": 1}), "sbp"), ols(frame))
    with pytest.raises(InputError, match=r"'sex' holds numbers in south.csv .*--recode"):
        fit(halves(LINEAR, "sex", truths, {"F": 1, "M": 2}), "sbp")


@pytest.mark.parametrize("code", [-99, -9, 9999])
def test_a_code_for_missing_is_pointed_out_and_can_be_named(fit, code):
    frame = LINEAR.assign(crp=LINEAR.crp.mask(LINEAR.index % 40 == 39, code))
    assert f"give --na {code}." in fit(halves(frame), "sbp").warnings[0]
    result = fit(halves(frame), "sbp", na=code, missing="drop")
    assert_matches(result, ols(frame[frame.crp != code]))


@pytest.mark.parametrize("word", ["<5", "< 5.0", "ND", "negative"])
def test_a_column_that_is_mostly_below_a_limit_is_refused_unquoted(fit, word):
    frame = LINEAR.assign(crp=LINEAR.crp.astype(object).mask(LINEAR.crp < 8, word))
    with pytest.raises(
        InputError, match=r"'crp' in row \d+ of north.csv .* holds text, not a number"
    ):
        fit(halves(frame), "sbp")
    result = fit(halves(frame), "sbp", recode=f"crp:{word}=2.5")
    assert_matches(result, ols(LINEAR.assign(crp=LINEAR.crp.mask(LINEAR.crp < 8, 2.5))))


def test_a_column_that_counts_the_rows_gets_a_warning(fit):
    frame = LINEAR.assign(n=np.random.default_rng(0).permutation(240) + 1)
    assert "n counts the rows" in fit([frame], "sbp").warnings[0]
    assert not fit([frame], "sbp", drop="n").warnings


def test_a_column_that_is_constant_but_for_rounding_is_constant(fit):
    result = fit(halves(LINEAR.assign(total=np.resize([0.1 + 0.2, 0.3, 0.3], 240))), "sbp")
    assert (result.coefficients["total"], result.std_errors["total"]) == (0, None)
    assert result.coefficients["age"] == pytest.approx(ols().params.age, rel=1e-9)


def test_a_saturated_table_of_counts_has_standard_errors(fit):
    frame = pd.DataFrame({"arm": list("abcd"), "y": [10, 20, 15, 7]})
    reference = smf.glm("y ~ arm", frame, family=sm.families.Poisson())
    with pytest.warns(Warning):
        reference = reference.fit(tol=1e-13)
    assert_matches(fit([frame], "y", loss="poisson"), reference)
    with pytest.raises(InputError, match="more rows than coefficients"):
        fit([frame], "y")


def test_one_empty_category_that_separates_names_the_remedy_that_works(fit):
    frame = BINARY.assign(sex=BINARY.sex.mask(BINARY.index == 7))
    with pytest.raises(InputError, match="give --missing drop"):
        fit([frame], "ill", loss="logistic")
    assert_matches(fit([frame], "ill", loss="logistic", missing="drop"), logit(frame))


def test_a_site_without_complete_rows_is_left_out_with_a_warning(fit):
    sites = [*halves(LINEAR), LINEAR[:9].assign(crp=np.nan)]
    for order in (sites, sites[::-1]):
        result = fit(order, "sbp", missing="drop")
        assert_matches(result, ols())
        assert "That site is left out" in result.warnings[-1]
    with pytest.raises(InputError, match="No row of north"):
        fit([sites[2], sites[2][1:]], "sbp", missing="drop")


def test_a_site_without_events_is_named(fit):
    sites = [part.assign(site=name) for name, part in cut(BINARY).items()]
    sites[2] = sites[2].assign(ill=0)
    with pytest.raises(InputError, match="leave out the site west"):
        fit(sites, "ill", loss="logistic")
    reference = logit(pd.concat(sites[:2]), "age + crp + sex + site")
    assert_matches(fit(sites, "ill", loss="logistic", sites=["north", "south"]), reference)
    assert_matches(fit(sites, "ill", loss="logistic", where="site != 's2'"), reference)


def test_files_of_one_name_go_by_their_folders(tmp_path):
    paths = []
    for name, site in zip(["north", "south"], halves(LINEAR), strict=True):
        (tmp_path / name).mkdir()
        paths += save_sites(tmp_path / name, {"data": site})
    result = dishopt.fit(paths, formula="sbp ~ site()", backend="memory")
    assert [agent.file for agent in result.agents] == ["north/data.csv", "south/data.csv"]
    assert [*result.coefficients] == ["site=south/data"]
    LINEAR.assign(age=["old", *np.arange(239) / 7]).to_csv(paths[1], index=False)
    with pytest.raises(InputError, match=r"row 2 of south/data.csv") as refusal:
        dishopt.fit(paths, "sbp", backend="memory")
    assert "--categorical" not in str(refusal.value)
