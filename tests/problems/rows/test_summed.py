"""Newton steps on totals reach scikit-learn's pooled fit."""

import numpy as np
import pytest

import dishopt
from dishopt.objectives import design
from support.data import breast_cancer
from support.pooled import frame_of, pooled_fit

SUMMED = {"method": "summed", "backend": "memory"}


def test_a_few_rounds_whatever_the_sites_hold():
    frame = breast_cancer().sort_values("diagnosis")
    result = dishopt.fit(
        frame, "diagnosis", loss="logistic", agents=8, split="contiguous", **SUMMED
    )
    assert pooled_fit(frame, "diagnosis", "logistic").distance(result) < 1e-9
    assert result.rounds <= 15 and result.bound_proved
    assert (
        dishopt.fit(frame, "diagnosis", loss="logistic", max_rounds=2, **SUMMED).status
        == "max_rounds"
    )


@pytest.mark.parametrize("l2", [None, 0])
def test_a_weak_agent_forms_less_curvature_for_the_same_answer(monkeypatch, l2):
    random, rows, gram = np.random.default_rng(0), [], design.DenseDesign.gram
    features = random.normal(size=(16_000, 5))
    frame = frame_of(features, (features.sum(axis=1) + random.logistic(size=16_000) > 0) * 1)
    monkeypatch.setattr(design, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(
        design.DenseDesign, "gram", lambda self, w: rows.append(len(w)) or gram(self, w)
    )
    work = []
    for cpus in (1, 0.125):
        rows.clear()
        result = dishopt.fit(frame, "y", loss="logistic", l2=l2, cpus=[cpus] * 2, **SUMMED)
        assert pooled_fit(frame, "y", "logistic", l2).distance(result) < 1e-9
        work.append(sum(rows))
    assert work[1] < 0.7 * work[0]
