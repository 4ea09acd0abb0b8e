"""The first row is taken as names or as data, and a doubtful one is asked about."""

import pytest

import plgd

BODY = "0.5,7,2.5\n1.5,8,0.5\n2.5,6,4.5\n"


@pytest.mark.parametrize("first", ["5,?,1.5", "5,,1.5", "5,NA,1.5", "5,9,1.5", "0,0,1.5"])
def test_a_first_row_of_data_is_kept_whatever_its_gaps(read, first):
    dataset = read(f"{first}\n{BODY}", "3", classes=False, ignore="2")
    assert dataset.labels.tolist() == [1.5, 2.5, 0.5, 4.5]


def test_a_first_row_that_ends_in_a_gap_is_no_title(read):
    dataset = read(f"5,9,\n{BODY}", "1", classes=False, ignore="3")
    assert dataset.labels.tolist() == [5, 0.5, 1.5, 2.5]


@pytest.mark.parametrize(
    "content",
    [
        "2019,2020,2021\n" + BODY,
        "400,410,420\n" + BODY,
        "400.5,402.5,404.6\n" + BODY,
        "0.1,31.5,125\n" + BODY,
        "0,1,2\n1,3,4\n2,2,7\n5,1,9\n",
        "5,oops,1\n" + BODY,
    ],
)
def test_a_doubtful_first_row_is_asked_about(read, content):
    options = {"label": "3", "classes": False, "ignore": "2" if "oops" in content else ""}
    with pytest.raises(plgd.InputError, match=r"row 1 could be a header or data.*with header"):
        read(content, **options)
    assert read(content, header=True, **options).labels.size == 3
    assert read(content, header=False, **options).labels.size == 4


def test_a_label_that_only_a_header_could_hold_settles_it(read):
    assert read("2019,2020,2021\n" + BODY, "2020", classes=False).labels.tolist() == [7, 8, 6]


def test_a_miscounted_label_that_the_first_row_holds_does_not_make_it_a_header(read):
    with pytest.raises(plgd.InputError, match="could be a header or data"):
        read("4,7,1.5\n" + BODY, "4", classes=False)


@pytest.mark.parametrize("date", ["05.01.2024", "2024-01-05"])
def test_a_first_row_with_a_date_and_an_empty_cell_is_no_title(read, date):
    content = f"{date};5;\n{date};1.5;7\n{date};2.5;3\n"
    dataset = read(content, "2", classes=False, ignore="1", drop_missing=True)
    assert "1 of 3 rows had a missing cell" in dataset.notes[1]


def test_a_date_above_dates_shows_that_the_row_is_data(read):
    content = "".join(f"0{day}.01.2024,{row}\n" for day, row in enumerate(BODY.splitlines(), 1))
    dataset = read("09.01.2024,400,410,420\n" + content, "4", classes=False, ignore="1")
    assert dataset.labels.tolist() == [420, 2.5, 0.5, 4.5]
