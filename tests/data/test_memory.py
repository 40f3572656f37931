"""What memory cannot hold is refused with the figures. With a few times the room, it goes on."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import sparse

import dishopt
from dishopt import budget
from dishopt.data.file import File, Layout
from dishopt.data.readers import read_table
from dishopt.errors import NoRoomError
from dishopt.methods import modes
from support.policies import COST, DIAGNOSIS, one_patient_shown

MIB = 1 << 20
WORD = "w" * 1000
TEXT = b"a,b\n" + f"7,{WORD}\n".encode() * 6000
FIGURES = r"would take about (\d+) MiB of memory, and {} MiB are free: raise the memory limit, "


@pytest.fixture
def leave(monkeypatch):
    def leave(mib):
        taken = budget.read_budget().memory_bytes - budget._SPARE_BYTES - mib * MIB
        monkeypatch.setattr(budget, "resident_memory", lambda: taken)

    return leave


def sevens(rows, columns):
    return pd.DataFrame(np.full((rows, columns), 7.0)).add_prefix("x")


def zipped():
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rows.csv", TEXT)
    return saved.getvalue()


def workbook():
    """Few cells, but the library holds their whole rectangle."""
    with pd.ExcelWriter(saved := io.BytesIO()) as book:
        sevens(2, 40).to_excel(book, index=False)
        sevens(1, 40).to_excel(book, index=False, header=False, startrow=4000)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "rows", "tight", "ample"),
    [
        pytest.param(lambda: gzip.compress(TEXT), 6000, 3, 12, id="gz"),
        pytest.param(lambda: lzma.compress(TEXT, preset=0), 6000, 3, 12, id="xz"),
        pytest.param(
            lambda: bz2.compress(TEXT[:1007]) + bz2.compress(TEXT[1007:101_307]) * 60,
            6001,
            3,
            12,
            id="bz2",
        ),
        pytest.param(zipped, 6000, 3, 12, id="zip"),
        pytest.param(lambda: TEXT.replace(b"a,b", "a,é".encode()), 6000, 8, 16, id="accents"),
        pytest.param(lambda: b"1 1:7 2:7 3:7\n" * 20_000, 20_000, 3, 12, id="libsvm"),
        pytest.param(lambda: sevens(100_000, 8).to_parquet(), 100_000, 3, 24, id="parquet"),
        pytest.param(
            lambda: sevens(10_000, 1).assign(b=WORD).to_parquet(), 10_000, 3, 24, id="parquet texts"
        ),
        pytest.param(workbook, 3, 3, 12, id="xlsx"),
    ],
)
def test_files(leave, content, rows, tight, ample):
    file = File("rows", memoryview(content()))
    leave(tight)
    with pytest.raises(NoRoomError, match=f"Reading rows {FIGURES.format(tight)}or save") as error:
        read_table(file, Layout())
    assert tight <= int(re.search(r"\d+", str(error.value))[0]) < ample
    leave(ample)
    table = read_table(file, Layout())
    assert table.columns[0].values.tolist() == [7] * rows


@pytest.mark.parametrize("form", ["dta", "xport"])  # the second states no number of rows
def test_statistics_packages(leave, tmp_path, form):
    getattr(pyreadstat, f"write_{form}")(sevens(20_000, 10), path := tmp_path / "rows")
    leave(24)  # enough to start the reader's process
    with pytest.raises(NoRoomError, match=f"Reading rows {FIGURES.format(24)}"):
        read_table(File.load(path), Layout())
    leave(40)
    assert read_table(File.load(path), Layout()).columns[-1].values.tolist() == [7] * 20_000


def test_a_policy_lets_the_refusal_out(leave, tmp_path):
    pd.concat([one_patient_shown()] * 2000).to_parquet(path := tmp_path / "rows.parquet")
    (policy := tmp_path / "policy.toml").touch()
    leave(2)
    complaint = f"too small for this job. Reading .*rows.parquet at .* {FIGURES.format(2)}"
    with pytest.raises(dishopt.RunError, match=complaint) as error:
        dishopt.fit(path, "cost", policy=policy, backend="memory")
    assert not re.search(f"{COST}|{DIAGNOSIS}", str(error.value))


def ridge(features, target, l2):
    """The pooled slopes."""
    spread = features.std(axis=0)
    z = (features - features.mean(axis=0)) / spread
    gram = z.T @ z / len(z) + l2 * np.eye(len(spread))
    return np.linalg.solve(gram, z.T @ target / len(z)) / spread


@pytest.mark.parametrize(
    "options",
    [
        {"l2": 0, "modes": "gradient"},
        {"l2": 1, "method": "summed"},
        {"l2": 1},
    ],
)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_hessians(leave, monkeypatch, form, options):
    monkeypatch.setattr(budget, "_SMALL_BYTES", 0)
    random = np.random.default_rng(0)
    features = random.normal(size=(600, 250)) * (random.random((600, 250)) < 0.05)
    target, where = random.normal(size=600), {"agents": 2, "backend": "memory"}
    leave(1)
    with pytest.raises(dishopt.RunError, match=f"Hessian of 251 coefficients {FIGURES.format(1)}"):
        dishopt.fit(form(features), target, **where, **options)
    advised = dishopt.fit(form(features), target, l2=1, modes="gradient", **where)
    assert advised.status == "converged"
    leave(4)
    fit = dishopt.fit(form(features), target, **where, **options | {"modes": "auto"})
    slopes = [fit.coefficients[f"x{k}"] for k in range(250)]
    assert slopes == pytest.approx(ridge(features, target, options["l2"]), abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "classes", "options", "cause"),
    [
        ((4000, 1), 10, {}, "The scores of all classes"),
        ((300, 70), 3, {"method": "summed"}, "A Hessian of 142 coefficients"),
        ((3000, 14), 3, {"l2": 0, "errors": "robust"}, "Robust standard errors"),
    ],
)
def test_softmax(leave, monkeypatch, shape, classes, options, cause):
    monkeypatch.setattr(budget, "_SMALL_BYTES", 0)
    data = np.random.default_rng(0).normal(size=shape), np.arange(shape[0]) % classes
    options = {"loss": "softmax", "agents": 1, "backend": "memory", **options}
    leave(1)
    with pytest.raises(dishopt.RunError, match=f"{cause} {FIGURES.format(1)}"):
        dishopt.fit(*data, **options)
    leave(3)
    assert dishopt.fit(*data, **options).status == "converged"


def test_pinned_newton_names_the_limit(monkeypatch):
    monkeypatch.setattr(modes, "read_budget", lambda: budget.Budget(1, 100 * MIB, "cgroup"))
    with pytest.raises(NoRoomError, match=r"122 MiB .* the limit is 100 MiB.* --modes auto"):
        modes._require_matrices(2000)
    modes._require_matrices(1800)


def test_masks_take_more_room_than_their_hessian(leave, monkeypatch, tmp_path):
    monkeypatch.setattr(budget, "_SMALL_BYTES", 0)
    random, paths = np.random.default_rng(0), [tmp_path / f"{site}.csv" for site in "abc"]
    for path in paths:
        pd.DataFrame(random.integers(0, 9, (40, 170))).add_prefix("x").to_csv(path, index=False)
    leave(1)
    with pytest.raises(dishopt.RunError, match=f"Masking its figures {FIGURES.format(1)}"):
        dishopt.fit(paths, "x0", secure=True, backend="memory")
    leave(3)
    assert dishopt.fit(paths, "x0", secure=True, backend="memory").status == "converged"
