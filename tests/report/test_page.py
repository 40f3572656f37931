"""The HTML report."""

import re
from dataclasses import dataclass, replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import dishopt
from dishopt.engine.result import AgentReport, Listing, Result, Sample, Solution
from dishopt.network.topology import Graph, build_graph
from dishopt.report.charts import charts_of
from dishopt.report.folder import write_folder
from dishopt.report.layout import positions_of
from dishopt.report.page import render

MARKUP = "<script>alert(1)</script>\"><img src=x onerror='y'>{{ 7 * 7 }}"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


@dataclass
class Numbers(Solution):
    rows: int = 3

    def listings(self):
        return [Listing("Numbers", ("name", "value"), [(f"n{i}", i / 8) for i in range(self.rows)])]

    def to_json(self):
        return {}

    def save(self, folder):
        pass


def result_of(graph, seconds=lambda place: 1.0, **fields):
    agents = tuple(
        AgentReport(f"agent-{i}", 1, ("newton", "gradient")[i % 2], compute_seconds=seconds(i))
        for i in range(graph.nodes)
    )
    result = Result("run", "converged", "dish", 5, 1.0, 0.5, Numbers(), agents, graph=graph)
    return replace(result, **fields)


def test_names_stay_text_and_the_page_loads_nothing(tmp_path):
    frame = pd.DataFrame({MARKUP: [1, None, 3, 4, 2, 5], "y": [MARKUP, "a\x1b[31m", "b"] * 2})
    frame.to_csv(tmp_path / "rows.csv", index=False)
    fit = dishopt.fit(tmp_path / "rows.csv", "y", loss="softmax", agents=2, backend="memory")
    agents = tuple(replace(agent, name=MARKUP, mode=MARKUP) for agent in fit.agents)
    write_folder(replace(fit, agents=agents), tmp_path)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert not page.count("script") + page.count("img") + page.count("link")
    assert not {"src", "href", "onerror"} & {name for _, found in page.tags for name in found}
    assert {MARKUP, r"a\x1b[31m", f"{fit.coefficients['b'][MARKUP]:.7g}"} <= set(page.texts)
    assert f"{MARKUP}: 1 empty cell took the mean, 3." in page.texts
    assert page.count("polyline") == 4


@pytest.mark.parametrize(
    ("topology", "agents"),
    [("auto", 1), ("auto", 4), ("star", 32), ("complete", 120), ("auto", 1000)],
)
def test_every_agent_is_drawn_with_its_mode(topology, agents):
    html = render(result_of(build_graph(topology, agents, 0)))
    page = Page(html)
    assert (page.count("circle"), page.count("rect")) == ((agents + 1) // 2, agents // 2)
    assert not re.search(r"\bnan\b", html)
    assert len(html) < 500_000


@pytest.mark.parametrize("topology", ["ring", "path", "star", "grid"])
@pytest.mark.parametrize("agents", [2, 4, 16])
def test_agents_do_not_cover_each_other(topology, agents):
    assert pdist(positions_of(build_graph(topology, agents, 0))).min() > 0.09


def test_the_agent_that_the_others_waited_for_is_named():
    graph = build_graph("ring", 40, 0)
    slow = render(result_of(graph, lambda place: 9.0 if place == 37 else 1.0))
    assert "waited most for agent-37: it computed for 9 s, against a median of 1 s" in slow
    assert "No agent held the others up" in render(result_of(graph))


def test_a_long_table_is_cut_and_says_so():
    page = Page(render(result_of(Graph(1), solution=Numbers(25_001))))
    assert "n24999" in page.texts
    assert "n25000" not in page.texts
    assert any("first 25,000 rows" in text for text in page.texts)


def test_curves_lie_on_their_axes():
    history = [Sample(10 * i, i // 3, 0, 4 - i, 0, 0, 10.0 ** (-2 * i)) for i in range(5)]
    error, objective = charts_of(history)
    for chart, labels in ((error, ["1e0", "1e-2", "1e-4", "1e-6", "1e-8"]), (objective, "43210")):
        across, up = ({text: at for at, text in ticks} for ticks in (chart.x_ticks, chart.y_ticks))
        expected = [(across[str(10 * i)], up[text]) for i, text in enumerate(labels)]
        np.testing.assert_allclose(chart.points, expected)
        assert chart.restarts == [across["30"]]


@pytest.mark.parametrize("objective", [0, 1e-320, -1e300])
def test_a_run_of_one_sample(objective):
    history = (Sample(0, 0, 0, objective, 0, 0, 0),)
    assert Page(render(result_of(Graph(1), history=history))).count("polyline") == 2
