import json
import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from helpers import PLGD, ROOT, write_config

import plgd
from plgd._cli import main
from plgd._spec.part import BUILT_IN


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((80, 3)) * [1, 10, 1000], columns=["a", "b c", "d"])
    frame["the label"] = np.where(frame["a"] + rng.standard_normal(80) > 0, "yes", "no")
    frame.to_csv("my data.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    return frame


def solve(capsys, *arguments):
    code = main(["solve", *arguments, "--data", "my data.csv", "--json"])
    return code, json.loads(capsys.readouterr().out)


def test_logistic_on_a_file_matches_scipy(table, capsys):
    code, result = solve(capsys, "logistic", "--label", "the label", "--trace", "out/t.parquet")
    signed = table.iloc[:, :3].to_numpy() * np.where(table["the label"] == "yes", 1, -1)[:, None]
    scale = signed.std(axis=0)
    best = scipy.optimize.minimize(lambda x: np.logaddexp(0, -signed / scale @ x).mean(), [0, 0, 0])
    assert code == 0
    assert result["success"]
    assert result["fun"] == pytest.approx(best.fun, abs=1e-9)
    np.testing.assert_allclose(result["x"] * scale, best.x, atol=1e-4)
    assert plgd.minimize(lambda x: x @ x, [1]).keys() - {"hess_inv"} <= result.keys()
    assert plgd.read_trace("out/t.parquet")["f"].iloc[-1] == result["fun"]


def test_least_squares_on_a_file_matches_lstsq(table, capsys):
    _, result = solve(
        capsys, "least-squares", "--label", "a", "--ignore", "the label", "--intercept"
    )
    x, squares, *_ = np.linalg.lstsq(table[["b c", "d"]].assign(one=1), table["a"])
    assert result["features"] == ["b c", "d", "(intercept)"]
    np.testing.assert_allclose(result["x"], x, rtol=1e-6)
    assert result["fun"] == pytest.approx(squares[0] / 160)


def test_separable_data_are_reported(table, capsys):
    table.assign(**{"the label": table["a"] > 0}).to_csv("my data.csv", index=False)
    code, result = solve(capsys, "logistic", "--label", "the label")
    assert code == 1
    assert not result["success"]
    assert "separable" in result["message"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "logistc"], "nearest is 'logistic'"),
        (["solve", "logistic", "--data", "my data.csv"], "choices: a, b c, d, the label"),
        (["solve", "logistic", "--data", "."], "not a regular file"),
        (["solve", "logistic", "--data", ""], "data"),
        (["solve", "trig", "--data", "my data.csv"], "takes no data file"),
        (["solve", "trig", "--set", "m"], "KEY=VALUE"),
        (["solve", "trig", "--delta", "-1"], "delta must be at least 0"),
        (["solve", "rosenbrock", "--method", "constant"], "--option L="),
        (["solve", "trig", "--trace", "my data.csv"], "is not a trace"),
        (["check", "absent.yaml"], "there is no file"),
        (["report", "."], "has no study.json"),
        (["init", "my data.csv"], "is a file"),
    ],
)
def test_bad_input_gets_one_line(table, capsys, arguments, message):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_check_reads_the_data(table, capsys):
    problem = {"name": "logistic", "data": "my data.csv", "label": "labl"}
    write_config(Path(), experiments=[{"problems": problem, "solvers": "cg"}])
    assert main(["check", "study.yaml"]) == 2
    assert "the nearest is 'the label'" in capsys.readouterr().err


def test_list_shows_every_part_with_its_parameters(capsys):
    assert main(["list"]) == 0
    printed = capsys.readouterr().out
    assert all(f"  {name}: " in printed for parts in BUILT_IN.values() for name in parts)
    assert "stop_factor" in printed


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/smoke.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "config/smoke.yaml").read_text() == "mine"
    for name in ("config/config.yaml", "workflow/profiles/slurm/config.yaml"):
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()


def test_long_work_shows_progress_on_a_terminal_only():
    endless = ["--method", "constant", "--delta", "1", "--option", "stop_factor=0"]
    command = [*PLGD, "solve", "trig", *endless, "--max-steps", "1e9", "--max-seconds", "1.5"]
    screen, terminal = pty.openpty()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal)
    os.set_blocking(screen, False)
    assert b"step " in os.read(screen, 4096)
    for descriptor in (screen, terminal):
        os.close(descriptor)
    assert subprocess.run(command, capture_output=True).stderr == b""
