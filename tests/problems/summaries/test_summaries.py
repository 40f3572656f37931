"""`describe` and `evaluate`, against pandas and scikit-learn on the pooled rows."""

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import dishopt
from support.services import cli, cli_json, wait_for
from support.studies import cut, fit_sites, patients, save_sites

FRAME = patients(900)
SITES = cut(FRAME)


def test_describe_by_site_and_pooled(tmp_path):
    frame = FRAME.assign(
        crp=FRAME.crp.mask(FRAME.index % 9 == 0), name=[f"p{k}" for k in FRAME.index]
    )
    options = {"where": "age > 40", "categorical": "w", "drop": "cost", "backend": "memory"}
    result = dishopt.describe(save_sites(tmp_path, cut(frame)), **options)
    assert not {"cost", "name"} & result.pooled["columns"].keys()
    assert (
        dishopt.describe(frame, **options).pooled["columns"]["sex"]
        == result.pooled["columns"]["sex"]
    )
    for found, rows in zip(
        [*result.sites.values(), result.pooled], [*cut(frame).values(), frame], strict=True
    ):
        rows, columns = rows.query("age > 40"), found["columns"]
        assert found["rows"] == len(rows)
        figures = rows.crp.count(), rows.crp.isna().sum(), rows.crp.mean(), rows.crp.std()
        assert [*columns["crp"].values()] == pytest.approx(figures, rel=1e-12)
        shares = {level: each["share"] for level, each in columns["w"]["levels"].items()}
        assert shares == pytest.approx(rows.w.astype(str).value_counts(normalize=True).to_dict())


def test_the_mean_of_one_or_two_values_stays_at_its_site(tmp_path):
    sites = SITES | {"few": FRAME[:20].assign(crp=[123.456] + [None] * 19), "one": FRAME[:1]}
    result = dishopt.describe(save_sites(tmp_path, sites), backend="memory")
    assert "one" not in result.sites
    assert result.sites["few"]["columns"]["crp"]["mean"] is None
    pooled = result.pooled["columns"]["crp"]
    assert [*pooled.values()] == pytest.approx([901, 19, FRAME.crp.mean(), FRAME.crp.std()])
    assert len(result.warnings) >= 2


def test_evaluate_a_classifier(tmp_path):
    model = fit_sites(tmp_path, SITES, "ill ~ age * sex + site()", loss="logistic")
    paths = save_sites(tmp_path, SITES)
    result = dishopt.evaluate(model, paths, backend="memory")
    risks = [model.predict_proba(path)[:, 1] for path in paths]
    truths = [site.ill for site in SITES.values()]
    every = [*result.sites.values(), result.pooled]
    for found, y, p in zip(
        every, [*truths, FRAME.ill], [*risks, np.concatenate(risks)], strict=True
    ):
        assert found["log_loss"] == pytest.approx(metrics.log_loss(y, p), rel=1e-10)
        assert found["brier"] == pytest.approx(metrics.brier_score_loss(y, p), rel=1e-10)
        assert found["accuracy"] == pytest.approx(metrics.accuracy_score(y, p > 0.5))
        assert (found["mean_predicted"], found["mean_observed"]) == pytest.approx(
            (p.mean(), y.mean())
        )
        assert abs(found["auc"] - metrics.roc_auc_score(y, p)) <= found["auc_error_bound"] < 0.01
    assert result.pooled["deviance"] == pytest.approx(model.deviance)
    groups = pd.DataFrame(result.to_json()["calibration"])
    assert groups.rows.sum() == 900 and groups.mean_predicted.is_monotonic_increasing
    assert groups.rows @ groups.mean_observed == pytest.approx(FRAME.ill.sum())


@pytest.mark.parametrize(
    ("loss", "formula"),
    [
        ("squared", "log(sbp) ~ age"),
        ("poisson", "visits ~ age + offset(log(days))"),
        ("gamma", "cost ~ ns(age, df=3)"),
        ("negative-binomial", "visits ~ age"),
        ("logistic", "cbind(w, visits) ~ age"),
        ("softmax", "stage ~ age"),
        ("cox", "Surv(time, dead) ~ age + strata(sex)"),
    ],
)
def test_a_saved_model_has_the_deviance_of_its_fit_on_its_own_rows(tmp_path, loss, formula):
    model = fit_sites(tmp_path, SITES, formula, loss=loss)
    model.save(tmp_path / "model")
    assert dishopt.load_model(tmp_path / "model") == model.solution
    found = dishopt.evaluate(
        tmp_path / "model", save_sites(tmp_path, SITES), backend="memory"
    ).pooled
    if not formula.startswith("cbind"):  # a fit's is against a saturated model of each row's share
        assert found["deviance"] == pytest.approx(model.deviance, rel=1e-8)
    if loss != "cox":  # one table is one stratum
        local = model.evaluate(FRAME)
        assert abs(found.get("auc", 0) - local.pop("auc", 0)) <= found.get("auc_error_bound", 0)
        assert found == pytest.approx(found | local, rel=1e-9)
        assert dishopt.evaluate(model, FRAME, backend="memory").pooled == pytest.approx(found)
    if loss == "gamma":
        predicted = model.predict(FRAME)
        assert found["mean_deviance"] == pytest.approx(
            metrics.mean_gamma_deviance(FRAME.cost, predicted)
        )
        assert found["r2"] == pytest.approx(metrics.r2_score(FRAME.cost, predicted))


