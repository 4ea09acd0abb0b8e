"""Whatever was edited, interrupted and rerun before, a study ends with a fresh run's numbers."""

import os
import random
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import pandas as pd
import pytest
from helpers import due, numbers, snakemake, snakemake_command, study_in_process, write_config

import plgd
from plgd._cli import main

HISTORIES = int(os.environ.get("PLGD_HISTORIES", 2))
CODE = """# {comment}
import collections, os, time, numpy as np, plgd, helper
CALLS = collections.Counter()
def bowl():
    if not os.path.exists("m.txt"): np.savetxt("m.txt", [1, 1])
    c = np.loadtxt("c.txt") * np.loadtxt("m.txt")
    return plgd.Problem(lambda x: (x - c) @ (x - c) / 2, lambda x: x - c, 0 * c, f_star=0)
def gd(oracle, x, copy):
    for _ in range(3):
        CALLS["gd"] += 1
        time.sleep(0.01)
        yield (x := x - {step} * helper.FACTOR / CALLS["gd"] * oracle.gradient(x))
    print(file=open("solved", "a"), flush=True)
def baseline(oracle, x):
    yield x / {baseline}
"""
CHOICES = {
    "comment": ["one", "two"],
    "step": [0.1, 0.2],
    "baseline": [2, 3],
    "factor": [1, 2, 3],
    "data": [1, 2, 3],
    "seeds": [2, 3, 5],
    "copies": [[1, 2], [1, 2, 3]],
    "settings_per_job": [1, 2],
}
ARGUMENTS = ["summarize", "--configfile", "study.yaml", "--rerun-incomplete", "--nolock"]


def save(folder, state, changed=CHOICES):
    """Writes the files that hold the changed values, and returns the config."""
    texts = {
        ("comment", "step", "baseline"): ("history.py", CODE.format(**state)),
        ("factor",): ("helper.py", f"FACTOR = {state['factor']}"),
        ("data",): ("c.txt", f"{state['data']} {state['data']}"),
    }
    for keys, (name, text) in texts.items():
        if set(keys) & set(changed):
            (folder / name).write_text(text)
    shutil.rmtree(folder / "__pycache__", ignore_errors=True)  # Python's cache goes by seconds.
    solvers = {"name": "gd", "file": "history.py", "copy": state["copies"]}
    config = {key: state[key] for key in ("seeds", "settings_per_job")}
    config["experiments"] = [
        {"problems": {"name": "bowl", "file": "history.py"}, "solvers": solvers}
    ]
    write_config(folder, **config, timing_share=0, seeds_per_job=3)
    return config


def kill_snakemake(folder, rng):
    """Ends it with all its jobs, just after some runs or traces have been written."""
    pattern = f"results/s/traces/**/{rng.choice(['.*.journal', '*.parquet'])}"
    started, quiet = time.time(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = snakemake_command(*ARGUMENTS, "--cores", "1")
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **quiet) as process:
        while process.poll() is None:
            with suppress(FileNotFoundError):
                if any(path.stat().st_mtime > started for path in folder.glob(pattern)):
                    os.killpg(process.pid, signal.SIGKILL)
                    break
            time.sleep(0.005)


def damage(folder, rng):
    paths = sorted(folder.glob(rng.choice(["results/s/*.csv", "results/s/traces/**/*.parquet"])))
    for path in rng.sample(paths, min(len(paths), 1)):
        path.write_bytes(path.read_bytes()[: rng.randrange(path.stat().st_size or 1)])


def an_edit_is_undone(folder, state):
    save(folder, state | {"step": "typo"}, ["step"])
    snakemake(folder, *ARGUMENTS)
    save(folder, state, ["step"])


def data_goes_missing_and_returns(folder, state):
    (folder / "c.txt").unlink()
    snakemake(folder, *ARGUMENTS)
    save(folder, state, ["data"])


def another_function_is_edited(folder, state):
    save(folder, state | {"baseline": 7}, ["baseline"])


def a_user_adds_a_file(folder, state):
    (folder / "results/s/tables").mkdir(exist_ok=True)
    (folder / USERS_TABLE).write_text("mine")
    assert main(["report", "results/s"]) == 0


USERS_TABLE = "results/s/tables/table2.tex"
# After each of these, a finished study is whole again without solving anything.
HARMLESS = [
    an_edit_is_undone,
    another_function_is_edited,
    data_goes_missing_and_returns,
    a_user_adds_a_file,
]


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_a_history_of_edits_interruptions_and_reruns(workdir, monkeypatch, seed):
    monkeypatch.chdir(workdir)
    rng, state = random.Random(seed), {key: values[0] for key, values in CHOICES.items()}
    save(workdir, state)
    for is_killed in [False, *rng.sample([True, True, False], 3)]:
        if is_killed:
            kill_snakemake(workdir, rng)
        else:
            snakemake(workdir, *ARGUMENTS)
        # All runs are alike, so whatever can be read at any time must have one value.
        with suppress(plgd.InputError):
            steps = plgd.read_study("results/s").steps
            assert (steps.groupby("step")["f"].nunique() == 1).all()
        changed = rng.sample(list(CHOICES), 2)
        state |= {key: rng.choice([v for v in CHOICES[key] if v != state[key]]) for key in changed}
        config = save(workdir, state, changed)
        if rng.random() < 0.3:
            damage(workdir, rng)

    snakemake(workdir, *ARGUMENTS)
    solved = (workdir / "solved").read_text()
    # Two histories in a row meet all of them.
    events = rng.sample(HARMLESS[:2] if seed % 2 else HARMLESS[2:], 2) + rng.sample(
        HARMLESS, seed > 1
    )
    for event in events:
        event(workdir, state)
    snakemake(workdir, *ARGUMENTS)
    assert (workdir / "solved").read_text() == solved
    assert (workdir / USERS_TABLE).exists() == (a_user_adds_a_file in events)
    assert due(workdir) == {"report": 1}
    found = numbers(workdir / "results/s")
    pd.testing.assert_frame_equal(found, numbers(study_in_process(workdir / "fresh", config)))
    step = state["step"] * state["factor"]
    f = (state["data"] * (1 - step) * (1 - step / 2) * (1 - step / 3)) ** 2
    assert found["f"].astype(float).tolist() == pytest.approx([f] * len(found))
