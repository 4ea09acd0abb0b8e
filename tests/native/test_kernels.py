"""The SIMD kernels, against NumPy to a few units in the last place."""

import numba
import numpy as np

from plgd._core import random, vectors
from plgd._native import scalar_math
from plgd._native.compiler import register_functions

RNG = np.random.default_rng(0)


def compiled(function):
    register_functions()
    return numba.njit(lambda *arguments: function(*arguments))


def assert_ulps(found, expected, most):
    assert (np.abs(found - expected) <= most * np.spacing(np.abs(expected))).all()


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
            assert_ulps(residual_gradient(upper, x, -y)[1], upper.T @ (upper @ x + y), 6)


def test_norm_neither_underflows_nor_overflows():
    for norm in (vectors.norm, compiled(vectors.norm)):
        for scale in (1e-300, 1e-160, 1, 1e160, 1e300):
            assert_ulps(norm(np.array([3.0, 4.0]) * scale), 5 * scale, 2)
        assert np.isnan(norm(np.array([1, np.nan])))
        assert norm(np.array([1, -np.inf])) == np.inf
