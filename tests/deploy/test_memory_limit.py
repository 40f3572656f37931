"""A job that an agent's container cannot hold is refused, and the agent serves the next."""

import numpy as np
import pandas as pd
import pytest
import yaml

import dishopt
from support.containers import CONTAINER_MARKS, compose_project, machine_compose
from support.runs import FEATURES, TARGET, is_pooled

pytestmark = CONTAINER_MARKS


@pytest.fixture(scope="module")
def project(engine, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    rng = np.random.default_rng(0)
    names = ",".join(["y", *(f"x{k}" for k in range(59))])
    lines = pd.DataFrame(rng.integers(0, 100, (20_000, 60))).to_csv(index=False, header=False)
    (site / "long.csv").write_text(f"{names}\n{lines * 20}")
    (site / "short.csv").write_text(f"{names}\n{lines}")
    pd.DataFrame(np.zeros((600_000, 60), np.int8), columns=names.split(",")).to_parquet(
        site / "long.parquet"
    )
    for path in (site, *site.iterdir()):
        path.chmod(0o755)
    small = {
        "environment": {"DISHOPT_DATA_DIR": "/data"},
        "volumes": [f"{site}:/data:ro"],
        "deploy": {"resources": {"limits": {"memory": "250M"}}},
    }
    overlay = tmp_path_factory.mktemp("overlay") / "small.yaml"
    overlay.write_text(yaml.safe_dump({"services": {"agent-0": small}}))
    with compose_project(engine, machine_compose(), [overlay]) as project:
        yield project


def normal(rows, columns):
    values = np.random.default_rng(0).normal(size=(rows, columns))
    return values[:, 1:], values[:, 0]


@pytest.mark.parametrize(
    ("cause", "data", "options"),
    [
        ("Its share", lambda: normal(200_000, 80), {}),
        ("Reading", lambda: ("long.csv", "y"), {"at_sites": True}),
        ("Reading", lambda: ("long.parquet", "y"), {"at_sites": True}),
        ("The design", lambda: ("short.csv", None), {"at_sites": True, "formula": "y ~ .^2"}),
        ("Newton steps", lambda: normal(20, 4_000), {"modes": "newton"}),
    ],
)
def test_too_large_a_job_is_refused(project, cause, data, options):
    with pytest.raises(dishopt.RunError, match=f"agent-0 is too small for this job. {cause}.*MiB"):
        project.client.fit(*data(), sites=["agent-0"], **options)
    state = project.container("agent-0").attrs
    assert (state["State"]["Running"], state["RestartCount"]) == (True, 0)
    assert is_pooled(project.client.fit(FEATURES, TARGET, sites=["agent-0"]))
