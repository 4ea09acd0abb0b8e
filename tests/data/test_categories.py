"""Columns of text become features of 0 and 1, with one level for each distinct value."""

import io

import numpy as np
import pandas as pd
import pytest

import plgd


def test_levels_are_pandas_dummies_and_gaps_its_dropna(read):
    content = "x,town,zip,y\n1,Ayr,10,3\n2,Bath,20,4\n?,Ayr,10,7\n4,Cork,30,6\n5,,10,1\n"
    content += "6,Bath,20,\n7,Bath,10,2\n"
    dataset = read(content, classes=False, encode=True, drop_missing=True)
    frame = pd.read_csv(io.StringIO(content), na_values="?").dropna()
    dummies = pd.get_dummies(frame["town"], drop_first=True)
    np.testing.assert_array_equal(
        dataset.features, np.column_stack((frame["x"], dummies, frame["zip"]))
    )
    assert dataset.names == ["x", "town=Bath", "town=Cork", "zip"]
    assert "3 of 7 rows had a missing cell" in dataset.notes[1]
    assert "has 3 levels, and was encoded as 2 features against 'Ayr'" in dataset.notes[2]
    assert read(content, classes=False, encode="town,zip", drop_missing=True).names[-1] == "zip=30"


@pytest.mark.parametrize("levels", [("AA", "Aa", "aa"), ("+", "++", "-")])
def test_levels_that_differ_in_case_or_are_signs_stay_apart(read, levels):
    content = "g,y\n" + "".join(f"{level},{i}\n" for i, level in enumerate(levels * 2))
    dataset = read(content, classes=False, encode=True, drop_missing=True, case="keep")
    assert dataset.features.tolist() == [[0, 0], [1, 0], [0, 1]] * 2
    assert read("x,y\n1,A\n2,a\n").labels.tolist() == [-1, 1]


def test_levels_that_differ_only_in_case_are_doubtful(read):
    clean = "city,y\nParis,1\nLyon,2\nParis,4\nLyon,3\n"
    typed, shared = clean.replace("Paris,4", "PARIS,4"), {"classes": False, "encode": True}
    with pytest.raises(plgd.InputError, match=r"row 4, column 'city': 'PARIS' and 'Paris'.*--case"):
        read(typed, **shared)
    joined = read(typed, case="ignore", **shared)
    assert (joined.names, joined.digest) == (["city=Paris"], read(clean, **shared).digest)


def test_a_word_for_a_missing_cell_can_be_a_level(read):
    content = "area,x,y\nNA,1,1\nEU,2,2\nNA,NA,4\nEU,4,3\n,5,1\n"
    shared = {"classes": False, "encode": "area"}
    with pytest.raises(
        plgd.InputError, match=r"row 2, column 'area'.*If 'NA' is a level.*--not-miss"
    ):
        read(content, **shared)
    dataset = read(content, not_missing="NA", drop_missing=True, **shared)
    assert dataset.features.tolist() == [[1, 1], [0, 2], [0, 4]]  # Among numbers it is missing.
    assert read("x,y\n1,NA\n2,EU\n", not_missing="na").labels.tolist() == [1, -1]


def table_of(cells, delimiter=","):
    rows = (f'"{cell}"{delimiter}{row}\n' for row, cell in enumerate(cells))
    return f"g{delimiter}y\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["1", "10", "1,000"], ["10", "1000"]),
        (["1", "1000", "1,000", "1 000"], ["1000"]),
        (["1", "1.000", "+1", "2.50"], ["2.5"]),
        (["1", "0,5", "1,000"], ["1"]),
        (["1000001", "1000002", "1000003"], ["1000002", "1000003"]),
        (["0.1234561", "0.1234562", "1e-5"], ["0.1234561", "0.1234562"]),
        (["12345678901234567890", "12345678901234567891"], ["12345678901234567891"]),
        (["1_1", "11"], ["1_1"]),
        (["1A2", "1D2", "1E2"], ["1D2", "1E2"]),
        (["08:00", "8:00", "1:2"], ["1:2", "8:00"]),
        (["Ayr", "New\xa0York", "New York", "New  York", "New\u202fYork\u2003"], ["New York"]),
        (["Ayr", "Orle\u0301ans", "Orléans", "Or\u200bléans"], ["Orléans"]),
        (["m2", "m²"], ["m²"]),
    ],
)
def test_levels_are_told_apart_by_value_and_named_exactly(read, cells, names):
    dataset = read(table_of(cells), classes=False, encode="g")
    assert dataset.names == [f"g={name}" for name in names]


def test_two_spellings_of_one_number_get_a_note(read):
    dataset = read(table_of(["1.1", "1.10", "1.2"]), classes=False, encode="g")
    assert "'1.1' and '1.10' were read as the same number" in dataset.notes[1]


def test_an_ambiguous_level_that_could_equal_another_is_asked_about(read):
    content, options = table_of(["1", "10", "1.000"], ";"), {"classes": False, "encode": "g"}
    with pytest.raises(plgd.InputError, match=r"row 4, column 'g': '1\.000' is ambiguous"):
        read(content, **options)
    assert read(content, decimal="comma", **options).names == ["g=10", "g=1000"]
    assert read(content, decimal="point", **options).names == ["g=10"]


def test_classes_are_told_apart_as_levels_are(read):
    assert read('x,y\n1,1\n2,"1,000"\n').labels.tolist() == [-1, 1]
    assert read("x,y\n1,no\xa0go\n2,go\n3,No go\n").labels.tolist() == [1, -1, 1]


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (np.array([2**60, 2**60 + 1]), f"g={2**60 + 1}"),
        (np.array([1000001, 1000002]), "g=1000002"),
        (np.array([0.05, 0.1], np.float32), "g=0.1"),
    ],
)
def test_parquet_levels_are_named_exactly(read, column, name):
    content = pd.DataFrame({"g": column, "y": [0, 1]}).to_parquet()
    assert read(content, encode="g").names == [name]


@pytest.mark.parametrize("form", ["${},200", "{}%", "{} 200 €", "{}_200", "{}.5 2.5"])
def test_amounts_that_mostly_differ_are_not_encoded_unasked(read, form):
    cells = [form.format(digit) for digit in range(1, 5)]
    with pytest.raises(plgd.InputError, match="is not a number"):
        read(table_of(cells), classes=False, encode=True)
    assert len(read(table_of(cells * 2), classes=False, encode=True).names) == 3
