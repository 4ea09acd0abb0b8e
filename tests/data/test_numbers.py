"""Every reader takes the same spellings for numbers."""

import pandas as pd
import pytest

import plgd


@pytest.mark.parametrize(("decimal", "value"), [("point", 1.234), ("comma", 1234)])
def test_decimal_settles_an_ambiguous_number(read, decimal, value):
    assert read("a;y\n950;1\n1.234;0\n", decimal=decimal).features[1, 0] == value


SPELLINGS = {
    "-1.5e3": -1500,
    "−1.5": -1.5,
    "+.5": 0.5,
    "2.5D−1": 0.25,
    "1,200.5": 1200.5,
    "1.200,5": 1200.5,
    "1,234,567": 1234567,
    "1,23,456": 123456,
    **{f"1{mark}200": 1200 for mark in " \xa0\u2007\u2009\u202f'’"},
}


@pytest.mark.parametrize(("spelling", "value"), SPELLINGS.items())
def test_a_number_is_one_in_text_in_parquet_and_under_encode(read, spelling, value):
    parquet = pd.DataFrame({"a": [spelling, spelling, "7"], "y": [0, 1, 0]}).to_parquet()
    for content in (f"a;y\n{spelling};0\n{spelling};1\n7;0\n", parquet):
        for encode in (False, True):
            assert read(content, encode=encode).features.tolist() == [[value], [value], [7]]


@pytest.mark.parametrize(("spelling", "value"), SPELLINGS.items())
def test_a_number_in_the_first_row_is_not_a_name(read, spelling, value):
    dataset = read(f"{spelling};no\n7;yes\n3;no\n", label="2")
    assert dataset.features.tolist() == [[value], [7], [3]]


@pytest.mark.parametrize("spelling", ["1_000", "0x10", "١٢", "1.2.3", "1e", "12:30"])
def test_what_only_some_parser_takes_is_a_number_nowhere(read, spelling):
    with pytest.raises(plgd.InputError, match="is not a number"):
        read(f"a;y\n7;0\n{spelling};1\n")
    for pair in (f"1:{spelling}", f"{spelling}:1"):
        with pytest.raises(plgd.InputError, match="is not index:number"):
            read(f"0 1:7\n1 {pair}\n")


def test_libsvm_takes_the_signs_and_exponents_that_tables_do(read):
    assert read("−1 1:−1.5 2:2.5D−1\n+1 1:+.5\n").features.tolist() == [[-1.5, 0.25], [0.5, 0]]


def test_grouped_numbers_in_an_unnamed_column_are_not_row_names(read):
    with pytest.raises(plgd.InputError, match="column 1 has values but no name"):
        read(";a;y\n1 200;1;0\n1 500;2;1\n")
