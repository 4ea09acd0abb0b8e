"""Compiled code against the plain Python that it stands for."""

import os
import signal
import subprocess
import sys
import time

import numba
import numpy as np
import psutil
import pytest
from helpers import PLGD, SMALL, run, solve_command, sphere

from plgd._core import random, vectors
from plgd._core.capabilities import capabilities_of
from plgd._native import scalar_math
from plgd._native.compiler import register_functions
from plgd._noise import NOISE_MODELS
from plgd._problems import PROBLEMS
from plgd._solvers import SOLVERS

RNG = np.random.default_rng(0)


def compilable(parts):
    return [name for name, cls in parts.items() if capabilities_of(cls).compiles]


CASES = [
    *(("trig", "sphere", solver) for solver in compilable(SOLVERS)),
    *((name, "sphere", "adaptive-l") for name in compilable(PROBLEMS) if name != "trig"),
    *(("trig", name, "adaptive-l") for name in compilable(NOISE_MODELS) if name != "sphere"),
]


def compiled(function):
    register_functions()
    return numba.njit(lambda *arguments: function(*arguments))


def assert_ulps(found, expected, most):
    assert (np.abs(found - expected) <= most * np.spacing(np.abs(expected))).all()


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
        assert plain[key] == fast[key]
    columns = plain_trace.columns.drop("time_ms")
    np.testing.assert_allclose(fast_trace[columns], plain_trace[columns], rtol=1e-6, atol=1e-10)


def test_compiled_code_still_sees_overflow():
    record, _ = run("quadratic", sphere(1e-3), {"name": "constant", "L": 0.01}, compiled=True)
    assert record["status"] == "diverged"
    assert record["iterations"] < 200


def test_sine_and_cosine():
    function = compiled(vectors.sin_and_cos)
    near_zeros = np.arange(-600_000, 600_000, 7) * (np.pi / 2)
    for x in (*(RNG.uniform(-r, r, 20_001) for r in (1e-8, 1, 50, 1e6, 1e18)), near_zeros):
        assert_ulps(function(x), vectors.sin_and_cos(x), 3)
    assert np.isnan(function(np.array([np.nan, 1.0]))[::2]).all()
    assert np.isnan(function(np.array([np.inf, -np.inf]))).all()


def test_sigmoid_and_softplus():
    sigmoid, softplus_sum = compiled(vectors.sigmoid), compiled(vectors.softplus_sum)
    x = np.concatenate(
        [RNG.uniform(-r, r, 3001) for r in (1e-6, 2, 40, 800)] + [[0, 1e300, -1e300]]
    )
    assert_ulps(sigmoid(x), vectors.sigmoid(x), 4)
    assert_ulps(np.array([softplus_sum(one) for one in x[:, None]]), np.logaddexp(0, x), 4)
    assert_ulps(softplus_sum(x[:-3]), vectors.softplus_sum(x[:-3]), 4)
    assert np.isnan([sigmoid(np.array([np.nan]))[0], softplus_sum(np.array([np.nan]))]).all()


def test_logarithm_and_random_draws():
    x = np.concatenate((RNG.uniform(0, 1, 5000), 10 ** RNG.uniform(-17, 0, 5000), [1 - 2**-53]))
    assert_ulps(np.vectorize(compiled(scalar_math.log))(x), np.log(x), 3)
    np.testing.assert_array_equal(
        compiled(random.uniforms)(5, 10**12, 999), random.uniforms(5, 10**12, 999)
    )
    normals = compiled(random.normals)
    for n in (1, 2, 7, 20_001):
        assert_ulps(normals(2**59, 3, n), random.normals(2**59, 3, n), 6)


def test_products_of_every_shape():
    names = ("dot", "times", "transposed_times", "residual_gradient")
    dot, times, transposed_times, residual_gradient = (compiled(getattr(vectors, n)) for n in names)
    for rows in (0, 1, 2, 3, 4, 5, 9, 16):
        for columns in (1, 7, 8, 9, 31, 64, 100):
            # Positive entries, so that nothing cancels and ulps are the right measure.
            matrix, x, y = RNG.random((rows, columns)), RNG.random(columns), RNG.random(rows)
            assert_ulps(dot(x, x), x @ x, 4)
            assert_ulps(times(matrix, x), matrix @ x, 4)
            assert_ulps(transposed_times(matrix, y), y @ matrix, 4)
            upper = np.triu(matrix)
            assert_ulps(residual_gradient(upper, x, -y), upper.T @ (upper @ x + y), 6)


def test_norm_neither_underflows_nor_overflows():
    for norm in (vectors.norm, compiled(vectors.norm)):
        for scale in (1e-300, 1e-160, 1, 1e160, 1e300):
            assert_ulps(norm(np.array([3.0, 4.0]) * scale), 5 * scale, 2)
        assert np.isnan(norm(np.array([1, np.nan])))
        assert norm(np.array([1, -np.inf])) == np.inf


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
    assert record["status"] == "max_seconds"
    assert trace["step"].iloc[[0, 199, -1]].tolist() == [0, 199, record["iterations"]]
    assert len(trace) < 4000 < record["iterations"]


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


def compiling(cache, **environment):
    """A process that gets one problem's code ready."""
    code = (
        "from plgd._core.contracts import Objective;"
        "from plgd._native.cache import method_table;"
        "from plgd._problems.quadratic import Quadratic;"
        "assert all(method_table(Quadratic, Objective))"
    )
    settings = os.environ | {"PLGD_CACHE_DIR": str(cache), "NUMBA_DEBUG_CACHE": "1"} | environment
    return subprocess.Popen([sys.executable, "-c", code], env=settings, stdout=subprocess.PIPE)


def saved(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    return printed.count(b"data saved")


def test_jobs_that_start_together_share_a_cache_that_other_cpus_do_not(tmp_path):
    assert sum(map(saved, [compiling(tmp_path) for _ in range(3)])) == 2  # value and gradient
    assert saved(compiling(tmp_path, NUMBA_CPU_NAME="generic")) == 2
    assert len(list(tmp_path.iterdir())) == 2


def test_a_damaged_cache_heals(tmp_path):
    saved(compiling(tmp_path))
    next(tmp_path.glob("*/*value*/*/*.nbi")).write_bytes(b"")
    data = next(tmp_path.glob("*/*gradient*/*/*.nbc"))
    data.write_bytes(data.read_bytes()[:500])
    assert [saved(compiling(tmp_path)) for _ in range(2)] == [2, 0]


def test_a_job_imports_only_what_it_needs(tmp_path):
    run("quadratic", sphere(1), "constant", compiled=True)  # fills the cache
    command = solve_command(tmp_path, ENDLESS | {"max_calls": 10})
    command = [PLGD[0], "-X", "importtime", *command[1:]]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "numba" in imported
    assert not {"pandas", "matplotlib", "snakemake", "scipy.linalg"} & set(imported)
