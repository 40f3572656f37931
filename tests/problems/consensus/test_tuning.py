"""Every method, mode and schedule reaches the pooled fit with the steps that it chooses itself."""

import numpy as np
import pytest
from sklearn.datasets import make_classification

import dishopt
from dishopt.engine.checkpoint import Checkpoint
from dishopt.engine.tuning import Tuning
from support.pooled import frame_of, pooled_fit
from support.services import cli_json

METHODS = ["dish", "dish-alt", "dish-bfgs", "extra", "diging", "esom"]
X, Y = make_classification(200, 4, n_redundant=0, flip_y=0.3, random_state=0)
X, Y = X[np.argsort(Y)], np.sort(Y)
OPTIONS = {"loss": "logistic", "l2": 0.05, "split": "contiguous", "topology": "ring"}
POOLED = pooled_fit(frame_of(X, Y), "y", "logistic", 0.05)


def fit(**options):
    return dishopt.fit(X, Y, backend="memory", **OPTIONS | options)


@pytest.mark.parametrize("method", METHODS)
def test_over_grpc_as_in_memory(mixed_cluster, method):
    result = mixed_cluster.fit(X, Y, method=method, **OPTIONS)
    assert (result.status, result.method, result.warnings) == ("converged", method, ())
    assert POOLED.distance(result) < 1e-6
    pinned = {"extra": ["gradient"] * 4, "diging": ["gradient"] * 4, "esom": ["newton"] * 4}
    assert [a.mode for a in result.agents] == pinned.get(method, ["newton", "gradient"] * 2)
    assert fit(method=method, cpus=[1, 0.25, 1, 0.25]).rounds == result.rounds


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_epoch_at_the_optimum_stays_there(monkeypatch, method):
    checkpoint = Checkpoint()
    monkeypatch.setattr("dishopt.engine.recovery.Checkpoint", lambda: checkpoint)
    cold = fit(method=method, agents=4)
    checkpoint.names, checkpoint.agents = (), ()
    warm = fit(method=method, agents=3, tol=0, max_rounds=cold.rounds + 4)
    assert warm.rounds == cold.rounds + 4
    assert POOLED.distance(warm) < 1e-6


@pytest.mark.parametrize("method", ["dish", "dish-alt", "extra", "diging"])
def test_steps_that_are_too_long_shrink(method):
    result = fit(method=method, modes="gradient", primal_steps=8, loss="squared")
    assert any("half as long" in warning for warning in result.warnings)
    assert pooled_fit(frame_of(X, Y), "y", "squared", 0.05).distance(result) < 1e-6


@pytest.mark.parametrize("method", ["dish", "dish-alt", "dish-bfgs", "dish-edge"])
@pytest.mark.parametrize("switch", ["uniform", "lognormal"])
def test_switching(method, switch):
    result = fit(method=method, switch=switch, tol=0, max_rounds=300)
    assert POOLED.distance(result) < 1e-6
    assert any(len(agent.mode_changes) > 1 for agent in result.agents)


def test_the_schedules_have_the_papers_distributions():
    def periods(switch):
        rules = Tuning(switch=(switch,)).mode_rules(4000, seed=1)
        assert np.mean([rule.primal == "newton" for rule in rules]) == pytest.approx(0.5, abs=0.03)
        return np.array([rule.switch_rounds for rule in rules])

    assert set(periods("uniform")) == set(range(5, 51))
    median, upper = np.log(np.quantile(periods("lognormal") - 30, [0.5, 0.8413]))
    assert (median, upper) == pytest.approx((2, 6), abs=0.3)


def test_the_command_takes_modes_schedules_and_steps_for_each_agent(tmp_path):
    frame_of(X, Y).to_csv(tmp_path / "rows.csv", index=False)
    flags = "--target y --loss logistic --l2 0.05 --backend memory --agents 3 --method dish "
    flags += "--modes newton/gradient,gradient/newton,newton --switch 0,0,10 "
    result = cli_json("fit", tmp_path / "rows.csv", *flags.split(), "--primal-steps", "1,4,0.8")
    changes = [[(c["round"], c["mode"]) for c in a["mode_changes"][:3]] for a in result["agents"]]
    assert changes == [
        [(0, "newton/gradient")],
        [(0, "gradient/newton")],
        [(0, "newton"), (10, "gradient"), (20, "newton")],
    ]
    assert POOLED.distance(result) < 1e-6


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"modes": "newton/fast"}, "Unknown dual mode 'fast'"),
        ({"switch": "-3"}, "number of rounds"),
        ({"switch": [5, 6]}, "one for each of the 4"),
        ({"method": "extra", "modes": "newton"}, "gradient steps on every agent"),
        ({"method": "extra", "primal_steps": [1, 2, 1, 1]}, "one step size"),
        ({"method": "diging", "mu": 1}, "no mu"),
        ({"method": "esom", "mu": 0}, "above 0"),
        ({"method": "esom", "dual_steps": 1}, "no dual step"),
    ],
)
def test_bad_overrides(options, complaint):
    with pytest.raises(dishopt.InputError, match=complaint):
        fit(**options)
