"""Worst cases against closed forms, published figures and real runs."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, sphere, study_in_process

import plgd
from plgd._analysis import worst_cases
from plgd._core import errors

CONVEX = {"functions": "convex", "L": 1, "radius": 1}


def heavy_ball(oracle, x, L, delta, momentum=0.5):
    velocity = np.zeros_like(x)
    while np.linalg.norm(g := oracle.gradient(x)) > 2 * delta:
        velocity = momentum * velocity - g / L
        yield (x := x + velocity)
    return x - velocity


def nesterov(oracle, x, L):
    y = x
    for k in itertools.count(1):
        x, before = y - oracle.gradient(y) / L, x
        y = x + (k - 1) / (k + 2) * (x - before)
        yield x


@pytest.mark.parametrize("steps", [0, 1, 7])
def test_gradient_descent_has_drori_and_teboulles_rate(steps):
    found = plgd.worst_case("constant", steps, functions="convex", L=3, radius=2)
    assert found == pytest.approx(3 * 2**2 / (4 * steps + 2), rel=1e-4)


@pytest.mark.parametrize(("ratio", "steps"), [(0, 8), (0.1, 2), (0.5, 5)])
def test_relative_errors_give_the_rate_of_de_klerk_glineur_and_taylor(ratio, steps):
    """It is Theorem 5.3 in SIAM Journal on Optimization 30(3), 2020."""
    high, low = 2 * (1 + ratio), 0.2 * (1 - ratio)
    known = {"L": 2, "mu": 0.2, "ratio": ratio, "first_gap": 3, "functions": "convex"}
    found = plgd.worst_case("sgd", steps, options={"step": 2 / (high + low)}, **known)
    assert found == pytest.approx(3 * ((high - low) / (high + low)) ** (2 * steps), rel=1e-4)


@pytest.mark.parametrize(("ratio", "published"), [(0, 2 / (5**2 + 5 * 5 + 6)), (0.1, 0.039388)])
def test_acceleration_has_the_figures_in_pepits_manual(ratio, published):
    assert plgd.worst_case(nesterov, 5, ratio=ratio, **CONVEX) == pytest.approx(published, rel=1e-4)


def test_one_step_from_the_minimum_loses_all_that_the_error_can_add():
    found = plgd.worst_case("constant", 1, L=4, mu=1, delta=3, first_gap=0)
    assert found == pytest.approx(3**2 / (2 * 4), rel=1e-3)


@pytest.mark.parametrize("functions", ["pl", "convex"])
def test_the_answer_does_not_depend_on_units(functions):
    def found(f_unit, x_unit):
        L, delta = f_unit / x_unit**2, 0.1 * f_unit / x_unit
        known = {"L": L, "mu": L / 10, "delta": delta, "first_gap": f_unit}
        return plgd.worst_case(heavy_ball, 5, functions=functions, **known) / f_unit

    assert [found(1e-12, 1e-6), found(1e15, 1e-3)] == pytest.approx([found(1, 1)] * 2, rel=1e-4)


def stepping(rule):
    def solver(oracle, x, rng):
        while True:
            yield (x := rule(oracle, x, oracle.gradient(x), rng))

    return solver


def searched(oracle, x, g, _):
    step, f = 1.0, oracle.value(x)
    while oracle.value(x - step * g) > f:
        step /= 2
    return x - step * g


@pytest.mark.parametrize(
    ("solver", "why"),
    [
        *((name, "search") for name in ("adaptive-l", "adaptive-l-delta", "l-bfgs-b", "cg")),
        *((name, "no fixed linear") for name in ("adam", "adgd", "adagrad-norm")),
        (stepping(searched), "values of f"),
        (stepping(lambda _, x, g, r: x - g / max(1, np.linalg.norm(g) / 1e9)), "clips"),
        (stepping(lambda _, x, g, r: x - g * (1 if g @ g > 1e-20 else 0.5)), "adapts"),
        (stepping(lambda _, x, g, r: x - g / x.size), "no fixed linear"),
        (stepping(lambda _, x, g, r: x - g * (np.argsort(np.argsort(-abs(g))) < 50)), "no fixed"),
        (stepping(lambda _, x, g, r: x - r.uniform() * g), "random"),
        (stepping(lambda _, x, g, r: x - np.random.rand() * g), "random"),
        (stepping(lambda _, x, g, r: 0.9 * x - g), "origin"),
        (stepping(lambda o, x, g, r: x - sum(o.gradient(x) for _ in range(9))), "30 gradients"),
        (stepping(lambda o, x, g, r: x - o.gradient(x, tol=1)), "takes no keyword"),
    ],
)
def test_what_takes_no_fixed_steps_is_refused(solver, why):
    with pytest.raises(plgd.InputError, match=why):
        plgd.worst_case(solver, 5, **CONVEX)


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"steps": 31}, "at most 30"),
        ({"radius": None}, "first_gap or radius"),
        ({"functions": "pl"}, "needs mu"),
        ({"mu": 2}, "below L"),
        ({"mu": 0.9}, "too small"),  # The truth is 10⁻²⁰.
        ({"options": {"stop": 1}}, "unknown"),
        ({"solver": "sgd", "options": {"clip": 5}}, "clips"),
    ],
)
def test_bad_input_is_named(arguments, why):
    with pytest.raises(plgd.InputError, match=why):
        plgd.worst_case(**{"solver": "constant", "steps": 10, **CONVEX} | arguments)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda _: None)
    with pytest.raises(plgd.InputError, match=re.escape('pip install ".[worst-case]"')):
        plgd.worst_case("constant", 1, **CONVEX)


def dashed(axes):
    return [line.get_xydata() for line in axes.lines if "worst case" in line.get_label()]


@pytest.mark.parametrize("functions", ["pl", "convex"])
def test_no_run_passes_its_worst_case(tmp_path, functions):
    own = {"name": "accelerated", "file": str(ROOT / "examples/acceleration.py")}
    experiment = {
        "problems": {"name": "quadratic", "n": 2, "mu": 0.3},
        "noise": {"name": ["sphere", "bias", "against"], "delta": 60},
        "solvers": [{"name": "constant", "stop_factor": 0}, own],
    }
    config = {"seeds": 4, "max_steps": 5, "experiments": [experiment]}
    study = plgd.read_study(study_in_process(tmp_path, config))
    figure = study.plot("steps", bound="worst-case", functions=functions)
    assert "No curve exceeds it" in figure.get_label()
    known = {"L": 1, "mu": 0.3, "delta": 60, "first_gap": 6500, "functions": functions}
    steps = study.steps.groupby(["solver", "step"], sort=False, observed=True)["f"].max()
    for k, solver in enumerate(["constant", nesterov]):
        (line,) = {dashed(axes)[k].tobytes(): dashed(axes)[k] for axes in figure.axes}.values()
        assert line[-1] == pytest.approx([5, plgd.worst_case(solver, 5, **known)], rel=1e-4)
        worst_seen = steps[study.runs["solver"].unique()[k]][line[:, 0].astype(int)]
        assert (worst_seen < line[:, 1]).all() and (worst_seen > line[:, 1] / 4).any()


def test_the_caption_says_who_has_none_and_nothing_is_solved_twice(tmp_path, own, monkeypatch):
    mine = own("while True:\n    yield (x := x - oracle.gradient(x))")
    noise = [sphere(1), {"name": "gaussian", "delta": 1}]
    experiment = {"problems": "quadratic", "noise": noise, "solvers": [mine, "adaptive-l"]}
    config = {"seeds": 1, "max_steps": 2, "experiments": [experiment]}
    study = plgd.read_study(study_in_process(tmp_path / "s", config))
    caption = study.plot("steps", bound="worst-case").get_label()
    assert "upper bound" in caption and "in some panels: the error has no true bound" in caption
    assert "missing for adaptive-l in some panels: its steps depend on the values" in caption

    with Path(mine["file"]).open("a") as file:
        file.write(f"\n{mine['name']} = None")
    edited = study.plot("steps", bound="worst-case", functions="convex").get_label()
    assert "no longer the one that made these runs" in edited
    monkeypatch.delattr(worst_cases, "_computed")
    figure = study.plot("steps", bound="worst-case", labels={"adaptive-l": "Algorithm 1"})
    assert len(dashed(figure.axes[0])) == 1
