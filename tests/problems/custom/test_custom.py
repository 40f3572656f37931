"""A researcher's own objective, as objects in memory and as a plug-in on agents."""

import os
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize
from scipy.special import logsumexp, softmax

import dishopt
from support.services import wait_for

EXAMPLE = Path(__file__).parents[3] / "examples" / "plugin"
SIZE = 20


class SoftMaximum:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.a, self.b = random.normal(size=(30, SIZE)), random.normal(size=30)

    def value(self, x):
        return logsumexp(self.a @ x + self.b) + 0.05 * x @ x

    def gradient(self, x):
        return self.a.T @ softmax(self.a @ x + self.b) + 0.1 * x


class WithHessian(SoftMaximum):
    hessians = 0

    def hessian(self, x):
        self.hessians += 1
        p = softmax(self.a @ x + self.b)
        return self.a.T @ (np.diag(p) - np.outer(p, p)) @ self.a + 0.1 * np.eye(SIZE)


def square(**changes):
    return SimpleNamespace(**{"value": lambda x: x @ x / 2, "gradient": lambda x: x} | changes)


@pytest.mark.parametrize("method", ["dish-edge", "dish-bfgs", "extra"])
@pytest.mark.parametrize("kind", [SoftMaximum, WithHessian])
def test_objects_reach_scipys_minimum(kind, method):
    parts = [kind(seed) for seed in range(3)]
    result = dishopt.minimize(parts, np.zeros(SIZE), cpus=[1, 0.25, 1], method=method)
    x = optimize.root(
        lambda x: sum(part.gradient(x) for part in parts), np.zeros(SIZE), tol=1e-13
    ).x
    np.testing.assert_allclose(result.x, x, atol=1e-7)
    assert result.objective == pytest.approx(sum(part.value(x) for part in parts))
    if kind is WithHessian:
        newton = method == "dish-edge"
        assert [bool(part.hessians) for part in parts] == [newton, False, newton]


def test_a_function_may_change_its_argument():
    def gradient(x):
        x -= 3
        return x

    parts = [square(), square(value=lambda x: (x - 3) @ (x - 3) / 2, gradient=gradient)]
    assert dishopt.minimize(parts, 0).x == pytest.approx([1.5])


def test_an_installed_plugin_reads_each_agents_own_file(cluster, tmp_path):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    ((group, entries),) = project["entry-points"].items()
    record = tmp_path / "dishopt_median-0.1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: dishopt-median\nVersion: 0.1.0\n"
    )
    (record / "entry_points.txt").write_text(f"[{group}]\nmedian = {entries['median']}\n")
    path = os.pathsep.join([str(tmp_path), str(EXAMPLE), os.environ.get("PYTHONPATH", "")])
    points = np.random.default_rng(0).standard_cauchy(size=(2, 25, 3))
    cluster.coordinator()  # it has no need of the plug-in
    for place, cpus in enumerate([1, 0.25]):
        folder = tmp_path / f"site-{place}"
        folder.mkdir()
        np.savetxt(folder / "points.csv", points[place], delimiter=",")
        flags = f"--cpus={cpus}", f"--data-dir={folder}"
        cluster.agent(f"agent-{place}", *flags, env={"PYTHONPATH": path})
    client = cluster.client()
    wait_for(lambda: len(client.agents()) == 2)

    options = {"coordinator": cluster.address, "parameters": {"smoothing": 0.5}}
    result = dishopt.minimize("median", [5, 5, 5], **options)
    best = optimize.minimize(
        lambda x: np.sqrt(((x - points) ** 2).sum(axis=2) + 0.25).sum(),
        [0, 0, 0],
        jac="cs",
        tol=1e-9,
    )
    np.testing.assert_allclose(result.x, best.x, atol=1e-7)
    assert [agent.mode for agent in result.agents] == ["newton", "gradient"]
    with pytest.raises(dishopt.InputError, match=r"agent-\d has no plug-in 'os:getcwd'.* median"):
        dishopt.minimize("os:getcwd", [0], **options)


@pytest.mark.parametrize(
    ("objectives", "x0", "options", "complaint"),
    [
        ([square(), square(gradient=None)], [1, 2], {}, r"agent-1 needs a method gradient\(x\)"),
        ([square(gradient=lambda x: x[:1])], [1, 2], {}, r"shape \(2,\), not .* shape \(1,\)"),
        ([square(value=lambda x: None)], [1, 2], {}, "one real number, not a NoneType"),
        ([square(hessian=lambda x: x)], [1, 2], {"cpus": [1]}, r"hessian\(x\) .* \(2, 2\)"),
        ([square(value=lambda x: np.inf)], [1], {}, "not finite at x0"),
        ([square()], [[1, 2]], {}, "must be a vector"),
        ([square()], [np.nan], {}, "finite numbers"),
        ([square()], [1], {"backend": "process"}, "No code travels"),
        ([square()], [1], {"agents": 2}, "2 agents but 1 objectives"),
        (square(), [1], {}, "Give a list"),
        ("median", [1], {"parameters": {"f": print}}, "may hold only"),
        ("median", [1], {"parameters": [1]}, "JSON object"),
    ],
)
def test_bad_input(objectives, x0, options, complaint):
    with pytest.raises(dishopt.InputError, match=complaint):
        dishopt.minimize(objectives, x0, **options)


def test_an_exception_in_the_function_names_the_agent():
    with pytest.raises(dishopt.RunError, match="agent-1 failed with ZeroDivisionError"):
        dishopt.minimize([square(), square(value=lambda x: 1 / 0)], [1])


def test_a_sum_without_a_minimum_does_not_converge():
    concave = square(value=lambda x: -x @ x, gradient=lambda x: -2 * x)
    with pytest.raises(dishopt.RunError, match="smooth and convex"):
        dishopt.minimize([square(), concave], [1, 2])
