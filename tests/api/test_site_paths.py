"""The files of a fit with several sites are checked before any agent starts."""

import pytest

import dishopt


def test_one_file_under_two_names(tmp_path, cancer_csv):
    (tmp_path / "link.csv").symlink_to(cancer_csv)
    with pytest.raises(dishopt.InputError, match=r"link\.csv is given twice"):
        dishopt.fit([cancer_csv, tmp_path / "link.csv"], "diagnosis", backend="memory")


def test_an_options_second_value_taken_for_a_file(cancer_csv):
    with pytest.raises(dishopt.InputError, match="join values with commas"):
        dishopt.fit([cancer_csv, "age"], "diagnosis", backend="memory")
