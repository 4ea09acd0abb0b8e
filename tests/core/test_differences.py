"""Finite-difference gradients. The noise model that uses them is tested in tests/noise."""

import numpy as np
import pytest
import scipy.optimize

import plgd
from plgd._core.box import Box
from plgd._core.differences import reference_gradient

CENTRE, WEIGHTS = np.array([1.0, -2.0, 3.0]), np.array([1.0, 2.0, 4.0])


def fun(x):
    return 0.5 * WEIGHTS @ (x - CENTRE) ** 2


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_differences_suit_a_low_precision_function(kind):
    result = plgd.minimize(lambda x: float(fun(x.astype(kind)).astype(kind)), [0.3, 0.3, 0.3])
    np.testing.assert_allclose(result.x, CENTRE, atol=10 * np.sqrt(np.finfo(kind).eps))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("form", [None, "3-point"])
def test_differences_suit_noisy_values(seed, form):
    rng = np.random.default_rng(seed)
    result = plgd.minimize(
        lambda x: scipy.optimize.rosen(x) + 1e-6 * rng.normal(), [-1.2, 1], jac=form
    )
    # The least error of a forward difference is about 2√(noise·f''), and f'' is about 1000.
    assert np.linalg.norm(scipy.optimize.rosen_der(result.x)) < 3 * 2 * np.sqrt(1e-6 * 1000)
    assert "Finite differences" in result.message
    assert scipy.optimize.rosen(result.x) < 100 * result.gap_estimate < 0.01


def test_the_reference_gradient_stays_within_the_bounds():
    box = Box(lower=np.array([-5.0, 0.0, 2.0]), upper=np.array([5.0, 1.0, 2.0]))
    x = np.array([0.0, 1.0, 2.0])  # free, on a bound, and fixed

    def within_bounds(point):
        assert box.holds(point)
        return fun(point)

    g = reference_gradient(within_bounds, x, box, x)
    np.testing.assert_allclose(g, [-1, 6, 0], rtol=1e-4)
