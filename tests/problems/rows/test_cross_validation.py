"""Cross-validation across sites gives the curve that the pooled rows would."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from sklearn.linear_model import LassoCV, LogisticRegression, Ridge
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error
from sklearn.model_selection import PredefinedSplit

import dishopt
from dishopt.data.table import Column, Table
from dishopt.estimators import DishClassifier, DishRegressor
from dishopt.problems.rows.fold_requests import DrawFolds
from dishopt.report.folder import write_folder
from support.lasso import LOSSES, Standardized, fit, site_files, sparse_truth

DEVIANCES = {
    "squared": mean_squared_error,
    "logistic": lambda y, mean: 2 * log_loss(y, mean),
    "poisson": mean_poisson_deviance,
}


def folds_of(frame, count=5):
    return np.random.default_rng(3).integers(count, size=len(frame))


@pytest.mark.parametrize(
    ("rows", "columns", "method"),
    [
        (150, 8, "dish-edge"),
        (150, 8, "summed"),
        pytest.param(60, 600, None, marks=pytest.mark.sweep),
    ],
)
def test_the_curve_is_scikit_learns(rows, columns, method):
    frame = sparse_truth("squared", rows, columns)
    table, folds = Standardized(frame, "y", "squared"), folds_of(frame)
    result = fit(frame.assign(fold=folds + 1), l1="cv", folds="5:fold", method=method)
    found = result.validation
    expected = LassoCV(alphas=found.penalties, cv=PredefinedSplit(folds), tol=1e-12, max_iter=10**6)
    losses = expected.fit(table.rows, table.y).mse_path_
    np.testing.assert_allclose(found.fold_losses, losses.T, rtol=1e-6)
    assert len(found.penalties) == 50
    assert found.penalties[0] == pytest.approx(table.largest_l1, rel=2e-3)
    assert found.kept[0] == 0 < found.kept[1]
    assert result.l1 == found.best == expected.alpha_
    means, best = losses.mean(axis=1), losses.mean(axis=1).argmin()
    within = means <= means[best] + losses[best].std(ddof=1) / 5**0.5
    assert found.one_se == expected.alphas_[within].max() > found.best
    table.assert_equal(result, (expected.intercept_, expected.coef_))
    path = [found.paths[name][best] if name in found.terms else 0 for name in table.names]
    np.testing.assert_allclose(path, expected.coef_, atol=1e-6)


@pytest.mark.parametrize(("loss", "l2"), [("logistic", 0), ("poisson", 0.1)])
def test_the_curves_of_other_losses(loss, l2):
    frame = sparse_truth(loss)
    table, folds, grid = Standardized(frame, "y", loss), folds_of(frame, 3), [0.1, 0.03, 0.001]
    study = {"loss": loss, "l1": "cv", "l2": l2, "folds": "3:fold", "penalties": grid[::-1]}
    found = fit(frame.assign(fold=folds + 1), **study).validation
    for fold, place in np.ndindex(3, 3):
        intercept, slopes = table.fit(grid[place], l2, folds != fold)
        means = LOSSES[loss][0](intercept + table.rows[folds == fold] @ slopes)
        expected = DEVIANCES[loss](table.y[folds == fold], means)
        assert found.fold_losses[fold, place] == pytest.approx(expected, rel=1e-6)


def test_each_site_is_held_out_in_turn_and_the_ridge_is_chosen(tmp_path):
    frame = sparse_truth("squared")
    table, site = Standardized(frame, "y", "squared"), np.arange(150) // 50
    result = fit(site_files(tmp_path, frame, 3), l2="cv", folds="sites")
    found = result.validation
    for held, place in np.ndindex(3, 8):
        ridge = Ridge(100 * found.penalties[7 * place]).fit(
            table.rows[site != held], table.y[site != held]
        )
        expected = mean_squared_error(
            table.y[site == held], ridge.predict(table.rows[site == held])
        )
        assert found.fold_losses[held, 7 * place] == pytest.approx(expected, rel=1e-6)
    assert found.sites == ("site0", "site1", "site2")
    assert found.penalties[0] > result.l2 == found.best > found.penalties[-1]
    expected = Ridge(150 * found.best).fit(table.rows, table.y)
    table.assert_equal(result, (expected.intercept_, expected.coef_))


def test_a_given_penalty_can_be_validated_too():
    frame = sparse_truth("squared")
    frame["y"] = pd.qcut(frame.y, 3, labels=False)
    table, folds = Standardized(frame, "y", "squared"), folds_of(frame, 2)
    found = fit(frame.assign(k=folds + 1), loss="softmax", l2=0.1, folds="2:k").validation
    for fold, loss in enumerate(found.losses):
        seen = folds != fold
        model = LogisticRegression(C=10 / seen.sum(), solver="newton-cholesky", tol=1e-12)
        shares = model.fit(table.rows[seen], frame.y[seen]).predict_proba(table.rows[~seen])
        assert loss == pytest.approx(2 * log_loss(frame.y[~seen], shares), rel=1e-6)


def test_a_cox_fold_scores_what_it_adds_to_the_partial_likelihood():
    frame, random = sparse_truth("squared", 90, 3), np.random.default_rng(1)
    times, dead = random.exponential(np.exp(-(frame.pop("y") - 50) / 7)), random.random(90) < 0.7
    folds, rows = folds_of(frame, 3), frame.to_numpy()
    frame = frame.assign(time=times, dead=dead * 1)
    study = {"formula": "Surv(time, dead) ~ .", "loss": "cox", "standardize": False, "l1": 0.02}
    found = fit(frame.assign(fold=folds + 1), None, folds="3:fold", **study).validation

    def deviance(slopes, kept):
        scores, at_risk = rows[kept] @ slopes, times[kept] >= times[kept, None]
        return 2 * (logsumexp(scores, axis=1, b=at_risk) - scores)[dead[kept]].sum()

    for fold, loss in enumerate(found.losses):
        slopes = [*fit(frame[folds != fold], None, **study).coefficients.values()]
        added = deviance(slopes, folds >= 0) - deviance(slopes, folds != fold)
        assert loss == pytest.approx(added / (folds == fold).sum(), rel=1e-6)


def test_masks_change_nothing_and_the_seed_draws_the_folds(tmp_path):
    paths = site_files(tmp_path, sparse_truth("logistic"), 3)
    study = {"loss": "logistic", "l1": "cv", "penalties": [0.1, 0.01]}
    plain, masked, other = (
        fit(paths, **study, **options).validation.losses
        for options in ({}, {"secure": True}, {"seed": 1})
    )
    np.testing.assert_allclose(masked, plain, rtol=1e-9)
    assert not np.allclose(np.sort(other), np.sort(plain), rtol=1e-3)


def test_rare_classes_are_spread_over_the_folds():
    y = np.arange(100) % 10 == 0
    folds = DrawFolds(5, stratified=True).of_rows(Table("", (Column("y", y * 1.0),)))
    assert np.bincount(folds).tolist() == [20] * 5
    assert np.bincount(folds[y]).tolist() == [2] * 5


def test_rows_with_one_label_share_a_fold():
    """Each row is there twice, so a fold that had seen its twins would look far too good."""
    random = np.random.default_rng(0)
    noise = pd.DataFrame(random.normal(size=(40, 41))).add_prefix("x").rename(columns={"x0": "y"})
    frame = pd.concat([noise.assign(patient=[f"p{k}" for k in range(40)])] * 2)
    apart = fit(frame, drop="patient", l2=1e-3, folds=20).validation.mean_losses
    together = fit(frame, l2=1e-3, folds="5:patient").validation.mean_losses
    assert together > 3 * apart


@pytest.mark.parametrize(
    ("labels", "at_sites", "recode"),
    [
        (["east", "hill", "north", "south", "west"], False, None),
        (
            ["east", "hill", "north", "south", "west"],
            True,
            "k:east=1,hill=2,north=3,south=4,west=5",
        ),
        ([*"abcde"], True, None),
        ([f"Fold{k}" for k in range(8, 13)], True, None),
        ([10**17 + k for k in range(5)], False, None),
        ([10**17 + k for k in range(5)], True, None),
    ],
)
def test_five_labels_are_five_folds(labels, at_sites, recode, tmp_path):
    frame = sparse_truth("squared", columns=3)
    table, folds = Standardized(frame, "y", "squared"), np.sort(folds_of(frame))
    frame["k"] = np.array(labels)[folds]
    data = site_files(tmp_path, frame, 2) if at_sites else frame
    found = fit(data, l1=1, folds="5:k", recode=recode).validation.losses
    expected = LassoCV(alphas=[1], cv=PredefinedSplit(folds), tol=1e-12).fit(table.rows, table.y)
    order = np.sort if at_sites else np.asarray
    np.testing.assert_allclose(order(found), order(expected.mse_path_), rtol=1e-6)


def test_an_id_that_looks_like_a_number_gets_a_fold(tmp_path):
    ids = ["1234e567", "1.5", *(f"p{k}" for k in range(148))]
    paths = site_files(tmp_path, sparse_truth("squared").assign(patient=ids), 2)
    result = fit(paths, l1=1, folds="5:patient")
    assert result.validation.fold_losses.shape == (5, 1)
    assert not result.warnings


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"l2": "cv"}, "Only one"),
        ({"share_curvature": False}, "adds up the sites' Hessians"),
        ({"folds": 1}, "from 2 to 100"),
        ({"folds": 2.5}, "from 2 to 100"),
        ({"folds": "sites:k"}, "from 2 to 100"),
        ({"folds": "5:"}, "lacks the name of a column"),
        ({"folds": "4:k"}, "Fold 4 of 4 has no rows"),
        ({"folds": "3:x0"}, "no whole number"),
        ({"folds": "sites", "secure": True}, "that site's own sums"),
        ({"folds": "3:k", "secure": True}, "that site's own sums"),
        ({"folds": 60, "secure": True}, "rows in every fold"),
        ({"folds": "sites", "target": None, "formula": "y ~ x0 + site()"}, "take site"),
        ({"l1": 0.1, "penalties": [1, 2]}, "needs --l1 cv"),
        ({"penalties": [1, 0]}, "above 0"),
        ({"penalties": "1,x"}, "a list of numbers"),
        ({"errors": "cluster:k"}, "no standard errors.*--folds 5:k"),
        ({"folds": "3:I(k * 1e17)"}, "up to 15 digits"),
    ],
)
def test_what_cannot_work_is_refused(options, words, tmp_path):
    paths = site_files(tmp_path, sparse_truth("squared").assign(k=[1, 2, 3] * 50), 3)
    with pytest.raises(dishopt.InputError, match=words):
        fit(paths, **{"l1": "cv"} | options)


def test_the_estimators_choose_a_penalty():
    frame = sparse_truth("logistic")
    y, grid = frame.pop("y"), {"penalties": [0.3, 0.02]}
    for kind, loss in ((DishRegressor, "squared"), (DishClassifier, "logistic")):
        model = kind(l1="cv", folds=3, options=grid).fit(frame, y)
        table = Standardized(frame.assign(y=y), "y", loss)
        assert (model.l1_, model.l2_) == (0.02, 0)
        np.testing.assert_allclose(model.coef_.ravel() * table.spreads, table.fit(0.02)[1], 1e-6)


@pytest.mark.sweep
def test_real_agents_give_the_same_curve_and_show_progress():
    frame, seen = sparse_truth("logistic"), []
    study = {"loss": "logistic", "l1": "cv", "unpenalized": "x7", "agents": 2}
    result = dishopt.fit(frame, "y", on_progress=seen.append, **study)
    assert any(info.penalties == 50 for info in seen)
    local = fit(frame, on_progress=seen.append, **study)
    np.testing.assert_allclose(result.validation.losses, local.validation.losses, rtol=1e-9)
    assert {info.penalties_done for info in seen if info.penalties == 50} >= {10, 40}


def test_the_summary_the_report_and_the_saved_model(tmp_path):
    result = fit(sparse_truth("squared"), l1="cv", unpenalized="x7", penalties=[3, 1, 0.3])
    overview, (terms, choices) = dict(result.overview()), result.listings()
    assert overview["Kept"] == f"{len(result.kept)} of 8 terms: {', '.join(result.kept)}"
    assert [row[0] for row in terms.rows] == ["(intercept)", *result.kept]
    assert [row[1] for row in choices.rows] == [result.validation.best, result.validation.one_se]
    write_folder(result, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "Held-out deviance, with one standard error" in page
    assert all(f"<title>{term}</title></polyline>" in page for term in result.kept)
    assert dishopt.load_model(tmp_path) == result.solution
    document = json.loads((tmp_path / "model.json").read_text())
    document["validation"]["fold_losses"][1].pop()
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(dishopt.InputError, match="a number for each penalty"):
        dishopt.load_model(tmp_path)


@pytest.mark.sweep
def test_the_lasso_curve_of_softmax():
    frame = sparse_truth("squared")
    frame["y"] = pd.qcut(frame.y, 4, labels=False)
    folds, study = folds_of(frame, 2), {"loss": "softmax", "standardize": False}
    found = fit(frame.assign(k=folds + 1), l1="cv", folds="2:k", **study).validation
    for fold, place in np.ndindex(2, 4):
        model = fit(frame[folds != fold], l1=found.penalties[15 * place], **study)
        expected = 2 * model.evaluate(frame[folds == fold])["log_loss"]
        assert found.fold_losses[fold, 15 * place] == pytest.approx(expected, rel=1e-6)


@pytest.mark.sweep
def test_the_folds_of_a_negative_binomial_use_the_theta_of_the_best_fit():
    frame = sparse_truth("poisson", rows=600)
    frame["y"] *= np.random.default_rng(0).integers(1, 4, len(frame))
    result = fit(frame, loss="negative-binomial", l1="cv")
    # With the intercept-only model's far smaller theta, the deviance would be far smaller too.
    assert result.validation.mean_losses.min() == pytest.approx(result.deviance / 600, rel=0.05)


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
@pytest.mark.parametrize("cause", ["no events", "separation", None])
def test_a_fold_without_which_there_is_no_optimum_is_named(loss, cause):
    frame = sparse_truth(loss, 150, 3)
    frame["fold"], frame["treated"] = folds_of(frame, 3) + 1, np.arange(150) % 5 // 4
    if cause:
        rows = frame.fold != 2
        frame.loc[rows & (frame.treated == 1) if cause == "separation" else rows, "y"] = 0
    result = fit(frame, loss=loss, l1="cv", folds="3:fold", unpenalized=["treated"])
    named = [warning[:22] for warning in result.warnings if "has no optimum" in warning]
    assert named == (["Without fold 2 the fit"] if cause else [])


@pytest.mark.parametrize("others", [0, 1])
def test_a_fold_that_holds_every_event_is_named(others):
    frame = sparse_truth("squared", 150, 3)
    frame["time"], frame["fold"] = np.exp(frame.pop("y")), folds_of(frame, 3) + 1
    frame["dead"] = np.where(frame.fold == 2, 1, others)
    study = {"formula": "Surv(time, dead) ~ .", "loss": "cox", "l1": "cv", "folds": "3:fold"}
    result = dishopt.fit(frame, backend="memory", **study)
    named = [warning[:22] for warning in result.warnings if "has no optimum" in warning]
    assert named == ([] if others else ["Without fold 2 the fit"])


@pytest.mark.parametrize(("penalties", "warns"), [([1, 0.5, 0.3], True), ((), False)])
def test_a_grid_that_ends_too_early_is_pointed_out(penalties, warns):
    result = fit(sparse_truth("squared", 150, 8), l1="cv", penalties=penalties)
    assert any("still falling" in warning for warning in result.warnings) == warns
