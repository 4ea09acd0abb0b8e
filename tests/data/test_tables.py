"""A table gives the same numbers however it was saved, and a fault gets its row and column."""

import bz2
import csv
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plgd

CLEAN = "größe,net income,y\n1.5,1200.25,yes\n-0.25,30,no\n2,-4500.5,no\n"
FEATURES, LABELS = [[1.5, 1200.25], [-0.25, 30], [2, -4500.5]], [1, -1, -1]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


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
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2, in two streams": bz2.compress(CLEAN[:30].encode()) + bz2.compress(CLEAN[30:].encode()),
    "xz": lzma.compress(b"1 1:1.5 2:1200.25 \r\n-1 1:-.25 2:30\r\n-1 1:2\t2:-4500.5"),
    "rownames": "rownames,a,b,y\nFiat,1.5,1200.25,yes\nAudi,-0.25,30,no\nSeat,2,-4500.5,no\n",
    "pandas' index, saved twice": pd.read_csv(
        io.StringIO(pd.read_csv(io.StringIO(CLEAN)).to_csv())
    ).to_csv(),
    "a shuffled index with gaps": pd.read_csv(io.StringIO(CLEAN)).set_axis([7, 0, 3]).to_csv(),
    "write.csv": '"","a","b","y"\n"A",1.5,1200.25,"yes"\n"B",-0.25,30,"no"\n"C",2,-4500.5,"no"\n',
    "write.table": '"a" "b" "y"\n"1" 1.5 1200.25 "yes"\n"2" -0.25 30 "no"\n"3" 2 -4500.5 "no"\n',
    "write.table, unquoted": "a,b,y\nAl,1.5,1200.25,yes\nBo,-0.25,30,no\nCy,2,-4500.5,no\n",
    "savetxt": "# run 1 of 3\n# a b y\n1.5e+00 1200.25 1\n-.25 3e+01 0\n2 -4500.5 0\n# 3 rows\n",
    "savetxt with commas": "# a,b,y\n1.5,1200.25,1\n-0.25,30,0\n2,-4500.5,0\n",
    "libsvm from zero": "1 0:1.5 1:1200.25\n0 0:-.25 1:30\n0 0:2 1:-4500.5\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_another_way(read, form):
    dataset = read(SAVED[form])
    assert dataset.features.tolist() == FEATURES
    assert dataset.labels.tolist() == LABELS


def test_columns_by_number_with_and_without_a_header(read):
    for content in (CLEAN, CLEAN.partition("\n")[2]):
        assert read(content, label="3").features.tolist() == FEATURES
    numbered = read(
        pd.DataFrame([[3.5, 1, 2], [2.5, 7, 9]]).to_csv(index=False), "2", classes=False
    )
    assert numbered.labels.tolist() == [2, 9]


def test_what_is_skipped_is_said(read):
    assert "row 1 is above the table" in read(SAVED["title"]).notes[0]
    assert "numbers the rows" in read(SAVED["pandas' index"]).notes[1]
    assert read(CLEAN).notes[0] == "row 1 is the header: 'größe', 'net income', 'y'"
    assert "no header" in read(CLEAN.partition("\n")[2], "3").notes[0]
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
        ("1 1:2\n0 1:nan\n", "row 2, column '1': the cell is missing"),
        (SAVED["gzip"][:-9], "cut short"),
        (SAVED["xz"][:40] + bytes(40), "damaged"),
        (gzip.compress(SAVED["gzip"]), "compressed twice"),
        (CLEAN.replace("y\n", "y\ncm,EUR,\n"), "row 2 looks like units"),
        ("p,p,y\n2019,2020,2019\n.1,.5,1\n.4,.2,0\n.3,.9,1\n", "a second header"),
        (CLEAN.replace("30", "low"), "name the column in encode"),
        (CLEAN.replace("30", "?"), "drop_missing"),
        (",a,y\n0.5,1,0\n0.7,2,1\n", "has values but no name"),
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


def test_a_slip_among_numbers_is_not_encoded_and_nor_are_names(read):
    with pytest.raises(plgd.InputError, match="'thirty' is not a number"):
        read(CLEAN.replace("30", "thirty"), encode=True)
    with pytest.raises(plgd.InputError, match="name the rows"):
        read("who,y\n" + "".join(f"p{i},{i % 2}\n" for i in range(50)), encode=True)


