"""Compiled code against the plain Python that it stands for."""

import gc
import signal
import subprocess
import time
import weakref

import numpy as np
import psutil
import pytest
from helpers import PLGD, SMALL, run, solve_command, spec, sphere, study_in_process

import plgd
from plgd._core.capabilities import capabilities_of
from plgd._noise import NOISE_MODELS
from plgd._problems import PROBLEMS
from plgd._run.builder import RunBuilder
from plgd._solvers import SOLVERS
from plgd._store.trace import read_footer


def compilable(parts):
    return [name for name, cls in parts.items() if capabilities_of(cls).compiles]


CASES = [
    *(("trig", "sphere", solver) for solver in compilable(SOLVERS)),
    *((name, "sphere", "adaptive-l") for name in compilable(PROBLEMS) if name != "trig"),
    *(("trig", name, "adaptive-l") for name in compilable(NOISE_MODELS) if name != "sphere"),
]


@pytest.mark.parametrize(("problem", "noise", "solver"), CASES)
def test_both_paths_give_the_same_iterates(problem, noise, solver):
    extra = {"finite-differences": {"step": 1e-3}, "value": {"value_delta": 1e-6}}.get(noise, {})
    # A low floor, because near the floor it is rounding that decides Algorithm 2's steps.
    level = {"delta": 1e-5} if hasattr(NOISE_MODELS[noise], "delta_share") else extra
    setting = {"name": problem, **SMALL[problem]}, {"name": noise, **level}, solver
    (plain, plain_trace), (fast, fast_trace) = (
        run(*setting, max_steps=25, compiled=mode) for mode in (False, True)
    )
    for key in ("status", "iterations", "f_evals", "grad_evals"):
        assert getattr(plain, key) == getattr(fast, key)
    columns = plain_trace.columns.drop("time_ms")
    np.testing.assert_allclose(fast_trace[columns], plain_trace[columns], rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize(("problem", "noise"), dict.fromkeys(case[:2] for case in CASES))
def test_a_python_solver_gets_the_same_answers_from_compiled_parts(problem, noise):
    extra = {"finite-differences": {"step": 1e-3}, "value": {"value_delta": 1e-6}}.get(noise, {})
    level = {"delta": 1e-5} if hasattr(NOISE_MODELS[noise], "delta_share") else extra
    setting = {"name": problem, **SMALL[problem]}, {"name": noise, **level}, "l-bfgs-b"
    plain, fast = (
        RunBuilder(spec(*setting, max_steps=1000, compiled=mode)).build_run(0, traced=True)
        for mode in (False, True)
    )
    assert [type(own.case.answers).__name__ == "CompiledObjective" for own in (plain, fast)] == [
        0,
        1,
    ]
    for x in np.random.default_rng(0).normal(size=(3, 2 * plain.case.start.size))[:, ::2]:
        assert fast.oracle.value(x) == pytest.approx(plain.oracle.value(x), rel=1e-12)
        g = plain.oracle.gradient(x)
        assert np.linalg.norm(fast.oracle.gradient(x) - g) <= 1e-9 * np.linalg.norm(g)


def test_only_long_runs_of_an_own_solver_use_the_compiler(tmp_path, own):
    body = """
        for _ in range(20):
            yield (x := x - oracle.gradient(x)), {"compiler": "numba" in __import__("sys").modules}
    """
    experiment = {"problems": "quadratic", "noise": sphere(0.1), "solvers": own(body)}
    ends = []
    for steps in (999, 1000):
        top = {"seeds": 1, "max_steps": steps, "compiled": True, "experiments": [experiment]}
        study = plgd.read_study(study_in_process(folder := tmp_path / str(steps), top))
        assert study.steps["compiler"].iloc[-1] == (steps == 1000)
        (trace,) = folder.glob("traces/**/*.parquet")
        assert not read_footer(trace).origin.files  # The compile cache is no input of the solver.
        ends.append(study.runs["f"].item())
    assert ends[0] == pytest.approx(ends[1], rel=1e-12)


def test_compiled_code_still_sees_overflow():
    record, _ = run("quadratic", sphere(1e-3), {"name": "constant", "L": 0.01}, compiled=True)
    assert record.status == "diverged"
    assert record.iterations < 200


ENDLESS = {
    "problems": "quadratic",
    "noise": sphere(1),
    "solvers": {"name": "constant", "stop_factor": 0},
    "max_steps": 10**12,
}


def test_a_compiled_run_keeps_its_time_budget_and_a_small_trace():
    solver = {"name": "constant", "stop_factor": 0}
    record, trace = run(
        "quadratic", sphere(1), solver, compiled=True, max_steps=10**12, max_seconds=0.2
    )
    assert record.status == "max_seconds"
    assert trace["step"].iloc[[0, 199, -1]].tolist() == [0, 199, record.iterations]
    assert len(trace) < 4000 < record.iterations


def test_a_compiled_run_frees_its_arrays_without_the_garbage_collector():
    builder = RunBuilder(spec("quadratic", sphere(1e-3), "constant", compiled=True, max_steps=5))
    one = builder.build_run(0, traced=True)
    gc.disable()
    try:
        one.start()
        monitor = weakref.ref(one.monitor)
        del one
        assert monitor() is None
    finally:
        gc.enable()


def test_ctrl_c_stops_a_compiled_solve_and_leaves_no_file(tmp_path):
    run("quadratic", sphere(1), "constant", compiled=True)  # so that the signal finds it solving
    with subprocess.Popen(
        solve_command(tmp_path, ENDLESS),
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with SIGINT ignored, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while sum(psutil.Process(process.pid).cpu_times()[:2]) < 4:
                assert process.poll() is None
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[1] == "plgd: interrupted\n"
        finally:
            process.kill()
    assert process.returncode == 130
    assert not (tmp_path / "out").exists()


def test_a_job_imports_only_what_it_needs(tmp_path):
    run("quadratic", sphere(1), "constant", compiled=True)  # fills the cache
    command = solve_command(tmp_path, ENDLESS | {"max_calls": 10})
    command = [PLGD[0], "-X", "importtime", *command[1:]]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "numba" in imported
    assert not {"pandas", "matplotlib", "snakemake", "scipy.linalg"} & set(imported)
