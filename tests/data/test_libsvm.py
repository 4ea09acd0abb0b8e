"""LIBSVM files are told from tables, and are read or refused."""

import gzip

import pytest

import plgd


def test_limits_count_what_is_unpacked_and_the_nonzeros(read, monkeypatch):
    wide = "1 1000000:1\n0 3:1\n" * 300
    assert read(wide).features.nnz == 600
    monkeypatch.setattr("plgd._core.limits.MAX_NONZEROS", 599)
    with pytest.raises(plgd.InputError, match="limit of 599 non-zeros"):
        read(wide)
    monkeypatch.setattr("plgd._core.limits.MAX_DATA_BYTES", 1000)
    with pytest.raises(plgd.InputError, match="unpacks to past the limit"):
        read(gzip.compress(wide.encode()))


@pytest.mark.parametrize("when", ["2024-01-05 08:00", "2024-01-05 10:30", "Mon 10:30", "odds 3:1"])
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("header", ["", "when,x,y\n"])
def test_times_and_ratios_do_not_make_a_table_libsvm(read, when, delimiter, header):
    content = f"{header}{when},3.5,41\n{when},4.5,44\n".replace(",", delimiter)
    dataset = read(content, label="3", classes=False, ignore="1")
    assert dataset.features.tolist() == [[3.5], [4.5]]
    assert dataset.labels.tolist() == [41, 44]


@pytest.mark.parametrize(
    "content", ["4,Mon 10:30\n5,Tue 10:30\n", "4 09:30\n5 10:30\n", "y odds\n4 1:2\n5 3:1\n"]
)
def test_nor_do_they_in_the_last_column(read, content):
    dataset = read(content, label="1", classes=False, encode=True)
    assert dataset.features.tolist() == [[0], [1]]


def test_options_for_a_table_are_not_ignored_and_format_settles_it(read):
    content = "4 1:2\n5 3:1\n"
    for options in ({"encode": "2"}, {"label": "2"}, {"header": True}):
        with pytest.raises(plgd.InputError, match=r"taken for LIBSVM.*--format"):
            read(content, **options)
    assert read(content, label="1", encode="2", format="whitespace").names == ["2=3:1"]


def test_format_settles_a_file_that_was_taken_for_a_table(read):
    content = "1 01:25\n0 02:30\n"
    with pytest.raises(plgd.InputError, match=r"taken for a delimited table.*--format"):
        read(content, label="")
    assert read(content, format="libsvm").features.tolist() == [[25, 0], [0, 30]]


@pytest.mark.parametrize("labels", ["1,3", "1,2,3", "1, 3", "1,000", "cat,dog"])
@pytest.mark.parametrize("rows_above", [0, 1, 500])
@pytest.mark.parametrize("classes", [False, True])
def test_several_labels_in_any_row_are_refused(read, labels, rows_above, classes):
    content = "2 1:0.1 3:1\n" * rows_above + f"{labels} 1:0.5 2:1\n3 1:1\n"
    with pytest.raises(plgd.InputError, match=f"row {rows_above + 1} has several labels"):
        read(content, classes=classes)


def test_decimal_commas_are_read_only_when_declared(read):
    dataset = read("1,5 1:0,25\n2 1:3\n", classes=False, decimal="comma")
    assert dataset.labels.tolist() == [1.5, 2]
    assert dataset.features.tolist() == [[0.25], [3]]


def test_comments_query_ids_words_as_labels_and_empty_rows_are_libsvm(read):
    dataset = read("# made by hand\nno\nyes qid:1 2:5 # a, b\nno qid:1 1:3\n")
    assert dataset.features.tolist() == [[0, 0], [0, 5], [3, 0]]
    assert dataset.labels.tolist() == [-1, 1, -1]
