"""Problems and solvers in real JAX and PyTorch. `make test-frameworks` runs these."""

import jax
import pandas as pd
import pytest
import torch
from helpers import planned, snakemake, solved, spec, sphere, write_config

JAX = "import jax, jax.numpy as jnp\njax.config.update('jax_enable_x64', True)\n"
JAX_PROBLEM = """
    scales = jnp.linspace(0.5, 1, n)
    f = lambda x: 0.5 * jnp.sum(scales * x**2)
    return plgd.Problem(jax.jit(f), jax.jit(jax.grad(f)), jnp.ones(n), L=1)
"""
TORCH_PROBLEM = """
    torch.set_num_threads(2)
    torch.rand(500, 500) @ torch.rand(500, 500)  # starts its threads
    scales = torch.linspace(0.5, 1, n, dtype=torch.float64)
    f = lambda x: 0.5 * (scales * x**2).sum()
    gradient = lambda x: torch.func.grad(f)(torch.from_numpy(x)).numpy()
    return plgd.Problem(lambda x: f(torch.from_numpy(x)).item(), gradient, np.ones(n), L=1)
"""
NUMPY_PROBLEM = """
    scales = np.linspace(0.5, 1, n)
    return plgd.Problem(lambda x: 0.5 * scales @ x**2, lambda x: scales * x, np.ones(n), L=1)
"""


@pytest.mark.parametrize(
    ("body", "preamble"),
    [(JAX_PROBLEM, JAX), (TORCH_PROBLEM, "import torch\n")],
    ids=["jax", "torch"],
)
def test_a_study_equals_the_same_in_numpy(tmp_path, own, body, preamble):
    results = []
    for file, source in (("real.py", (body, "n", preamble)), ("plain.py", (NUMPY_PROBLEM, "n"))):
        problem = own(*source, file=file) | {"n": [5, 10]}
        experiment = {"problems": problem, "noise": sphere(1e-6), "solvers": ["constant", "adgd"]}
        top = {"seeds": 3, "settings_per_job": 2, "max_seconds": 20, "timing_share": 5}
        arguments = ["results/s/runs.csv", *write_config(tmp_path, **top, experiments=[experiment])]
        snakemake(tmp_path, *arguments)
        assert planned(tmp_path, *arguments) == {}
        results.append(pd.read_csv(tmp_path / arguments[0]))
    real, plain = results
    assert set(real["status"]) == {"converged"}
    assert real["calls"].equals(plain["calls"])
    assert real["grad_norm"].tolist() == pytest.approx(plain["grad_norm"].tolist(), rel=1e-6)
    assert "alone" not in set(real["timed"])


def test_jax_compiling_is_off_the_clock_even_inside_a_solver(own, tmp_path):
    body = """
        for _ in range(5): yield x
        def long(v):
            for k in range(1500): v = jnp.sin(v) + k
            return v
        started = time.perf_counter()
        yield np.asarray(jax.jit(long)(x))
        yield x, {"delta": 1e3 * (time.perf_counter() - started)}
    """
    for outcome in solved(spec("quadratic", sphere(0), own(body, preamble=JAX)), [0, 1]):
        with_compiling = outcome.record.noise_level
        assert 0 < outcome.record.time_ms < 0.2 * with_compiling


def test_torchs_own_generator_follows_the_seed(own):
    solver = own("yield x + torch.rand(x.size).numpy()", preamble="import torch\n")
    first, second, again = solved(spec("quadratic", sphere(0), solver), [0, 1, 0])
    assert first.record.f == again.record.f != second.record.f


def test_values_and_gradients_may_be_tensors():

    import plgd

    def both(x):
        x = torch.tensor(x, requires_grad=True)
        loss = ((x - 1) ** 2).sum()
        loss.backward()
        return loss, x.grad

    for fun in (both, jax.value_and_grad(lambda x: ((x - 1) ** 2).sum())):
        result = plgd.minimize(fun, [3.0, -2.0], jac=True)
        assert result.success
        assert abs(result.x - 1).max() < 1e-6
