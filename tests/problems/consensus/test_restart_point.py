"""Where a run goes on from, once it has diverged."""

import numpy as np
import pandas as pd
from sklearn.linear_model import PoissonRegressor

import dishopt


def test_a_mixed_fleet_recovers_on_unlike_sites_with_heavy_tails(tmp_path):
    random, sizes = np.random.default_rng(17), [10, 100, 100, 300]
    sites = [
        random.standard_t(2, size=(size, 30)) * np.exp(random.normal(size=30) * 2)
        + random.normal(size=30) * random.choice([0, 5])
        for size in sizes
    ]
    rows = np.vstack(sites)
    scaled = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    counts = random.poisson(np.exp(np.clip(4 * scaled @ random.normal(size=30) / 30**0.5, -9, 9)))
    files = [tmp_path / f"{site}.csv" for site in range(4)]
    for file, site, y in zip(files, sites, np.split(counts, np.cumsum(sizes)[:-1]), strict=True):
        pd.DataFrame(site).add_prefix("c").assign(y=y).to_csv(file, index=False)
    result = dishopt.fit(
        files, "y", loss="poisson", cpus=[1, 1, 1, 0.25], backend="memory", max_rounds=2500
    )
    pooled = PoissonRegressor(alpha=1 / len(rows), solver="newton-cholesky", tol=1e-12)
    expected = pooled.fit(scaled, counts).coef_
    found = np.array([*result.coefficients.values()]) * rows.std(axis=0)
    assert result.status == "converged"
    assert np.linalg.norm(found - expected) < 1e-6 * np.linalg.norm(expected)
