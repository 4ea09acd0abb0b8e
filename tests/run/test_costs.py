"""Requests, costs, metrics and constants, within one run."""

import numpy as np
import pytest
from helpers import run, solved, spec, sphere

BOWL = """
    def jac(x, charge, tol=0.5):
        charge(inner=1 / tol)
        return x + tol
    def fun(x, charge, tol=0.5):
        charge(inner=100)
        return x @ x / 2 + tol
    return plgd.Problem(
        lambda x: x @ x / 2, lambda x: x, [8.0, 8.0], L=2, f_star=0, inexact_jac=jac,
        inexact_fun=fun, metrics={"first": lambda x: x[0]}, constants={"rows": 7})
"""
EXACT = sphere(0)


@pytest.fixture
def bowl(own):
    return own(BOWL, "tol=None", file="bowl.py")


def outcome(problem, noise, solver, **rules):
    (found,) = solved(spec(problem, noise, solver, **{"max_steps": 3, **rules}), [0])
    return found


def test_a_request_reaches_the_function_for_that_call_alone_and_is_charged(own, bowl):
    body = """
        yield oracle.gradient(0 * x, tol=0.25)
        yield oracle.gradient(0 * x)
        oracle.charge(bits=64)
        yield 0 * x + oracle.value(0 * x, tol=3)
    """
    found = outcome(bowl, EXACT, own(body))
    assert found.extra_columns["first"].tolist() == [8, 0.25, 0.5, 3]
    assert found.extra_columns["inner"].tolist() == [0, 4, 6, 106]
    assert found.extra_columns["bits"].tolist() == [0, 0, 0, 64]
    assert found.record.costs == {"inner": 106, "bits": 64}
    assert found.record.self_reported == ["bits"]
    assert found.record.metrics == {"first": 3}


def test_a_built_in_solver_is_charged_for_its_calls_and_for_nothing_else(bowl):
    # It is given Δ, which is measured by calls of the same function.
    found = outcome(bowl, EXACT, "constant")
    assert found.record.costs == {"inner": 2 * found.record.grad_evals}
    assert found.extra_columns["inner"].tolist() == [2, 4, 6, 8]
    assert found.extra_columns["inner_to_find"].tolist() == [0, 2, 4, 6]


def test_an_exact_function_may_charge_and_take_requests(own):
    body = """
        def jac(x, charge, part=None):
            charge(work=3)
            return x if part is None else x * (np.arange(2) == part)
        return plgd.Problem(lambda x: x @ x / 2, jac, [3.0, 4.0])
    """
    solver = own("oracle.gradient(x, part=0)\nyield x")
    for source, costs in (
        (body, {"work": 3}),
        (body.replace("charge, ", "charge=print, ").replace("work=", ""), None),
    ):
        found = outcome(own(source, "", file=f"p{bool(costs)}.py"), EXACT, solver)
        assert found.record.costs == costs
        assert found.record.grad_norm == 5  # The part that was served is not taken for the truth.


def test_a_request_that_the_problem_does_not_take_goes_to_the_noise(own, bowl):
    noise = own("charge(bits=k)\nreturn g * k", "g, charge, k=1", file="noise.py")
    found = outcome(bowl, noise, own("yield oracle.gradient(0 * x, k=6, tol=0.25)"))
    assert found.record.metrics == {"first": 1.5}
    assert found.record.costs == {"inner": 4, "bits": 6}
    assert found.record.self_reported is None


def test_a_config_may_set_a_noise_models_parameter_named_charge(own, bowl):
    noise = own("return g * charge", "g, charge", file="noise.py") | {"charge": 4}
    assert outcome(bowl, noise, own("yield oracle.gradient(0 * x)")).record.metrics == {"first": 2}


def test_with_values_alone_a_request_goes_to_every_value(own, bowl):
    body = "oracle.value(x)\nyield oracle.gradient(x, tol=100)"
    found = outcome(bowl | {"values_only": True}, EXACT, own(body))
    assert found.record.metrics["first"] == pytest.approx(8, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            "oracle.gradient(x, worker=0)",
            "mine called oracle.gradient(x, worker=...), but the problem's inexact_jac takes tol "
            "and the noise model sphere takes no keyword",
        ),
        ("oracle.value(x, rows=0)", "but the problem's inexact_fun takes tol"),
        ("oracle.gradient(x, delta=0)", "the config sets delta for the noise model sphere"),
        ("oracle.gradient(x, charge=print)", "inexact_jac takes tol"),
        ("oracle.gradient(x, 1e-3)", "pass a request by name"),
        ("oracle.charge(bits=-1)", "bits=-1 must be a finite number, and not negative"),
        ("oracle.charge(bits=np.nan)", "must be a finite number"),
        ("oracle.charge(bits='8')", "must be a finite number"),
        ("oracle.gradient(x, tol=-1)", "the charge inner=-1.0"),
        ("oracle.charge(64)", "needs the name of its cost"),
        ("oracle.charge(calls=1)", "the cost calls is named like a standard column"),
        ("oracle.charge(first=1)", "first is both a cost and a metric"),
        ("oracle.charge(**{f'c{k}': 1 for k in range(11)})", "at most 10 different costs"),
    ],
)
def test_what_breaks_the_contract_is_named(own, bowl, call, message):
    record = outcome(bowl, sphere(0.1), own(f"{call}\nyield x")).record
    assert record.status == "error"
    assert message in record.message


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("metrics={'gap': np.sum}", "the metric gap is named like a standard column"),
        ("metrics={'test error': np.sum}", "needs another name"),
        ("metrics=[np.sum]", "metrics must be a dict"),
        ("constants={'delta': 0}", "constants cannot hold delta"),
        ("constants={'data': print}", "must be a number, a text, or a list"),
    ],
)
def test_a_bad_metric_or_constant_is_named(own, argument, message):
    problem = own(f"return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [1, 1], {argument})", "")
    assert message in outcome(problem, EXACT, "adgd").record.message


