"""Each rule, on both sides of its limit."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import dishopt
from dishopt.disclosure import order
from dishopt.disclosure.policy import parse_policy
from dishopt.engine.protocol import Facts, Failure, Recipe, Request
from dishopt.problems.rows.requests import CountBelow, Description, ReadSite, SumDerivatives
from dishopt.problems.secure.requests import Secured
from dishopt.problems.summaries.requests import ScoreSums
from dishopt.wire.types import TYPES
from support.policies import COST, DIAGNOSIS, Site, one_patient_shown, patients, run

AT = {"at_sites": True}
FILTERS = "allow_filters = true"


@pytest.fixture
def ask(tmp_path):
    """Runs a job on north, which has the policy, and on sites that have none."""

    def ask(frame, policy="", job=None, others=(), client="", **options):
        options = options if {"target", "formula"} & {*options} else {"target": "cost", **options}
        job = job or dishopt.fit_job("rows.csv", **AT, **options)
        ask.north = Site(tmp_path, "north", frame, policy)
        sites = [Site(tmp_path, f"other-{i}", rows, None) for i, rows in enumerate(others)]
        return run(replace(job, client=client), ask.north, *sites)

    return ask


def assert_refused(result, rule, column=""):
    assert result.status == "failed" and result.bad_input
    assert re.search(rf"north refuses the job by its rule {rule}\b", result.error), result.error
    assert not column or repr(column) in result.error, result.error
    assert not re.search(r"\d", re.sub("'.*'", "", result.error.partition(":")[2]))


def assert_answered(result):
    assert result.status == "converged", result.error


def marked(count, name, value, rest=None, rows=60):
    """`count` rows have the value, in every other row from the fourth on."""
    frame = patients(rows)
    frame[name] = frame[name] if rest is None else rest
    frame[name] = frame[name].astype(object)
    frame.loc[3 + 2 * np.arange(count), name] = value
    return frame


def cell(count, reference):
    frame = patients()
    sex, kept, other = ("F", "cold", "flu") if reference else ("M", "flu", "cold")
    frame.loc[frame.index[(frame.sex == sex) & (frame.diagnosis == kept)][count:], "diagnosis"] = (
        other
    )
    return frame


def dosed(count):
    frame = patients()
    frame["dose"] = frame.age * ((frame.sex == "M") | (frame.index < 2 * count))
    return frame


def fitted(formula, **options):
    return {"formula": formula, **options}


RARE = {
    "level": (lambda n: marked(n, "diagnosis", DIAGNOSIS), {}, "diagnosis"),
    "reference level": (lambda n: marked(n, "diagnosis", "acne"), {}, "diagnosis"),
    "empty cells as a level": (lambda n: marked(n, "diagnosis", None), {}, "diagnosis"),
    "numbers": (lambda n: marked(n, "dose", 7.0 + np.arange(n), 1.5), {}, "dose"),
    "filled cells": (lambda n: marked(n, "dose", 7.0 + np.arange(n) ** 2, np.nan), {}, "dose"),
    "middle of three numbers": (lambda n: marked(n, "dose", 1, np.arange(60) % 2 * 2), {}, "dose"),
    "highest of three numbers": (lambda n: marked(n, "dose", 2, np.arange(60) % 2), {}, "dose"),
    "target": (lambda n: marked(n, "cost", COST, 0), {}, "cost"),
    "class": (lambda n: marked(n, "ill", 1, 0), {"target": "ill", "loss": "logistic"}, "ill"),
    "events": (
        lambda n: marked(n, "ill", 1, 0),
        fitted("Surv(cost, ill) ~ age", loss="cox"),
        "Surv(cost, ill)",
    ),
    "counted events": (
        lambda n: marked(n, "ill", 2, 0),
        fitted("cbind(ill, age) ~ cost", loss="logistic"),
        "cbind(ill, age)",
    ),
    "stratum": (
        lambda n: marked(n, "ward", "b", "a"),
        fitted("Surv(cost, ill) ~ age + strata(ward)", loss="cox"),
        "ward",
    ),
    "cluster": (
        lambda n: marked(n, "ward", 9, np.arange(60) % 5),
        fitted("cost ~ age", errors="cluster:ward"),
        "ward",
    ),
    "offset": (lambda n: marked(n, "days", 2, 1), fitted("cost ~ age + offset(days)"), "days"),
    "weights": (lambda n: marked(n, "w", 2, 1), fitted("cost ~ age", row_weights="w"), "w"),
    "heavy weights": (
        lambda n: marked(n, "w", 1e6, 1 + np.arange(60) / 60),
        fitted("cost ~ age", row_weights="w"),
        "w",
    ),
    "cell": (lambda n: cell(n, False), fitted("cost ~ sex * diagnosis"), "sex:diagnosis"),
    "reference cell": (lambda n: cell(n, True), fitted("cost ~ sex * diagnosis"), "sex:diagnosis"),
    "reference slope": (dosed, fitted("cost ~ sex * dose"), "sex:dose"),
    "condition": (lambda n: marked(n, "age", 5), fitted("cost ~ I(age == 5)"), "I(age == 5)"),
    "transform": (
        lambda n: marked(n, "age", 5),
        fitted("cost ~ I(exp(-age))"),
        "I(exp(-age))",
    ),
    "recode": (lambda n: marked(n, "age", 5), {"recode": "age:5=1e9"}, "age"),
    "difference of terms": (
        lambda n: marked(n, "age", 50.5),
        fitted("cost ~ sex + I(age >= 50.5) + I(age > 50.5)"),
        "",
    ),
    "difference of columns": (
        lambda n: marked(n, "smoked", 0, np.arange(60) % 2),
        {},
        "",
    ),
    "spline": (
        lambda n: marked(n, "age", 200 + np.arange(n)),
        fitted("cost ~ ns(age, knots=c(100), Boundary.knots=c(90, 300))"),
        "",
    ),
    "level after a filter": (
        lambda n: marked(n, "ward", "b", np.where(np.arange(60) < 50, "a", "b")).assign(
            k=range(60)
        ),
        fitted("cost ~ ward", where="k < 50"),
        "ward",
    ),
    "rows that a filter leaves out": (lambda n: marked(n, "age", 5), {"where": "age > 5"}, "age"),
    "rows that weights leave out": (
        lambda n: marked(n, "age", 5),
        {"row_weights": "I(1 * (age > 5))"},
        "age",
    ),
}


@pytest.mark.parametrize("case", RARE)
def test_min_count(ask, case):
    make, options, column = RARE[case]
    for count in (1, 2):
        assert_refused(ask(make(count), FILTERS, **options), "min_count", column)
        if column:  # all but the design's own rules come before the first summary
            assert not any(isinstance(reply, Description) for _, reply in ask.north.sent)
        assert not re.search(f"{COST}|{DIAGNOSIS}|acne", repr(ask.north.sent))
    assert_answered(ask(make(3), FILTERS, **options))


def test_a_few_empty_cells_are_no_third_value(ask):
    assert_answered(ask(marked(2, "ill", np.nan)))


@pytest.mark.parametrize(
    ("formula", "options", "summaries"),
    [
        ("ill ~ I(cost * (age >= 50)) + I(cost * (age > 50))", {}, 0),
        ("ill ~ cost:I(1 * older) + cost:I(1 * oldest)", {}, 0),
        ("ill ~ cost:older + cost:oldest", {}, 1),
        ("ill ~ older + oldest", {"row_weights": "cost", "l2": 0.1}, 1),
    ],
)
def test_no_two_means_leave_that_differ_by_one_cost(ask, formula, options, summaries):
    frame = patients().assign(older=lambda f: f.age >= 50, oldest=lambda f: f.age > 50)
    assert_refused(ask(frame, formula=formula, **options), "min_count")
    sent = [reply for _, reply in ask.north.sent if isinstance(reply, Description | Facts)]
    assert len(sent) == summaries  # of the plain columns


def test_min_count_can_be_set(ask):
    frame = marked(4, "diagnosis", DIAGNOSIS)
    assert_refused(ask(frame, "min_count = 5"), "min_count = 5", "diagnosis")
    assert_answered(ask(frame, "min_count = 4"))
    assert_answered(ask(one_patient_shown(), "min_count = 1"))


def test_a_column_that_is_not_used_causes_no_refusal(ask):
    frame = one_patient_shown().assign(name=[f"n{i}" for i in range(60)])
    policy = 'hidden_columns = ["name", "diagnosis"]'
    assert_answered(ask(frame, policy, drop="diagnosis"))
    assert_answered(ask(frame, policy, formula="cost ~ age * sex"))


def test_nothing_is_counted_of_a_hidden_id(ask):
    outlines = []
    for rows, people in ((60, 60), (80, 47)):
        frame = patients(rows).assign(name=[f"n{i % people}" for i in range(rows)])
        assert_answered(ask(frame, 'hidden_columns = ["name"]'))
        outlines.append(ask.north.sent[0][1].outline.texts["name"])
    assert outlines[0] == outlines[1]


def test_a_policy_changes_no_answer(ask):
    options = {"formula": "ill ~ age * sex + log(cost)", "loss": "logistic"}
    with_it, without = (ask(patients(), p, others=[patients(80, 1)], **options) for p in ("", None))
    assert with_it.coefficients == without.coefficients


def test_min_rows_counts_the_rows_that_are_used(ask):
    assert_answered(ask(patients(10), formula="cost ~ age"))
    assert_refused(ask(patients(9), formula="cost ~ age"), "min_rows = 10")
    assert_refused(ask(marked(1, "age", np.nan, rows=10), formula="cost ~ age"), "min_rows")
    assert_refused(ask(patients(), FILTERS, formula="cost ~ age", where="age < 29"), "min_rows")
    assert_refused(ask(patients(2), job=dishopt.describe_job("rows.csv", **AT)), "min_rows")


def test_max_coefficients_per_row_counts_the_levels_of_other_sites(ask):
    formula, policy = "cost ~ age + diagnosis", "max_coefficients_per_row = 0.1"
    assert_answered(ask(patients(30), policy, formula=formula))
    assert_refused(ask(patients(29), policy, formula=formula), "max_coefficients_per_row")
    other = marked(9, "diagnosis", "gout")
    result = ask(patients(30), policy, others=[other], formula=formula)
    assert_refused(result, "max_coefficients_per_row")


def test_the_rules_hold_in_each_fold(ask):
    def study(rare_in_first):
        frame = patients().assign(part=1 + np.arange(60) // 20)
        frame.loc[[*range(rare_in_first), *range(20, 23), *range(40, 43)], "diagnosis"] = DIAGNOSIS
        return frame

    options = {"formula": "cost ~ age + diagnosis", "l1": "cv", "folds": "3:part"}
    assert_answered(ask(study(3), **options))
    assert_refused(ask(study(2), **options), "min_count", "diagnosis")
    assert_refused(ask(study(3), "min_rows = 21", **options), "min_rows")
    assert_refused(
        ask(study(3), "max_coefficients_per_row = 0.19", **options), "max_coefficients_per_row"
    )
    assert_refused(ask(study(3), 'hidden_columns = ["part"]', **options), "hidden_columns", "part")
    assert_answered(ask(study(2), others=[patients(50, 1)], **options | {"folds": "sites"}))


def test_the_rules_know_every_request():
    steps = {kind for kind in TYPES.values() if issubclass(kind, Request | Recipe)} - {Secured}
    known = (*order._MOVES.values(), *order._STAYS.values())
    assert steps <= {kind for kinds in known for kind in kinds}


def test_max_levels(ask):
    def wards(count):
        return patients(200).assign(ward=[f"w{i % count}" for i in range(200)])

    assert_answered(ask(wards(40), formula="cost ~ ward"))
    assert_refused(ask(wards(41), formula="cost ~ ward"), "max_levels = 40", "ward")


def test_tables(ask):
    assert_answered(ask(patients(), 'tables = ["*.csv"]'))
    assert_refused(ask(patients(), 'tables = ["other.csv"]'), "tables")
    assert_refused(ask(patients(), "tables = []"), "tables")
    assert not parse_policy('tables = ["open/*"]').offers("open/../rows.csv")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"formula": "cost ~ ."},
        {"formula": "cost ~ log(AGE)"},
        {"formula": "age ~ sex"},
        {"formula": "cost ~ sex", "where": "age > 30"},
        {"formula": "cost ~ sex", "row_weights": "age"},
        {"formula": "cost ~ sex", "errors": "cluster:age"},
        {"formula": "cost ~ years", "columns": ["years", "sex", "diagnosis", "ill", "cost"]},
    ],
)
def test_hidden_columns(ask, options):
    assert_refused(
        ask(patients(), f'{FILTERS}\nhidden_columns = ["Age"]', **options), "hidden_columns"
    )
    assert len(ask.north.sent) == 1


def test_clients(ask):
    policy = 'clients = ["ana"]'
    assert_answered(ask(patients(), policy, client="ana"))
    for client in ("bob", ""):
        assert_refused(ask(patients(), policy, client=client), "clients")
        assert "ana" not in repr(ask.north.sent)


def test_filters(ask):
    for options in ({"where": "age > 30"}, {"row_weights": "I(1 * (age > 30))"}):
        assert_refused(ask(patients(), **options), "allow_filters", "age")
        assert_answered(ask(patients(), FILTERS, **options))
    assert_refused(ask(one_patient_shown(), FILTERS, skip_rows=18), "whole_tables")


def test_column_partitions(ask):
    frame, allow = patients(), "allow_column_partitions = true"
    options = {"partition": "columns", "others": [frame[["age", "sex"]]]}
    assert_refused(ask(frame[["ill", "cost"]], **options), "allow_column_partitions")
    assert_answered(ask(frame[["ill", "cost"]], allow, **options))
    rare = one_patient_shown()[["diagnosis", "cost"]]
    assert_refused(ask(rare, allow, **options), "min_count", "diagnosis")


def test_plugins(ask, monkeypatch, tmp_path):
    (tmp_path / "own_plugin.py").write_text(
        "class Bowl:\n"
        "    def __init__(self, site): assert not site.parameters, 123456\n"
        "    def value(self, x): return float(x @ x)\n"
        "    def gradient(self, x): return 2 * x\n"
    )
    (tmp_path / "own-1.dist-info").mkdir()
    (tmp_path / "own-1.dist-info/METADATA").write_text("Name: own\nVersion: 1\n")
    (tmp_path / "own-1.dist-info/entry_points.txt").write_text(
        "[dishopt.objectives]\nbowl = own_plugin:Bowl\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    job, allow = dishopt.minimize_job("bowl", [1.0]), "allow_plugins = true"
    assert_refused(ask(patients(), job=job), "allow_plugins")
    assert_answered(ask(patients(), allow, job=job))
    error = ask(
        patients(), allow, job=dishopt.minimize_job("bowl", [1.0], parameters={"a": 1})
    ).error
    assert "withholds" in error and str(COST) not in error


def test_secure_sums_and_partners(ask):
    others, policy = [patients(50, 1), patients(70, 2)], "require_secure = true"
    assert_refused(ask(patients(), policy, others=others), "require_secure")
    assert_refused(ask(patients(), policy, others=others, method="summed"), "require_secure")
    secure = {"others": others, "secure": True}
    assert_answered(ask(patients(), policy, **secure))
    assert_refused(ask(patients(), "min_sites = 4", **secure), "min_sites = 4")
    assert_refused(ask(one_patient_shown(), policy, **secure), "min_count", "diagnosis")
    assert DIAGNOSIS not in repr(ask.north.sent)
    for options in (secure, {"others": others}):
        assert_answered(ask(patients(), 'partners = ["other-0", "other-1"]', **options))
        assert_refused(ask(patients(), 'partners = ["other-0"]', **options), "partners", "other-1")
        assert all(to is None for to, _ in ask.north.sent)


def test_uploaded_rows_are_not_the_sites_own(ask):
    job = dishopt.fit_job(one_patient_shown(), "cost")
    assert_answered(ask(patients(), "require_secure = true\ntables = []", job=job))


@pytest.mark.parametrize("secure", [False, True])
def test_describe_and_evaluate(ask, secure):
    others = [patients(50, 1), patients(70, 2)]
    model = ask(patients(), formula="cost ~ sex * diagnosis + I(age == 20)", policy=None)
    plain = ask(patients(), formula="cost ~ sex * diagnosis")
    describe = dishopt.describe_job("rows.csv", secure=secure, **AT)
    evaluate, rare = (
        dishopt.evaluate_job(m, "rows.csv", secure=secure, **AT) for m in (plain, model)
    )
    for job in (describe, evaluate):
        assert_answered(ask(marked(3, "diagnosis", DIAGNOSIS), job=job, others=others))
        for frame, policy, rule in (
            (one_patient_shown(), "", "min_count"),
            (patients(), 'hidden_columns = ["diagnosis"]', "hidden_columns"),
        ):
            assert_refused(ask(frame, policy, job=job, others=others), rule, "diagnosis")
            assert DIAGNOSIS not in repr(ask.north.sent)
    assert_refused(ask(cell(2, True), job=evaluate, others=others), "min_count", "sex:diagnosis")
    assert_refused(ask(patients(), job=rare, others=others), "min_count", "I(age == 20)")
    assert not any(isinstance(reply, ScoreSums) for _, reply in ask.north.sent)


def test_a_model_that_predicts_for_one_row_alone_is_refused(ask):
    model = ask(patients(), formula="ill ~ age", loss="logistic").solution
    steep = replace(model, intercept=-30 * 78.5, coefficients={"age": 30.0})
    assert_refused(ask(patients(), job=dishopt.evaluate_job(steep, "rows.csv", **AT)), "min_count")


def test_no_bin_of_an_evaluation_has_a_rare_count(ask):
    frame = patients(300)
    frame["ill"] = (frame.cost + np.random.default_rng(1).normal(0, 200, 300) > 650).astype(int)
    model = ask(frame, formula="ill ~ cost", loss="logistic")
    result = ask(frame, job=dishopt.evaluate_job(model, "rows.csv", **AT))
    sent = ask.north.sent[-1][1].arrays
    counts = np.r_[sent["bins"].ravel(), sent["groups"][0], sent["groups"][2]]
    assert counts[counts > 0].min() >= 3 and sent["bins"].sum() == sent["groups"][0].sum() == 300
    scores = result.to_json()["pooled"]
    assert (
        abs(scores["auc"] - roc_auc_score(frame.ill, frame.cost)) <= scores["auc_error_bound"] < 0.1
    )


def test_no_count_that_places_a_knot_is_rare(ask):
    assert_answered(ask(patients(61), formula="cost ~ ns(age, df=3)"))
    facts = (reply.arrays for _, reply in ask.north.sent if isinstance(reply, Facts))
    counts = [arrays["ns(age, df=3)"] for arrays in facts if "ns(age, df=3)" in arrays]
    assert len(counts) == 3
    assert np.diff(np.unique(np.r_[0, 61, np.ravel(counts)])).min() >= 3


def test_messages_show_no_row_and_no_rare_count(ask):
    error = ask(patients(), formula="cost ~ I(1 / (age - 57))").error
    assert "is undefined in a row of" in error
    frame = marked(1, "age", -99)
    frame.loc[0, "cost"] = np.nan
    warnings = " ".join(ask(frame).warnings)
    assert "far from all others" in warnings and "a few rows" in warnings
    assert "ask the site for it, and give it to --na." in warnings
    assert not re.search(r"\d", warnings)


def test_an_unknown_request_or_one_out_of_order_is_refused(tmp_path):
    @dataclass(frozen=True)
    class Newer(Request):
        def answer(self, workspace):
            return Facts({"cost": workspace.table.columns[-1].values})

    problem = dishopt.fit_job("rows.csv", "cost", **AT).problem
    read = ReadSite("rows.csv", problem.source.layout, problem.selection)
    for request in (Newer(), read, CountBelow({"age": np.ones(1)}), SumDerivatives(np.ones(1))):
        worker = Site(tmp_path, "north", patients()).worker
        assert not isinstance(worker.answer(read), Failure)
        assert "usual_requests" in worker.answer(request).message


def test_a_hidden_column_does_not_stand_in_for_the_site(ask):
    others = [patients(50, 1)]
    model = ask(patients(), formula="cost ~ age + site()", others=others)
    job, frame = dishopt.evaluate_job(model, "rows.csv", **AT), patients().assign(site="ward 7")
    assert_answered(ask(frame, job=job, others=others))
    assert_refused(
        ask(frame, 'hidden_columns = ["site"]', job=job, others=others), "hidden_columns"
    )


@pytest.mark.parametrize("secure", [False, True])
def test_a_stray_capital_is_no_rare_category_and_does_not_leave(ask, secure):
    frame, others = marked(1, "diagnosis", "Flu"), [patients(seed=1), patients(seed=2)]
    result = ask(frame, others=others, formula="cost ~ diagnosis", secure=secure)
    assert_answered(result)
    pooled = pd.concat([patients(), *others]).groupby("diagnosis").cost.mean()
    assert result.coefficients == pytest.approx({"diagnosis=flu": pooled.flu - pooled.cold})
    assert "Flu" not in repr(ask.north.sent)
    assert_answered(ask(frame, job=dishopt.evaluate_job(result.solution, "rows.csv", **AT)))


@pytest.mark.parametrize("formula", ["cost ~ before + age", "cost ~ before + log(age)", ""])
@pytest.mark.parametrize("count", [2, 3])
def test_a_column_may_not_equal_the_target_in_all_but_a_few_rows(ask, formula, count):
    frame = patients()
    frame["before"] = frame.cost + 50 * (frame.index < count)
    result = ask(frame, **{"formula": formula} if formula else {})
    assert_refused(result, "min_count") if count < 3 else assert_answered(result)
