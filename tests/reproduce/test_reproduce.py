"""The grid search, the consensus experiments and the files that `dishopt reproduce` writes."""

import csv
import itertools

import numpy as np
import pytest
from matplotlib.image import imread
from sklearn.linear_model import LogisticRegression

import dishopt
from dishopt.engine.tuning import Tuning
from dishopt.reproduce import consensus, running
from dishopt.reproduce.frame import Curve, Figure, Inputs, Search, Skipped
from support.services import cli

CURVATURES = np.array([1.0, 15.0])


def descent(step):
    """The best step is 2 / (1 + 15), and each round then leaves 14 / 16 of the error."""
    return (np.abs((1 - step * CURVATURES) ** k).max() for k in itertools.count())


@pytest.mark.parametrize("start", [2**-10, 2**-3.75, 4.0])
def test_the_search_finds_the_best_step(start):
    search = Search(threshold=1e-6, limit=500)
    steps = 2 ** np.arange(-10, 3, 0.25)
    for curve in (search.walk("", descent, step=start), search.grid("", descent, step=steps)):
        assert curve.settings["step"] == pytest.approx(1 / 8)
        assert curve.rounds(1e-6) == np.ceil(np.log(1e-6) / np.log(14 / 16))


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_the_search_sees_the_errors_that_separate_agents_give(loss):
    fleet, job = consensus.setup(loss, seed=0)
    rules = Tuning(switch=("uniform",)).mode_rules(job.agents, seed=0)
    steps = {"gradient_primal": 0.05, "gradient_dual": 0.2, "newton_dual": 0.1, "mu": 0.5}
    together, apart = fleet._at_once(rules, **steps), fleet._agents("dish", rules, **steps)
    for _ in range(60):
        assert next(together) == pytest.approx(next(apart), rel=1e-9)


def test_errors_are_measured_from_scikit_learns_optimum():
    fleet, job = consensus.setup("logistic", seed=0)
    parts = job.problem.objectives
    model = LogisticRegression(C=1 / 1000, fit_intercept=False, solver="newton-cholesky", tol=1e-13)
    model.fit(
        np.vstack([p.fit.design.matrix for p in parts]), np.hstack([p.fit.target for p in parts])
    )
    np.testing.assert_allclose(fleet.optimum, model.coef_[0], rtol=1e-8)
    assert fleet.untuned(job).rounds(1e-6)


def test_figures_and_the_table_are_written(tmp_path, monkeypatch):
    assert [*running.experiments()] == ["columns", "consensus", "flows", "saddles"]
    curves = [Curve("fast", [1, 0.1, 0.001], {"a": 0.5}), Curve("slow", [1, 0.9, 0.8])]
    made = [Figure("toy", "Toy", "error", 0.01, curves), Skipped("other", "no data")]
    monkeypatch.setattr(running, "experiments", lambda: {"toy": lambda inputs: made})
    assert [*running.reproduce(tmp_path / "out", Inputs())] == made
    assert imread(tmp_path / "out" / "toy.png").std() > 0
    assert [*csv.reader((tmp_path / "out" / "rounds.csv").read_text().splitlines())][1:] == [
        ["toy", "fast", "0.01", "2", "a=0.5"],
        ["toy", "slow", "0.01", "", ""],
    ]
    with pytest.raises(dishopt.InputError, match="Unknown experiment 'all'"):
        next(running.reproduce(tmp_path, Inputs(), ["all"]))
    with pytest.raises(dishopt.InputError, match="Cannot make the folder"):
        next(running.reproduce(tmp_path / "out" / "toy.png", Inputs()))


def test_a_wrong_path_is_refused_before_any_work(tmp_path):
    done = cli("reproduce", "--out", tmp_path, "--housing", tmp_path / "none.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert "none.csv: there is no such file" in done.stderr
