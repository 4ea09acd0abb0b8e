"""The suite of real errors: each reference is tight, and each error answers to its parameter."""

import numpy as np
import pytest
from helpers import run, sphere

import plgd

# A problem, and its parameters from loose to tight.
ACCURACIES = [
    ("ode", {}, "tolerance", (1e-2, 1e-8)),
    ("low-precision", {}, "precision", ("float16", "float32")),
    ("low-precision", {"loss": "squares", "raw": True}, "precision", ("float16", "float32")),
    ("network", {"mixed": True}, "precision", ("float16", "float32")),
    ("gaussian-process", {"tolerance": 1e-8}, "probes", (1, 3000)),
    ("minibatch", {}, "batch", (16, 4096)),
    ("circuit", {}, "shots", (100, 10**10)),
    ("hyperparameters", {}, "inner_steps", (3, 100)),
    ("pde", {}, "tolerance", (0.1, 1e-9)),
    ("pde", {"tolerance": 0, "continuous": True}, "cells", (18, 540)),
]


def near_start(problem):
    return problem.x0 + 0.05 * np.cos(np.arange(len(problem.x0)))


def errors(problem):
    x = near_start(problem)
    g = problem.jac(x)
    value = abs(float(problem.inexact_fun(x)) - problem.fun(x))
    return value, np.linalg.norm(problem.inexact_jac(x) - g) / np.linalg.norm(g)


@pytest.mark.parametrize(("name", "fixed", "accuracy", "levels"), ACCURACIES)
def test_the_reference_is_tight_and_the_error_falls(name, fixed, accuracy, levels):
    loose, tight = (plgd.make_problem(name, **fixed, **{accuracy: level}) for level in levels)
    x = near_start(loose)
    steps = 1e-5 * np.eye(x.size)
    differences = [(loose.fun(x + step) - loose.fun(x - step)) / 2e-5 for step in steps]
    assert np.linalg.norm(loose.jac(x) - differences) <= 1e-6 * np.linalg.norm(differences)
    (loose_f, loose_g), (tight_f, tight_g) = errors(loose), errors(tight)
    assert tight_g < min(0.1 * loose_g, 0.02)
    assert tight_f <= 0.1 * loose_f


def test_the_circuit_is_the_one_that_matrices_give():
    def on(qubit, gate):
        return np.kron(np.kron(np.eye(2 ** (3 - qubit)), gate), np.eye(2**qubit))

    X, Z, one = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.diag([0, 1])
    problem, state = plgd.make_problem("circuit"), np.eye(16)[0]
    for gate, angle in enumerate(problem.x0):
        if gate % 4 == 0:
            for q in range(3):
                state = state - 2 * on(q, one) @ on(q + 1, one) @ state
        c, s = np.cos(angle / 2), np.sin(angle / 2)
        state = on(gate % 4, np.array([[c, -s], [s, c]])) @ state
    energy = -sum(on(q, Z) @ on(q + 1, Z) for q in range(3)) - sum(on(q, X) for q in range(4))
    assert problem.fun(problem.x0) == pytest.approx(state @ energy @ state)


@pytest.mark.parametrize(
    ("name", "parameters", "repeats"),
    [
        ("gaussian-process", {}, True),
        ("gaussian-process", {"fresh": True}, False),
        ("hyperparameters", {}, True),
        ("hyperparameters", {"warm": True}, False),
    ],
)
def test_fresh_and_fixed_errors(name, parameters, repeats):
    problem = plgd.make_problem(name, **parameters)
    first, second = (problem.inexact_jac(problem.x0) for _ in range(2))
    assert np.array_equal(first, second) == repeats


def test_a_mixed_value_is_no_float32():
    values = [
        plgd.make_problem("low-precision", mixed=m).inexact_fun(np.ones(13)) for m in (False, True)
    ]
    assert [float(np.float32(value)) == value for value in values] == [True, False]


@pytest.mark.parametrize("name", sorted({case[0] for case in ACCURACIES}))
def test_wild_points_give_numbers_or_nan(name):
    problem = plgd.make_problem(name)
    for size in (30, -30, 1e200, np.nan):
        x = np.full(len(problem.x0), size)
        with np.errstate(all="ignore"):
            for function in (problem.fun, problem.inexact_fun, problem.jac, problem.inexact_jac):
                assert np.shape(function(x)) in ((), x.shape)


def test_fixed_probes_differ_by_seed_and_not_by_solver():
    def first_error(solver, seed):
        return run("gaussian-process", sphere(0), solver, seed, max_steps=1)[1]["grad_error"][0]

    assert first_error("l-bfgs-b", 0) == first_error("adgd", 0) != first_error("adgd", 1)