ROWS = "Al,1,2\nBo,3,5\nCy,2,4\nDi,7,1\n"


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        (ROWS + "Total,13,12\n", 6),
        (ROWS + "Summe,13,12\n", 6),
        (ROWS + ",13,12\n", 6),
        (ROWS + "TOTAL,3.25,12\nMean,3.25,3\n", 6),
        ("World,13,12\n" + ROWS, 2),
        (ROWS.replace("Cy", "Subtotal,4,7\nCy"), 4),
    ],
)
def test_a_row_of_totals_is_doubtful(read, rows, row):
    shared = {"classes": False, "ignore": "id"}
    with pytest.raises(plgd.InputError, match=rf"row {row} .*may hold totals.*--totals"):
        read("id,a,y\n" + rows, **shared)
    dropped, kept = (read("id,a,y\n" + rows, totals=own, **shared) for own in ("drop", "keep"))
    assert dropped.digest == read("id,a,y\n" + ROWS, **shared).digest
    assert len(kept.labels) == rows.count("\n")


def test_a_level_that_recurs_is_no_total(read):
    content = "grade,y\ngood,1\naverage,2\ngood,4\naverage,3\n"
    assert len(read(content, classes=False, encode=True).labels) == 4


@pytest.mark.parametrize(
    "content",
    [
        '2.5   1   10\t"red fox"\n4.5   2   12\t"grey owl"\n',
        '2.5 1 10\t"red fox"\n4.5 2 12\t"grey owl"\n',
        "2.5   1\t10\tfox\n4.5   2\t12\towl\n",
        "2.5 1\t10\tfox\n4.5\t2\t12\towl\n",
        "\t2.5 1 10 fox\n\t4.5 2 12 owl\n",
        "y a b who\n2.5 1\t10\tfox\n4.5 2\t12\towl\n",
        '2.5 1 10 "fox, red"\n4.5 2 12 "owl, grey"\n',
    ],
)
def test_spaces_and_tabs_may_be_mixed(read, content):
    dataset = read(content, "1", classes=False, ignore="4")
    assert dataset.features.tolist() == [[1, 10], [2, 12]]
    assert dataset.labels.tolist() == [2.5, 4.5]


@pytest.mark.parametrize("cell", ["52.1 4.3", "Jan  5 2024", "red fox", "1 200"])
@pytest.mark.parametrize("header", ["", "what\tx\ty\n", "what else\tx\ty\n"])
def test_spaces_in_a_cell_between_tabs_do_not_split_it(read, cell, header):
    dataset = read(f"{header}{cell}\t7\t2.5\n{cell}\t3\t4.5\n", "3", classes=False, ignore="1")
    assert dataset.features.tolist() == [[7], [3]]
    assert dataset.labels.tolist() == [2.5, 4.5]


def test_one_word_of_a_name_between_tabs_is_not_a_column(read):
    with pytest.raises(plgd.InputError, match="the nearest is 'net income'"):
        read(SAVED["tabs"], "income")


@pytest.mark.parametrize("option", ["label", "ignore", "encode"])
@pytest.mark.parametrize("number", ["4", "0", "-1"])
@pytest.mark.parametrize("content", [CLEAN, CLEAN.partition("\n")[2]], ids=["header", "none"])
def test_a_column_number_out_of_range_gets_the_tables_width(read, content, option, number):
    with pytest.raises(plgd.InputError, match=f"no column {number}: the table has 3 columns"):
        read(content, **{"label": "3", option: number})


@pytest.mark.parametrize(
    ("format", "form"),
    [("csv", "semicolons"), ("tsv", "tabs"), ("whitespace", "spaces"), ("libsvm", "libsvm")],
)
def test_a_format_that_is_given_is_followed(read, format, form):
    assert read(SAVED[form], format=format).features.tolist() == FEATURES
    with pytest.raises(plgd.InputError, match="not a Parquet file"):
        read(SAVED[form], format="parquet")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-32"]
)
@pytest.mark.parametrize("name", ["€", "°C", "é", "m²", "Zürich", "größe"])
def test_a_short_name_is_read_as_it_was_typed(read, name, encoding):
    dataset = read(f"{name},y\n73.7,1\n2.5,0\n".encode(encoding))
    assert dataset.names == [name]


def test_encoding_names_any_other(read):
    content = "рост,y\n73.7,1\n2.5,0\n".encode("cp1251")
    assert read(content, encoding="windows-1251").names == ["рост"]
    with pytest.raises(plgd.InputError, match="this is not utf-8 text"):
        read(content, encoding="utf-8")
    with pytest.raises(plgd.InputError, match="unknown encoding"):
        read(content, encoding="klingon")


@pytest.mark.parametrize("padding", ["", " "])
def test_a_zero_byte_is_not_taken_for_utf_16(read, padding):
    with pytest.raises(plgd.InputError, match="this is not readable text"):
        read(f"a\0,y{padding}\n1,1\n2,0\n")
