"""Columns of text become features of 0 and 1, with one level for each distinct value."""

import io

import numpy as np
import pandas as pd
import pytest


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
    dataset = read(content, classes=False, encode=True, drop_missing=True)
    assert dataset.features.tolist() == [[0, 0], [1, 0], [0, 1]] * 2
    assert read("x,y\n1,A\n2,a\n").labels.tolist() == [-1, 1]
