"""With nothing tuned, a mixed fleet gives scikit-learn's pooled fit."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge

import dishopt
from support.data import breast_cancer, public_data
from support.pooled import frame_of, pooled_fit
from support.services import cli_json

MIXED = [1, 0.25, 1, 0.25]


def bike_counts():
    frame = pd.read_csv(public_data("tables/day.csv"))
    return frame.drop(columns=["instant", "dteday", "casual", "registered"])


CASES = {
    "housing": (
        lambda: pd.read_csv(public_data("tables/housing.csv")),
        "median_house_value",
        "squared",
    ),
    "cancer": (breast_cancer, "diagnosis", "logistic"),
    "bikes": (bike_counts, "cnt", "poisson"),
}


@pytest.mark.parametrize("topology", ["ring", "star", "complete"])
@pytest.mark.parametrize("split", ["shuffled", "contiguous"])
@pytest.mark.parametrize("case", CASES)
def test_over_grpc_with_rows_shuffled_or_sorted_by_target(
    mixed_cluster, tmp_path, case, split, topology
):
    load, target, loss = CASES[case]
    frame = load().sort_values(target)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    fit = mixed_cluster.fit(
        tmp_path / "rows.csv", target, loss=loss, split=split, topology=topology
    )
    assert fit.status == "converged"
    assert [agent.mode for agent in fit.agents] == ["newton", "gradient"] * 2
    assert pooled_fit(frame, target, loss).distance(fit) < 1e-6


@pytest.mark.sweep
def test_the_command_on_housing():
    path = public_data("tables/housing.csv")
    fit = cli_json(
        "fit",
        path,
        "--target",
        "median_house_value",
        "--loss",
        "squared",
        "--cpus",
        "1,0.25,1,0.25",
    )
    assert [agent["mode"] for agent in fit["agents"]] == ["newton", "gradient"] * 2
    assert sum(agent["rows"] for agent in fit["agents"]) == 20640
    assert any("207" in warning for warning in fit["warnings"])
    assert pooled_fit(pd.read_csv(path), "median_house_value").distance(fit) < 1e-6


@pytest.mark.parametrize("method", ["dish", "dish-edge"])
@pytest.mark.parametrize("cpus", [[1], [0.1], [1] * 3, [0.1] * 3, MIXED])
@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
def test_any_mix_of_agents(loss, cpus, method):
    random = np.random.default_rng(1)
    features = random.normal(size=(300, 4)) * [1, 10, 0.1, 1000] + [0, 50, 0, 0]
    score = features @ [0.5, 0.02, -3, 0.0004] - 1
    y = {
        "squared": score + random.normal(size=300),
        "logistic": (score + random.logistic(size=300) > 0).astype(int),
        "poisson": random.poisson(np.exp(score)),
    }[loss]
    fit = dishopt.fit(features, y, loss=loss, cpus=cpus, method=method, backend="memory")
    assert fit.status == "converged"
    assert pooled_fit(frame_of(features, y), "y", loss).distance(fit) < 1e-6


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_units_of_the_target_do_not_matter(unit):
    features, y = load_diabetes(return_X_y=True, scaled=False)
    fit = dishopt.fit(features, y * unit, backend="memory")
    assert pooled_fit(frame_of(features, y * unit), "y").distance(fit) < 1e-6


def test_the_penalty_can_be_on_raw_coefficients():
    features, y = load_diabetes(return_X_y=True, scaled=False)
    fit = dishopt.fit(features, y, l2=0.5, standardize=False, backend="memory")
    ridge = Ridge(0.5 * len(y), solver="svd").fit(features, y)
    np.testing.assert_allclose(list(fit.coefficients.values()), ridge.coef_, rtol=1e-6)
    residuals = ridge.predict(features) - y
    objective = (residuals**2).mean() / 2 + 0.25 * ridge.coef_ @ ridge.coef_
    assert fit.objective == pytest.approx(objective, rel=1e-7)


def test_a_constant_target_gives_the_intercept_alone():
    features = np.random.default_rng(0).normal(size=(40, 3))
    fit = dishopt.fit(features, np.full(40, 7.0), backend="memory")
    assert (fit.status, fit.intercept, set(fit.coefficients.values())) == ("converged", 7, {0})


@pytest.mark.parametrize("method", ["dish", "dish-edge"])
def test_steps_that_diverge_are_shortened(method):
    features, y = load_diabetes(return_X_y=True)
    steps = {"dish": {"primal_steps": 6}, "dish-edge": {"primal_steps": 1, "dual_steps": 1}}[method]
    fit = dishopt.fit(features, y, method=method, l2=0.1, backend="memory", **steps)
    assert (method == "dish") == any("diverged" in warning for warning in fit.warnings)
    assert pooled_fit(frame_of(features, y), "y", l2=0.1).distance(fit) < 1e-6


def test_a_run_that_always_diverges_fails_and_says_so():
    features, y = load_diabetes(return_X_y=True)
    with pytest.raises(dishopt.RunError, match="diverged even with steps"):
        dishopt.fit(features, y, method="dish", primal_steps=1e9, backend="memory")


def test_a_partition_over_4_mib_arrives_whole(mixed_cluster):
    random = np.random.default_rng(0)
    features = random.normal(size=(60_000, 12))
    y = features @ random.normal(size=12) + random.normal(size=60_000)
    fit = mixed_cluster.fit(features, y, agents=1)
    assert features.nbytes > 4 << 20
    assert pooled_fit(frame_of(features, y), "y").distance(fit) < 1e-6


@pytest.mark.parametrize("method", ["dish", "dish-edge"])
@pytest.mark.parametrize("rounds", [1, 2, 3, 11, 42])
def test_grpc_and_memory_agree_round_for_round(mixed_cluster, cancer_csv, method, rounds):
    options = {"loss": "logistic", "method": method, "topology": "ring", "tol": 0}
    remote = mixed_cluster.fit(cancer_csv, "diagnosis", max_rounds=rounds, **options)
    local = dishopt.fit(
        cancer_csv, "diagnosis", max_rounds=rounds, cpus=MIXED, backend="memory", **options
    )
    assert (remote.status, remote.rounds) == (local.status, local.rounds) == ("max_rounds", rounds)
    assert remote.coefficients == pytest.approx(local.coefficients, rel=1e-12)
    for there, here in zip(remote.history, local.history, strict=True):
        assert there.round == here.round
        assert there.objective == pytest.approx(here.objective, rel=1e-12)
        assert there.disagreement == pytest.approx(here.disagreement, rel=1e-12)