def test_a_formulas_scores_are_on_complete_rows_as_its_fit_is(tmp_path):
    sites = cut(FRAME.assign(crp=FRAME.crp.mask(FRAME.index % 9 == 0)))
    model = fit_sites(tmp_path, sites, "sbp ~ crp")
    found = dishopt.evaluate(model, save_sites(tmp_path, sites), backend="memory").pooled
    assert (found["rows"], found["deviance"]) == pytest.approx((800, model.deviance))


def test_two_filters_both_hold(tmp_path):
    paths = save_sites(tmp_path, SITES)
    found = cli_json(
        "describe", *paths, "--backend=memory", "--where=age > 50", "--where=w == 1 or ill"
    )
    assert found["pooled"]["rows"] == len(FRAME.query("age > 50 and (w == 1 or ill == 1)"))


def test_a_whole_study_at_the_sites_of_a_cluster(cluster, tmp_path):
    cluster.coordinator()
    for (name, site), cpus in zip(SITES.items(), [1, 0.25, 1], strict=True):
        (tmp_path / name).mkdir()
        save_sites(tmp_path / name, {"rows": site})
        cluster.agent(name, f"--data-dir={tmp_path / name}", f"--cpus={cpus}")
    client = cluster.client()
    wait_for(lambda: len(client.agents()) == 3)
    there = ["rows.csv", "--at-sites", "--coordinator", cluster.address]
    described = cli_json("describe", *there)
    assert described["sites"]["s1"]["columns"]["age"]["mean"] == pytest.approx(
        SITES["s1"].age.mean()
    )
    formula = "ill ~ ns(age, df=2) + sex + site()"
    fit = cli_json("fit", *there, "--formula", formula, "--loss=logistic", "--out", tmp_path / "m")
    local = fit_sites(tmp_path, SITES, formula, loss="logistic")
    assert fit["std_errors"] == pytest.approx(local.std_errors, rel=1e-8)
    done = cli("evaluate", tmp_path / "m", *there, "--out", tmp_path / "scores")
    assert f"{local.deviance:.7g}" in done.stdout
    assert pd.read_csv(tmp_path / "scores/scores.csv").columns.tolist() == [
        "score",
        *SITES,
        "(all)",
    ]
    job = dishopt.fit_job("rows.csv", formula="Surv(time, dead) ~ age", loss="cox", at_sites=True)
    cox = fit_sites(tmp_path, SITES, "Surv(time, dead) ~ age", loss="cox")
    assert client.run(job).checked().coefficients == pytest.approx(cox.coefficients, rel=1e-8)


@pytest.mark.parametrize("column", ["age", "sbp"])
@pytest.mark.parametrize("formula", ["sbp ~ age", "sbp ~ age:sex", "sbp ~ ns(age, 3)"])
def test_a_missing_code_in_new_rows_gets_one_warning(tmp_path, formula, column):
    model = fit_sites(tmp_path, SITES, formula)
    coded = FRAME.assign(**{column: FRAME[column].mask(FRAME.index == 5, -99)})
    result = dishopt.evaluate(model, save_sites(tmp_path, cut(coded)), backend="memory")
    (warning,) = (text for text in result.warnings if "--na -99" in text)
    assert f"{column} has the value -99" in warning


@pytest.mark.parametrize("term", ["sbp", "log(sbp)"])
def test_one_new_row_with_a_usual_value_gets_no_warning(term, recwarn):
    model = dishopt.fit(FRAME, formula=f"age ~ {term}", backend="memory")
    model.predict(FRAME[:1].assign(sbp=99))
    assert not recwarn
    with pytest.warns(UserWarning, match="--na 999"):
        model.predict(FRAME[:1].assign(sbp=999))
