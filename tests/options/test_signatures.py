"""Editors, `help` and mypy see every option."""

import dataclasses
import inspect
import pydoc
import subprocess
import sys
from pathlib import Path

import pytest

import dishopt
from dishopt.data.file import Layout
from dishopt.engine.job import Options
from dishopt.engine.tuning import Tuning
from support.runs import FEATURES, TARGET

ROOT = Path(__file__).parents[2]


def test_help_shows_each_option_with_its_type_and_default():
    text = pydoc.render_doc(dishopt.fit, renderer=pydoc.plaintext)
    for line in ("loss: str = 'squared'", "l2: str | float | None = None", "tol: float = 1e-08"):
        assert f"    {line}\n" in text
    assert "One CPU budget for each agent." in text


@pytest.mark.parametrize("function", [dishopt.fit, dishopt.fit_job, dishopt.Client.fit])
def test_no_field_of_a_job_lacks_its_keyword(function):
    fields = {f.name for kind in (Options, Tuning, Layout) for f in dataclasses.fields(kind)}
    assert fields - inspect.signature(function).parameters.keys() == {
        "graph",
        "consensus_matrix",
    }


def test_the_defaults_that_are_shown_are_those_that_are_used():
    shown = inspect.signature(dishopt.fit_job).parameters.values()
    defaults = {p.name: p.default for p in shown if p.kind is p.KEYWORD_ONLY}
    given, plain = (dishopt.fit_job(FEATURES, TARGET, **options) for options in (defaults, {}))
    assert repr(given) == repr(plain)


@pytest.mark.install
def test_mypy_rejects_a_misspelt_option_and_a_wrong_type(tmp_path):
    pytest.importorskip("mypy", reason="make lint installs mypy")
    (tmp_path / "study.py").write_text(
        "import dishopt\n"
        "dishopt.fit('a.csv', target='y', loss='logistic', cpus=[1, 0.25], positive=[1, 2])\n"
        "dishopt.fit('a.csv', 'y', los='logistic')\n"
        "dishopt.Client('localhost:1').fit('a.csv', 'y', l2=[1])\n"
        "dishopt.flow('grid.m', max_round=3)\n"
    )
    command = [sys.executable, "-m", "mypy", "--no-error-summary", tmp_path / "study.py"]
    output = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    errors = [line.partition("study.py:")[2] for line in output.splitlines() if "error:" in line]
    assert [error[0] for error in errors] == ["3", "4", "5"], output
    assert 'Unexpected keyword argument "los"' in errors[0]


def test_no_folder_of_the_library_has_over_twenty_files():
    folders = {path.parent for path in (ROOT / "dishopt").rglob("*.py")} - {ROOT / "dishopt/v1"}
    assert max(sum(path.is_file() for path in folder.iterdir()) for folder in folders) <= 20
