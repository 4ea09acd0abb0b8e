"""The default method's parts, each alone and against a closed form."""

import numpy as np
import pytest

from plgd._core.box import as_box
from plgd._solvers.default import noise, stop
from plgd._solvers.default.differences import Differences
from plgd._solvers.default.metric import Metric
from plgd._solvers.default.scales import measure_curvatures
from plgd._solvers.default.search import Search
from plgd._solvers.default.site import Point, Site
from plgd._solvers.default.state import State


class Oracle:
    def __init__(self, value, gradient=None):
        self.value, self.gradient = value, gradient


def state_at(x, value, gradient=None):
    state = State(Site(Oracle(value, gradient), None), x, value(x), memory=3)
    state.here = state.here._replace(g=gradient(x) if gradient else 0 * x)
    return state


def line_at(value, x, step):
    state = state_at(np.array([x]), value)
    return noise.measure_values(state.site, state.here, np.array([step]), span=1.0)


def test_the_metric_is_the_bfgs_update_of_its_newest_pairs():
    rng = np.random.default_rng(0)
    steps, g, diagonal = rng.standard_normal((11, 6)), rng.standard_normal(6), rng.uniform(1, 9, 6)
    changes, metric = steps * rng.uniform(1, 5, (11, 6)), Metric(diagonal, memory=3)
    for count, (s, y) in enumerate(zip(steps, changes, strict=True)):
        if count == 7:
            metric.restart(diagonal)
        metric.remember(s, y)
        H = np.diag(diagonal) * (s @ y) / (y * diagonal @ y)
        for i in range(max(count - 2, 7 if count >= 7 else 0), count + 1):
            curvature = steps[i] @ changes[i]
            V = np.eye(6) - np.outer(changes[i], steps[i]) / curvature
            H = V.T @ H @ V + np.outer(steps[i], steps[i]) / curvature
        assert metric.times(g) == pytest.approx(H @ g)


def test_a_step_in_a_box_descends_and_stays_inside():
    rng, box = np.random.default_rng(0), as_box([(0, 1)] * 5, 5)
    for _ in range(200):
        metric, root = Metric(np.ones(5), memory=5), rng.standard_normal((5, 5))
        for s in rng.standard_normal((5, 5)):
            metric.remember(s, root @ root.T @ s)
        x, g = box.clip(rng.uniform(-0.5, 1.5, 5)), rng.standard_normal(5)
        d = metric.descent(x, g, box)
        np.testing.assert_allclose(box.clip(x + d), x + d, atol=1e-9)
        assert g @ d < 0 or not box.projected(x, g).any()


@pytest.mark.parametrize("n", [5, 200])
@np.errstate(all="ignore")
def test_curvatures_are_found_in_any_units(n):
    rng = np.random.default_rng(n)
    root, units = rng.standard_normal((n, 3 * n)), 10 ** rng.uniform(-6, 6, n)
    H = units[:, None] * (root @ root.T / (3 * n)) * units
    centre = rng.standard_normal(n) / units
    state = state_at(
        np.zeros(n), lambda x: (x - centre) @ H @ (x - centre) / 2, lambda x: H @ (x - centre)
    )
    ratios = measure_curvatures(state, np.zeros(n)) / np.diag(H)
    assert ratios.max() < (1.001 if n == 5 else 30) * ratios.min()


@pytest.mark.parametrize("deviation", [1e-9, 1e-4])
def test_the_values_noise_is_measured_though_they_repeat(deviation):
    def value(x):
        return np.exp(x).sum() + deviation * np.random.default_rng(x.view(np.uint64)).normal()

    lines = [line_at(value, x, 1e-6) for x in np.linspace(0, 1, 40)]
    assert np.sqrt(np.mean([line.noise**2 for line in lines])) == pytest.approx(deviation, rel=0.25)


def test_a_smooth_function_shows_its_slope_and_no_noise():
    line = line_at(lambda x: np.exp(x[0]), 1.0, 3e-6)
    assert line.noise < 1e-14
    assert line.error_of(np.exp([1.0])) == 0
    assert line.error_of(np.exp([1.0]) + 1e-3) == pytest.approx(3e-9, rel=0.01, abs=0)


@np.errstate(all="ignore")
def test_each_variable_gets_its_own_step():
    units = np.array([1e-6, 1.0, 1e6])
    state = state_at(np.zeros(3), lambda x: np.exp(x * units).sum())
    differences = Differences(state.site, 3, central=False, relative_step=0.0)
    np.testing.assert_allclose(differences.choose_steps(state), units, rtol=1e-9)
    np.testing.assert_allclose(
        differences.gradient(0.1 / units, 3 * np.exp(0.1)), units * np.exp(0.1), rtol=1e-6
    )


@pytest.mark.parametrize("length", [1e-9, 1.0, 1e9])
def test_the_search_meets_wolfes_conditions(length):
    site = Site(Oracle(lambda x: x @ x + x[0] ** 4, lambda x: 2 * x + 4 * x**3), None)
    here = Point(np.ones(1), 2.0, np.array([6.0]))
    search = Search(site, lambda x, f: site.trial_gradient(x), most_trials=80)
    point, _, sound = search.along(here, -length * np.ones(1), 1.0, slack=0.0, ceiling=2.0)
    step = point.x - here.x
    assert sound
    assert point.f <= here.f + 1e-4 * here.g @ step
    assert point.g @ step >= 0.9 * here.g @ step


def test_one_noisy_variable_hides_no_other():
    g, sample = np.array([1.0, 1e-3]), [np.array([1.0, 1e-9])]
    assert stop.within(g, sample, [], stop.FLOOR)
    assert not stop.within(g, sample, [lambda v: v * [1, 1e9]], stop.FLOOR)
