"""Each problem has its own random numbers, and the names of files have no part in them."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import run, sphere, study_in_process

import plgd

CODE = """import numpy as np, plgd
def bowl(kind="a", k=0, path="", rng=None):
    path and np.loadtxt(path)
    noisy = lambda x, rng: x + rng.standard_normal(2)
    shown = {"drawn": lambda x, drawn=rng.random(): drawn}
    return plgd.Problem(
        lambda x: x @ x, lambda x: 2 * x, np.ones(2), f_star=0, inexact_jac=noisy, metrics=shown
    )
other = bowl
def first(oracle, x, rng):
    yield x, {"error": (oracle.gradient(x) - x)[0], "own": rng.random(), "all": np.random.rand()}
"""
DRAWS = ["f", "drawn", "error", "own", "all"]
BOWL = {"name": "bowl", "file": "u.py"}


@pytest.fixture
def draws(workdir, monkeypatch):
    """Gives the start, the data, the noise and the solver's draws, with a row for each problem."""
    monkeypatch.chdir(workdir)
    files = {"u.py": CODE, "v.py": CODE, "one.txt": "1", "uno.txt": "1", "two.txt": "2"}
    for name, text in files.items():
        Path(name).write_text(text)

    def of(*problems, file="u.py"):
        experiment = {"problems": list(problems), "solvers": {"name": "first", "file": file}}
        config = {"seeds": 1, "start_spread": 0.5, "experiments": [experiment]}
        steps = plgd.read_study(study_in_process(Path("s"), config)).steps
        return steps.query("step == 1")[DRAWS].reset_index(drop=True)

    return of


def test_different_problems_share_no_draw(draws):
    found = draws(
        BOWL,
        BOWL | {"name": "other"},
        BOWL | {"kind": ["b", "c"], "different_problems": "kind"},
        BOWL | {"k": [1, 2], "different_problems": "k"},
        BOWL | {"path": ["one.txt", "two.txt"]},
        BOWL | {"file": "v.py"},
    )
    assert found.nunique().tolist() == [9] * len(DRAWS)


def test_variants_share_their_start_and_their_data(draws):
    assert draws(BOWL | {"k": [1, 2]}).nunique().tolist() == [1, 1, 2, 2, 2]


def test_renaming_a_file_changes_no_number(draws):
    renamed = draws(BOWL | {"path": "uno.txt", "file": "v.py"}, file="v.py")
    pd.testing.assert_frame_equal(draws(BOWL | {"path": "one.txt"}), renamed)


def test_a_table_is_known_by_its_numbers(tmp_path):
    def draws_on(name, text):
        (tmp_path / name).write_text(text)
        problem = {"name": "least-squares", "data": str(tmp_path / name), "label": "y"}
        noisy = run(problem, sphere(1e6), {"name": "constant", "L": 1, "delta": 0}, max_steps=1)
        return run(problem | {"start_spread": 1}, sphere(0), "cg", max_steps=0)[0].f, noisy[0].f

    first = draws_on("a.csv", "u,v,y\n1,0,1\n0,2,1\n")
    assert first == draws_on("b.txt", "u;v;y\r\n1;0;1\r\n0;2;1\r\n")
    same_function = draws_on("c.csv", "u,v,y\n0,2,1\n1,0,1\n")
    assert all(one != pytest.approx(other) for one, other in zip(first, same_function, strict=True))