@pytest.mark.parametrize(("given", "expected"), [({}, 7), ({"rows": 2}, 2)])
def test_a_constant_goes_to_a_solver_that_requires_it(own, bowl, given, expected):
    solver = own("yield 0 * x + rows", "oracle, x, rows") | given
    assert outcome(bowl, EXACT, solver).record.metrics == {"first": expected}


def test_a_constant_is_not_given_unasked_and_a_missing_one_is_named(own, bowl):
    assert outcome(bowl, EXACT, own("yield 0 * x + rows", "oracle, x, rows=1")).record.metrics == {
        "first": 1
    }
    record = outcome(bowl, EXACT, own("yield x", "oracle, x, columns", file="other.py")).record
    assert record.status == "not_applicable"
    assert "must be given columns" in record.message


@pytest.mark.parametrize(("most", "steps", "total"), [(1.0, 10, 1.0), (0.95, 9, 1.0)])
def test_no_accepted_point_costs_more_than_the_budget(own, bowl, most, steps, total):
    solver = own("while True:\n oracle.gradient(x)\n oracle.charge(epochs=0.1)\n yield x")
    record = outcome(bowl, EXACT, solver, max_steps=99, limited_cost="epochs", max_cost=most).record
    assert record.status == "max_cost"
    assert record.iterations == steps
    assert record.costs["epochs"] == pytest.approx(total)


@pytest.mark.parametrize("solver", ["adaptive-lbfgs", "l-bfgs-b", "minuit", "adaptive-l-delta"])
def test_the_budget_ends_a_built_in_solver_too(solver):
    record = outcome(
        {"name": "minibatch", "batch": 2048},
        EXACT,
        solver,
        max_steps=99,
        limited_cost="epochs",
        max_cost=5,
    ).record
    assert record.status == "max_cost"
    assert record.costs == {"inner": 5 * 4096, "epochs": 5}


def test_a_yielded_number_makes_way_for_a_cost_or_a_metric(own, bowl):
    columns = outcome(
        bowl, EXACT, own("yield oracle.gradient(x), {'inner': -1, 'first': -2}")
    ).extra_columns
    assert [columns[name][-1] for name in ("inner", "solver_inner", "solver_first")] == [2, -1, -2]


def test_metrics_and_the_kept_point_are_in_the_problems_own_units(own, bowl):
    found = outcome(bowl | {"unit_spread": 2}, EXACT, own("yield x / 2"), keep_x=True)
    assert found.record.metrics["first"] == pytest.approx(4)
    np.testing.assert_allclose(found.x, [4, 4])


def test_a_metric_is_off_the_clock(own):
    slow = "{'slow': lambda x: time.sleep(0.05) or 0}"
    body = f"return plgd.Problem(np.sum, np.ones_like, [1], metrics={slow})"
    record = outcome(
        own(body, ""), EXACT, own("while True: yield x", file="s.py"), max_seconds=0.1
    ).record
    assert record.status == "max_steps"


def test_a_metric_that_is_no_number_is_missing_and_named(own):
    body = "return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [1, 1], metrics={'all': np.abs})"
    record = outcome(own(body, ""), EXACT, "adgd").record
    assert "the metric all must return one number" in record.metric_errors["all"]
    assert record.status != "error" and np.isnan(record.metrics["all"])


@pytest.mark.parametrize(("n", "max_calls", "expected"), [(3, 99, 20), (9, 99, 50), (9, 30, 30)])
@pytest.mark.parametrize("solver", ["adaptive-l-delta", "cg"])
def test_a_budget_by_dimension(solver, n, max_calls, expected):
    problem = {"name": "rosenbrock", "n": n, "values_only": True}
    record, _ = run(problem, sphere(0), solver, max_simplex_gradients=5, max_calls=max_calls)
    assert (record.status, record.f_evals) == ("max_calls", expected)
