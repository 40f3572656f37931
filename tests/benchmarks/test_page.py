import re

from benchmarks import page, records, tables


def test_every_table_has_a_place_on_the_page():
    assert set(tables.NAMES) <= set(re.findall(r"<!-- (\w+) -->", page.PAGE.read_text()))


def test_the_page_shows_the_saved_figures():
    text, saved = page.PAGE.read_text(), records.load(records.RESULTS)
    assert "rounds" in saved
    assert page.filled(text, saved) == text, "run make bench-page"


def test_new_figures_replace_old_ones_and_leave_the_prose():
    ms = {"dishopt": [4, 9, 5], "bare gRPC streams": [2, 2, 2], "Flower": [20, 20, 20]}
    record = records.load(records.RESULTS)["rounds"] | {
        "figures": {"agents": 3, "edges": 2, "ms": ms}
    }
    text = "Before.\n<!-- wire -->old<!-- end -->\nAfter.\n<!-- tvopt -->old<!-- end -->"
    new = page.filled(text, {"wire": record})
    assert "old" not in new
    assert new.startswith("Before.") and "After." in new and "Not measured yet" in new
    assert "| dishopt | 5 | 4, 9, 5 |" in new and "2.5 times a bare exchange" in new
