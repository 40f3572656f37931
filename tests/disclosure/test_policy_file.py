"""Reading a policy file."""

import pytest

import dishopt
from dishopt.disclosure.policy import parse_policy


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("min_row = 5", "did you mean min_rows"),
        ("[rules]", "unknown key 'rules'"),
        ("min_rows = true", "whole number"),
        ("min_count = -1", "whole number"),
        ("max_coefficients_per_row = nan", "above 0"),
        ('allow_filters = "false"', "true or false"),
        ('clients = "ana"', "list of names"),
        ("min_rows: 5", "not valid TOML"),
        ("version = 2", "upgrade"),
        ('version = "1"', "write version = 1"),
        ("version = true", "write version = 1"),
    ],
)
def test_a_mistake_in_a_policy_is_an_error(text, complaint):
    with pytest.raises(dishopt.InputError, match=complaint):
        parse_policy(text)
