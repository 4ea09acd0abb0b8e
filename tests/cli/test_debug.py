"""`plgd debug`."""

import json
import subprocess

import pytest
from helpers import PLGD

from plgd._cli import main

BODY = """
    for k in range(2):
        x = x - step * oracle.gradient(x)
        print("at step", k)
        yield x
    {}
"""


def config(folder, solver):
    experiment = {
        "problems": {"name": "quadratic", "mu": [0.1, 0.9]},
        "solvers": ["cg", solver | {"step": [0.5, 1]}],
    }
    (folder / "s.yaml").write_text(json.dumps({"experiments": [experiment]}))
    return str(folder / "s.yaml")


@pytest.mark.parametrize(
    ("line", "flags", "code"), [("breakpoint(); pass", [], 0), ("1 / 0", ["--pdb"], 1)]
)
def test_a_debugger_and_print_work(tmp_path, own, line, flags, code):
    path = config(tmp_path, own(BODY.format(line), "oracle, x, step"))
    command = [
        *PLGD,
        "debug",
        path,
        "--solver",
        "step=1",
        "--setting",
        "mu=0.9",
        "--seed",
        "3",
        *flags,
    ]
    done = subprocess.run(
        command, input="p step * 700 + k\nc\n", capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == code, done.stderr
    assert "Running mine step=1 on quadratic mu=0.9, no added noise, with seed 3." in done.stdout
    assert done.stdout.count("at step 0") == 1
    assert "(Pdb) 701" in done.stdout
    assert ("my file.py" in done.stderr and "ZeroDivisionError" in done.stderr) == bool(code)
    assert not (tmp_path / "results").exists()


def test_a_name_that_matches_nothing_lists_those_that_there_are(tmp_path, own, capsys):
    assert (
        main(["debug", config(tmp_path, own("yield x", "oracle, x, step")), "--solver", "adam"])
        == 2
    )
    assert "There are: cg; mine step=0.5; mine step=1" in capsys.readouterr().err


def test_a_whole_word_is_preferred_to_the_start_of_a_longer_one(tmp_path, capsys):
    experiment = {"problems": {"name": "quadratic", "mu": [0.15, 0.1]}, "solvers": "cg"}
    (tmp_path / "s.yaml").write_text(json.dumps({"experiments": [experiment]}))
    assert main(["debug", str(tmp_path / "s.yaml"), "--setting", "mu=0.1"]) == 0
    assert "on quadratic mu=0.1," in capsys.readouterr().out


def test_a_run_of_built_in_parts_does_not_load_an_earlier_runs_file(tmp_path, own):
    solver = own("LEFT.append(1); yield x", "oracle, x, step", preamble="LEFT = []\n")
    assert main(["debug", config(tmp_path, solver)]) == 0
    (tmp_path / "my file.py").unlink()
    experiment = {"problems": "quadratic", "solvers": "cg"}
    (tmp_path / "s.yaml").write_text(json.dumps({"experiments": [experiment]}))
    assert main(["debug", str(tmp_path / "s.yaml")]) == 0
