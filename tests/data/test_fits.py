"""`plgd solve` and `make_problem` fit the numbers that a person sees in an awkward file."""

import json

import numpy as np
import pytest

import plgd
from plgd._cli import main

CASES = {
    "timestamps": (
        "time,temp,y\n2024-01-05 08:00,3.5,41\n2024-01-05 09:00,4.5,44.5\n2024-01-05 10:00,6,43\n",
        "--label y --ignore time",
        [[3.5], [4.5], [6]],
        [41, 44.5, 43],
    ),
    "grouped numbers": (
        "rent;y\n1 200;30\n1 500;41\n2 100;52\n950;25\n",
        "--label y --encode",
        [[1200], [1500], [2100], [950]],
        [30, 41, 52, 25],
    ),
    "a level with a thousands mark": (
        'dose,y\n1,2.0\n1,2.2\n10,3.1\n"1,000",9.0\n"1,000",9.2\n',
        "--label y --encode dose",
        [[0, 0], [0, 0], [1, 0], [0, 1], [0, 1]],
        [2, 2.2, 3.1, 9, 9.2],
    ),
    "a format in capitals": (
        "2.5 1\t10\n4.5 2\t12\n4.0 3\t11\n7.0 5\t15\n",
        "--label 1 --format WHITESPACE",
        [[1, 10], [2, 12], [3, 11], [5, 15]],
        [2.5, 4.5, 4, 7],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_numpys(tmp_path, capsys, case):
    content, flags, features, labels = CASES[case]
    path = tmp_path / "table"
    path.write_text(content)
    command = ["solve", "least-squares", "--data", str(path), "--intercept", "--json"]
    assert main(command + flags.split()) == 0
    expected = np.linalg.lstsq(np.column_stack((features, np.ones(len(labels)))), labels)[0]
    np.testing.assert_allclose(json.loads(capsys.readouterr().out)["x"], expected, rtol=1e-6)


def test_format_is_a_parameter_of_the_problem(tmp_path):
    path = tmp_path / "table"
    path.write_text("1 01:25\n0 02:30\n")
    assert plgd.make_problem("least-squares", data=path, format="libsvm").x0.size == 2
    with pytest.raises(plgd.InputError, match="unknown format 'libsvn'; the nearest is 'libsvm'"):
        plgd.make_problem("least-squares", data=path, format="libsvn")
    with pytest.raises(plgd.InputError, match="format describes a data file"):
        plgd.make_problem("least-squares", format="csv")


def test_a_column_that_is_constant_but_for_rounding_gets_no_coefficient(tmp_path, capsys):
    rows = "1,1,2.1\n2,0.9999999999999999,3.8\n3,1,6.2\n4,1,7.9\n5,0.9999999999999999,9.7\n"
    (tmp_path / "d.csv").write_text("x,share,y\n" + rows)
    flags = ["--label", "y", "--intercept", "--scale", "--json"]
    assert main(["solve", "least-squares", "--data", str(tmp_path / "d.csv"), *flags]) == 0
    slope, intercept = np.polyfit(range(1, 6), [2.1, 3.8, 6.2, 7.9, 9.7], 1)
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx([slope, 0, intercept])
