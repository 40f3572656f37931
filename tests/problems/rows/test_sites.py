"""Sites whose files differ agree on one schema, and get the pooled answer."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import dump_svmlight_file

import dishopt
from dishopt import InputError, limits
from support.pooled import frame_of, pooled_fit


def patients(rows, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": random.normal(50, 10, rows).round(1),
            "ward": np.resize(["east", "north", "south", "west", "yard"], rows),
            "grade": np.resize([1, 2, 10], rows),
        }
    )
    return frame.assign(y=(frame.age / 10 + frame.grade + random.normal(size=rows)).round(2))


@pytest.fixture
def sites():
    return [patients(rows, seed) for seed, rows in enumerate([60, 40, 30])]


@pytest.fixture
def fit(tmp_path):
    def fit(sites, target="y", **options):
        paths = [tmp_path / f"{name}.csv" for name in "abc"[: len(sites)]]
        for path, site in zip(paths, sites, strict=True):
            site.to_csv(path, index=False)
        return dishopt.fit(paths, target, backend="memory", **options)

    return fit


def assert_pooled(result, sites, loss="squared"):
    assert result.status == "converged"
    assert pooled_fit(pd.concat(sites, ignore_index=True), "y", loss).distance(result) < 1e-6


def test_columns_in_another_order_and_letter_case(fit, sites):
    result = fit([sites[0], sites[1].iloc[:, ::-1], sites[2].rename(columns=str.upper)], "Y")
    assert_pooled(result, sites)
    assert list(result.coefficients)[:2] == ["age", "ward=north"]


def test_columns_that_differ_only_in_case_stay_apart(fit, sites):
    sites = [site.assign(Age=site.age**2) for site in sites]
    assert_pooled(fit([sites[0], sites[1].iloc[:, ::-1], sites[2]]), sites)


def test_a_category_that_a_site_lacks_and_a_column_that_is_constant_or_empty_there(fit, sites):
    sites[0] = sites[0].query("ward != 'east'").assign(grade=2)
    sites[1] = sites[1].assign(age=np.nan, ward=None)
    result = fit(sites)
    sites[1]["ward"] = "~"  # the last level, as a gap is
    pooled = pooled_fit(pd.concat(sites, ignore_index=True), "y")
    pooled.names[-1] = "ward=(missing)"
    assert pooled.distance(result) < 1e-6


def test_at_a_tiny_site_a_category_is_not_taken_for_an_id(fit):
    sites = [patients(2000, 0), patients(5, 1), patients(1, 2)]
    result = fit(sites)
    assert_pooled(result, sites)
    assert [agent.rows for agent in result.agents] == [2000, 5, 1]
    assert [w[:5] for w in result.warnings if "nearly show" in w] == ["c.csv"]


@pytest.mark.parametrize("positive", ["1", "1.0", "+1", 1, 1.0, None])
def test_classes_that_sites_spell_differently_or_lack(fit, sites, positive):
    sites = [site.assign(y=(site.y > 8).astype(int)) for site in sites]
    sites[2] = sites[2].query("y == 0")
    saved = [sites[0], sites[1].astype({"y": float}), sites[2]]
    assert_pooled(fit(saved, loss="logistic", positive=positive), sites, "logistic")


def test_codes_that_are_all_digits_at_one_site_and_partly_text_at_another(fit, sites):
    sites[1]["grade"] = np.resize(["01", "2.0", "x", "y", "z"], 40)
    with pytest.raises(InputError, match=r"'grade' holds numbers in a.csv .* but text in b.csv"):
        fit(sites)
    result = fit(sites, categorical=["grade"])
    sites[1]["grade"] = sites[1].grade.replace({"01": "1", "2.0": "2"})
    assert_pooled(result, [site.astype({"grade": str}) for site in sites])


def test_categorical_codes_go_in_the_order_of_their_values(fit, sites):
    result = fit([sites[0].astype({"grade": float}), *sites[1:]], categorical=["grade"])
    assert list(result.coefficients)[-2:] == ["grade=2", "grade=10"]
    assert_pooled(result, [pd.concat(sites).astype({"grade": "category"})])


def test_categories_that_may_be_the_same_are_pointed_out(fit, sites):
    sites[1] = sites[1].assign(ward=sites[1].ward.str.upper(), grade="high")
    warnings = " ".join(fit(sites, categorical=["grade"]).warnings)
    assert "took 'EAST' as 'east'" in warnings
    assert "'2' at a but 'high' at b" in warnings


def test_a_missing_column_names_the_site_and_can_be_dropped(fit, sites):
    odd = [sites[0], sites[1].rename(columns={"age": "ages"}), sites[2]]
    with pytest.raises(InputError, match=r"a.csv at agent-0 has no column 'ages' .*'age'.* b.csv"):
        fit(odd)
    assert_pooled(fit(odd, drop=["age", "ages"]), [site.drop(columns="age") for site in sites])
    with pytest.raises(InputError, match=r"No site has a column 'wart' to drop .*'ward'"):
        fit(sites, drop=["wart"])
    with pytest.raises(InputError, match=r"c.csv at agent-2 has no column 'y'"):
        fit([*sites[:2], sites[2].drop(columns="y")])


def test_an_id_is_left_out_whatever_it_is_at_other_sites(fit, sites):
    ids = [f"p{row}" if row else None for row in range(60)]
    result = fit([sites[0].assign(id=ids), sites[1].assign(id=range(40)), sites[2]], missing="drop")
    assert_pooled(result, sites)
    assert [warning[:4] for warning in result.warnings] == ["id: "]


def test_limits_hold_over_all_sites_together(fit, sites, monkeypatch):
    sites = [site.assign(ward=site.ward + str(place)) for place, site in enumerate(sites)]
    monkeypatch.setattr(limits, "COLUMNS", 15)
    with pytest.raises(InputError, match="16 columns, over the limit of 15"):
        fit(sites)
    monkeypatch.setattr(limits, "LEVELS", 14)
    with pytest.raises(InputError, match="'ward' has 15 different values over all sites"):
        fit(sites)


def test_libsvm_sites_that_end_at_different_indices(tmp_path):
    random = np.random.default_rng(0)
    features = random.normal(size=(90, 5)) * (random.random((90, 5)) < 0.5)
    features[:40, 3:] = 0
    y = np.sign(features.sum(axis=1) + random.normal(size=90))
    paths = [tmp_path / "a.svm", tmp_path / "b.svm"]
    for path, rows in zip(paths, [slice(40), slice(40, 90)], strict=True):
        dump_svmlight_file(features[rows], y[rows], str(path))
    result = dishopt.fit(paths, "label", loss="logistic", positive="+1", backend="memory")
    assert_pooled(result, [frame_of(features, y)], "logistic")
