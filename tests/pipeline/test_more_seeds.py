"""A change of the seeds keeps every finished run."""

import pandas as pd
import pytest
from helpers import batches_of, numbers, sphere, study_in_process

import plgd
from plgd._pipeline import solving

# A job's log has a heading for each run that printed or raised.
SOLVER = """
    if rng.random() < 0.3: raise ValueError("unlucky")
    for k in range(4):
        if k == 3: print("SOLVED")
        oracle.charge(bits=FACTOR)
        x = x - oracle.gradient(x)
        yield x, {"size": abs(x).max()}
"""


@pytest.fixture
def config(own):
    def made(seeds, factor=1):
        solver = own(SOLVER, "oracle, x, rng", f"FACTOR = {factor}\n")
        experiment = {"problems": {"name": "quadratic", "n": 4}, "noise": sphere(0.1)}
        return {"seeds": seeds, "keep_x": True, "experiments": [experiment | {"solvers": solver}]}

    return made


def seeds_solved(capsys):
    lines = capsys.readouterr().err.splitlines()
    return [int(line.split()[2][:-1]) for line in lines if line.startswith("--- seed")]


@pytest.mark.parametrize(("before", "after"), [(6, 11), (6, 14), ([2, 5], 7), (9, 4)])
def test_only_the_new_seeds_are_solved(tmp_path, config, capsys, before, after):
    study_in_process(tmp_path / "s", config(before))
    had = seeds_solved(capsys)
    study_in_process(tmp_path / "s", config(after))
    assert had and seeds_solved(capsys) == [seed for seed in range(after) if seed not in had]
    study_in_process(tmp_path / "fresh", config(after))
    pd.testing.assert_frame_equal(numbers(tmp_path / "s"), numbers(tmp_path / "fresh"))
    kept, fresh = (plgd.read_study(tmp_path / name) for name in ("s", "fresh"))
    pd.testing.assert_frame_equal(*(s.steps.drop(columns="time_ms") for s in (kept, fresh)))
    pd.testing.assert_frame_equal(kept.points, fresh.points)


def test_runs_of_other_code_are_not_kept(tmp_path, config, capsys):
    study_in_process(tmp_path, config(3))
    seeds_solved(capsys)
    study_in_process(tmp_path, config(4, factor=20))
    assert seeds_solved(capsys) == [0, 1, 2, 3]


def test_the_runs_of_an_interrupted_batch_are_kept_too(tmp_path, config, capsys, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(solving, "write_trace", lambda *_: 1 / 0)
        solving.make_traces(tmp_path, batches_of(config(3) | {"compiled": False}))
    seeds_solved(capsys)
    study_in_process(tmp_path, config(5))
    assert seeds_solved(capsys) == [3, 4]
