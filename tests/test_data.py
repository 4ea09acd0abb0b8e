"""A table gives the same numbers however it was saved, and a fault gets its row and column."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plgd
from plgd._data import read_dataset
from plgd._problems.separation import separation_warning

CLEAN = "größe,net income,y\n1.5,1200.25,yes\n-0.25,30,no\n2,-4500.5,no\n"
FEATURES, LABELS = [[1.5, 1200.25], [-0.25, 30], [2, -4500.5]], [1, -1, -1]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "my data.txt"

    def read(content, label="y", classes=True, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(str(path), label, classes, **options)

    return read


SAVED = {
    "clean": CLEAN,
    "semicolons": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200").replace("4500", "4.500"),
    "spaced thousands": EUROPEAN.replace("1200", "1\xa0200"),
    "quoted thousands": CLEAN.replace("1200.25", '"1,200.25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace("net income", "income").replace(",", "   "),
    "cp1252": EUROPEAN.encode("cp1252"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "title": "Survey, 2024\n\n" + CLEAN,
    "padded title": "Survey;;\n;;\n" + EUROPEAN,
    "title that holds the label": "predict, y\n" + CLEAN,
    "excel's hint": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "padding": CLEAN.replace(",", " , ").replace("y\n", "Y\n"),
    "zero and one": CLEAN.replace("yes", "1.0").replace("no\n", "0\n"),
    "plus and minus": CLEAN.replace("yes", "+1").replace("no\n", "−1\n"),
    "mixed case": CLEAN.replace("no\n", "No\n", 1),
    "pandas' index": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "parquet": pd.read_csv(io.StringIO(CLEAN)).iloc[[0, 1, 2]].set_axis([7, 3, 9]).to_parquet(),
    "libsvm": "+1 1:1.5 2:1200.25 # note\n\n-1 2:30 1:-.25\n-1 1:2 2:-4500.5\n",
    "libsvm from zero": "1 0:1.5 1:1200.25\n0 0:-.25 1:30\n0 0:2 1:-4500.5\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_another_way(read, form):
    dataset = read(SAVED[form])
    assert (dataset.features.tolist(), dataset.labels.tolist()) == (FEATURES, LABELS)


def test_columns_by_number_with_and_without_a_header(read):
    for content in (CLEAN, CLEAN.partition("\n")[2]):
        assert read(content, label="3").features.tolist() == FEATURES
    numbered = read(
        pd.DataFrame([[3.5, 1, 2], [2.5, 7, 9]]).to_csv(index=False), "2", classes=False
    )
    assert numbered.labels.tolist() == [2, 9]


def test_what_is_skipped_is_said(read):
    assert "row 1 is above the table" in read(SAVED["title"]).notes[0]
    assert "numbers the rows" in read(SAVED["pandas' index"]).notes[0]
    assert read(CLEAN, ignore="Größe").names == ["net income"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("30", ""), "row 3, column 'net income': the cell is missing"),
        (
            "Title\n\n" + CLEAN.replace("30", "NA"),
            "row 5, column 'net income': the cell is missing",
        ),
        (CLEAN.replace("30", "thirty"), "row 3, column 'net income': 'thirty' is not a number"),
        (CLEAN.replace("30", "1e999"), "row 3, column 'net income': the number is infinite"),
        (CLEAN.replace("30", "3,0"), "row 3, column 4: the row has 4 cells"),
        (CLEAN.replace("30,no", "30"), "row 3, column 'y': the label is missing"),
        (CLEAN.replace("30", '"30'), "row 3"),
        (CLEAN + "1,1,yes\n1,2,maybe\n", "row 6, column 'y': 'maybe' is a third class"),
        (CLEAN.replace("yes", "no"), "every label is 'no'"),
        ("1,2,no\n" + CLEAN, "row 1 looks like data"),
        (CLEAN.replace("größe", "y"), "columns 1 and 3 are both named"),
        (CLEAN.replace("y\n", "why\n"), "unknown column 'y'; the nearest is 'why'"),
        ("a;y\n950;1\n1.234;0\n", "row 3, column 'a': '1.234' is ambiguous"),
        ("a;y\n0,5;1\n1.234;0\n", "row 3, column 'a': '1.234' is ambiguous"),
        ('a,y\n"1,234",1\n7,0\n', "row 2, column 'a': '1,234' is ambiguous"),
        ("1 1:2\n0 1:x\n", "row 2, column '1'"),
        ("1 1:2 1:3\n", "given twice"),
        ("1 1:2 99999999999:1\n", "outside 0 to"),
        ("1 1000000:1\n" * 300, "past the limit"),
        (pd.DataFrame({"a": [1, None], "y": [0, 1]}).to_parquet(), "row 2, column 'a'"),
        (SAVED["parquet"][:-20], "cut short"),
        (b"PK\x03\x04...", "Excel workbook"),
        (bytes(range(256)), "not readable text"),
        ("", "found no table"),
        ("a,y\n", "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(plgd.InputError, match=message):
        read(content)


@pytest.mark.parametrize(("decimal", "value"), [("point", 1.234), ("comma", 1234)])
def test_decimal_settles_an_ambiguous_number(read, decimal, value):
    assert read("a;y\n950;1\n1.234;0\n", decimal=decimal).features[1, 0] == value


@given(
    values=st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 2), min_size=1, max_size=8),
    names=st.sampled_from([("a", "b"), ("cost, net", "größe; cm"), ('the "x"', "2020")]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], [["Report"], []], [["Made by", "me"]]]),
)
def test_any_dialect_reads_back_exactly(
    read, values, names, marks, encoding, ending, quoting, title
):
    values = [(0.5, 0.25), *values]  # so that the decimal mark shows
    rows = [[*(repr(v).replace(".", marks[1]) for v in row), i % 2] for i, row in enumerate(values)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0], lineterminator=ending, quoting=quoting)
    writer.writerows([*title, [*names, "y"], *rows])
    dataset = read(text.getvalue().encode(encoding))
    assert dataset.names == list(names)
    np.testing.assert_array_equal(dataset.features, values)


@given(st.text(',;\t"\n 1.ye:-#', max_size=40), st.sampled_from(["y", "1", ""]))
def test_any_text_is_read_or_refused(read, text, label):
    try:
        dataset = read(text, label)
    except plgd.InputError as error:
        assert "my data.txt" in str(error)
    else:
        assert np.isfinite(dataset.features).all()


def test_separation_is_found_exactly():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((5000, 3))
    rows = np.sign(data @ [1, 2, 3])[:, None] * data
    assert "separable" in separation_warning(rows)
    rows[4321] = -rows.mean(axis=0)  # one row, which the first sample misses
    assert separation_warning(rows) == ""
    only_in_one_class = np.arange(5000) == 77
    assert "at least 1 of" in separation_warning(np.column_stack((rows, only_in_one_class)))
