"""Every reader takes the same spellings for numbers."""

import pytest


@pytest.mark.parametrize(("decimal", "value"), [("point", 1.234), ("comma", 1234)])
def test_decimal_settles_an_ambiguous_number(read, decimal, value):
    assert read("a;y\n950;1\n1.234;0\n", decimal=decimal).features[1, 0] == value
