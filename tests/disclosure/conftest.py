from dataclasses import replace

import pytest

import dishopt
from support.policies import AT, Site, run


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
