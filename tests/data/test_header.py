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
    options = {"label": "3", "classes": False, "ignore": "2" * ("oops" in content)}
    with pytest.raises(plgd.InputError, match=r"row 1 could be a header or data.*with header"):
        read(content, **options)
    assert [read(content, header=h, **options).labels.size for h in (True, False)] == [3, 4]


def test_a_label_that_only_a_header_could_hold_settles_it(read):
    assert read("2019,2020,2021\n" + BODY, "2020", classes=False).labels.tolist() == [7, 8, 6]
