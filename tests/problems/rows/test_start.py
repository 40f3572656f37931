"""Fits whose starting point, the intercept-only model, is already the optimum."""

import numpy as np
import pytest

import dishopt

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("agents", [1, 3])
@pytest.mark.parametrize(
    ("features", "y", "loss"),
    [
        (RANDOM.normal(size=(30, 2)), np.full(30, 3.7), "poisson"),
        (RANDOM.normal(size=(30, 2)), np.full(30, 3e9), "poisson"),
        (np.ones((30, 1)), RANDOM.poisson(50, 30), "poisson"),
        (np.ones((30, 1)), RANDOM.normal(size=30), "squared"),
    ],
)
def test_the_run_ends_at_once_with_the_mean(features, y, loss, agents):
    fit = dishopt.fit(features, y, loss=loss, agents=agents, max_rounds=50, backend="memory")
    assert (fit.status, fit.rounds) == ("converged", 0)
    np.testing.assert_allclose(fit.predict(features), y.mean(), rtol=1e-12)
