import pytest

from benchmarks import page, records
from benchmarks.showing import Target


@pytest.mark.parametrize(
    ("sense", "value", "capped", "verdict"),
    [
        ("at least", 2, False, "met"),
        ("over", 2, False, "**missed**"),
        ("at most", 2.001, False, "**missed**"),
        ("under", 1, False, "met"),
        ("at least", 3, True, "met"),
        ("at least", 1, True, "**undecided**"),
        ("at most", 1, True, "**undecided**"),
        ("at most", 3, True, "**missed**"),
    ],
)
def test_a_verdict_claims_no_more_than_was_measured(sense, value, capped, verdict):
    assert Target("ratio", sense, 2, value, capped).verdict == verdict


def test_the_page_shows_the_saved_figures():
    text, saved = page.PAGE.read_text(), records.load(records.RESULTS)
    assert "rounds" in saved
    assert page.filled(text, saved) == text, "run make bench-page"


def test_new_figures_replace_old_ones_and_leave_the_prose():
    ms = {"dishopt": [4, 9, 5], "bare gRPC streams": [2, 2, 2], "Flower": [20, 20, 20]}
    record = records.load(records.RESULTS)["rounds"] | {
        "figures": {"agents": 3, "edges": 2, "ms": ms}
    }
    text = "Before.\n<!-- targets -->old<!-- end -->\nAfter.\n<!-- tvopt -->old<!-- end -->"
    new = page.filled(text, {"wire": record})
    assert "old" not in new
    assert new.startswith("Before.") and "After." in new and "Not measured yet" in new
    assert "| at most 1.5 | 2.5 | **missed** |" in new
    assert "| at least 3 | 4 | met |" in new
