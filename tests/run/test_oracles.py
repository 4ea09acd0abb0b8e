"""Users' inexact problems and noise models, and the ways to vary a problem."""

import numpy as np
import pandas as pd
import pytest
from helpers import info_of, report_of, run, solved, spec, sphere, study_in_process

import plgd
from plgd._analysis.merge import merge_studies
from plgd._report.warnings import study_warnings
from plgd._run.builder import RunBuilder
from plgd._spec.streams import Streams
from plgd._study.config import parse_study

EXACT = "lambda x: x @ x / 2, lambda x: x, np.ones(4)"
DESCENT = """
    while True:
        x = x - 0.5 * oracle.gradient(x)
        yield x
"""
QUADRATIC = {"name": "quadratic", "mu": 0.1, "n": 9}


def test_solvers_get_the_inexact_answers_and_are_judged_by_the_reference(own):
    served = "inexact_fun=lambda x: 7 + x @ x / 2, inexact_jac=lambda x: x - 0.01"
    problem = own(f"return plgd.Problem({EXACT}, L=1, {served})", "")
    record, trace = run(problem, sphere(0), "constant")
    assert trace["f"].tolist() == pytest.approx([2, 2e-4])
    assert record.grad_error == pytest.approx(0.02)
    assert record.noise_level == pytest.approx(0.02)
    info = RunBuilder(spec(problem, sphere(0), "adaptive-l")).setup().info
    assert np.isnan(info.level)
    assert info.options["value_delta"] == 7
    assert info.warning == ""


@pytest.mark.parametrize("where", ["closure", "module", "global generator"])
@pytest.mark.parametrize("solver", ["own", "constant"])
def test_measuring_disturbs_no_state_and_each_run_starts_fresh(own, where, solver):
    """The reference shares the state. The k-th gradient served is still off by the k-th term."""
    body = f"""
        {"calls = []" * (where == "closure")}
        def term():
            calls.append(1)
            return {"np.random.rand()" if where == "global generator" else "1 / len(calls)"}
        def fun(x):
            term()
            return x @ x / 2
        jac = lambda x: x + 0 * term()
        return plgd.Problem(fun, jac, [50.0], L=2, inexact_jac=lambda x: x + term())
    """
    problem = own(body, "", preamble="calls = []\n")
    solver = own(DESCENT, file="solver.py") if solver == "own" else {"name": "constant", "delta": 0}
    given = spec(problem, sphere(0), solver, max_steps=5)
    for seed, outcome in zip([0, 1, 0], solved(given, [0, 1, 0]), strict=True):
        drawn = np.random.RandomState(Streams(given, {}).keys(seed).solver % 2**32).rand(5)
        expected = drawn if where == "global generator" else 1 / np.arange(1, 6)
        np.testing.assert_allclose(outcome.rows[:5, 4], expected)


def test_a_long_run_is_measured_in_parts_alike(monkeypatch):
    whole = run("minibatch", sphere(0), "averaged-sgd", max_steps=20)[1]
    monkeypatch.setattr("plgd._run.deferred_recorder._MOST_PENDING_ENTRIES", 25)
    parts = run("minibatch", sphere(0), "averaged-sgd", max_steps=20)[1]
    pd.testing.assert_frame_equal(*(t.drop(columns="time_ms") for t in (whole, parts)))


@pytest.mark.parametrize(("outer", "inner"), [("rng", "x"), ("", "x, rng"), ("rng=None", "x")])
def test_a_parameter_rng_is_seeded_for_the_run(own, outer, inner):
    problem = own(
        f"return plgd.Problem({EXACT}, inexact_jac=lambda {inner}: x + rng.random(4))", outer
    )

    def first_errors(solver):
        outcomes = solved(spec(problem, sphere(0), solver, max_steps=1), [0, 1, 0])
        return [outcome.rows[0, 4] for outcome in outcomes]

    errors = first_errors("adgd")
    assert errors[0] == errors[2] != errors[1]
    assert first_errors("l-bfgs-b") == errors
    assert not info_of(spec(problem, sphere(0), "adgd")).by_seed


@pytest.mark.parametrize("known", ["f_star=low", ""])
def test_a_problem_drawn_by_seed_has_an_f_star_for_each(tmp_path, own, known):
    body = f"""
        low = 100 * rng.random()
        return plgd.Problem(lambda x: low + x @ x / 2, lambda x: x, np.ones(4), {known})
    """
    experiment = {"problems": own(body, "rng"), "solvers": "l-bfgs-b"}
    study = plgd.read_study(study_in_process(tmp_path, {"seeds": 3, "experiments": [experiment]}))
    assert study.runs["f_star"].nunique() == 3
    np.testing.assert_allclose(study.runs["first_gap"], 2)
    np.testing.assert_allclose(study.steps.groupby("seed")["gap"].max(), 2)


@pytest.mark.parametrize(
    "arguments", [f"{EXACT}, inexact_fun=lambda x: x @ x / 2", "lambda x: x @ x / 2, x0=np.ones(4)"]
)
def test_values_alone_are_differenced_and_each_is_counted(tmp_path, own, arguments):
    body = "assert not oracle.has_gradient\nyield x - oracle.gradient(x)"
    solvers = [own(body, file="solver.py"), {"name": "constant", "L": 1, "delta": 1e-6}, "bfgs"]
    problem = own(f"return plgd.Problem({arguments}, f_star=0)", "")
    config = {"seeds": 1, "experiments": [{"problems": problem, "solvers": solvers}]}
    runs = plgd.read_study(study_in_process(tmp_path, config)).runs
    assert (runs["grad_evals"] == 0).all()
    assert (runs["gap"] < 1e-10).all()
    assert (runs["grad_norm"] < 1e-5).all()
    # The differences at the point that meets the target are not charged.
    assert runs["f_evals"][1] - runs["calls_to_1e-07"][1] == 4
    assert runs["calls_to_1e-07"][1] - runs["calls_to_1e-07"][0] == 1


def test_calls_after_the_last_step_are_not_charged_to_a_target(tmp_path, own):
    body = "yield 0 * x\nfor _ in range(50): oracle.value(x)"
    config = {"seeds": 1, "experiments": [{"problems": QUADRATIC, "solvers": own(body)}]}
    runs = plgd.read_study(study_in_process(tmp_path, config)).runs
    assert runs["calls"][0] == 50
    assert runs["calls_to_1e-07"][0] == 0


@pytest.mark.parametrize(
    ("fun", "jac", "warning"),
    [
        ("x @ x / 2", "x + 1e-3 * np.random.randn(4)", "jac does not repeat"),
        ("x @ x / 2 + 1e-6 * np.random.randn()", "x", "fun does not repeat"),
        ("x @ x / 2", "x + 1e-4", "jac does not match"),
        ("x @ x / 2", "x * (np.arange(4) > 0)", "jac does not match"),
        ("x @ x / 2 + np.sum((x - 1) ** 2)", "x", "jac does not match"),  # though it does at x₀
        ("1e12 + x @ x / 2", "x", ""),
        ("np.float32(x @ x / 2)", "x", ""),
        ("np.abs(x - 1).sum()", "np.sign(x - 1)", ""),
        ("np.sin(300 * x).sum()", "300 * np.cos(300 * x)", ""),
        ("-np.log(x - 0.999).sum()", "-1 / (x - 0.999)", ""),
    ],
)
def test_a_reference_that_cannot_judge_is_named(own, fun, jac, warning):
    problem = own(f"return plgd.Problem(lambda x: {fun}, lambda x: {jac}, np.ones(4))", "")
    found = info_of(spec(problem, sphere(0), "l-bfgs-b")).warning
    assert warning in found
    assert bool(found) == bool(warning)


def test_the_warning_reaches_the_report(tmp_path, own):
    problem = own("return plgd.Problem(lambda x: x @ x, lambda x: x, np.ones(4), f_star=0)", "")
    study_in_process(
        tmp_path, {"seeds": 1, "experiments": [{"problems": problem, "solvers": "cg"}]}
    )
    assert "pass it as inexact_jac" in study_warnings(report_of(tmp_path).results)[0]


def test_a_users_compressor_is_the_built_in_one_and_its_ratio_is_supplied(own):
    noise = own("return g * (abs(g) >= np.sort(abs(g))[-k])", "g, k=3") | {"k": 4}
    mine, ours = (run(QUADRATIC, n, "constant")[0] for n in (noise, {"name": "top-k", "k": 4}))
    assert mine.iterations == ours.iterations
    assert mine.f == ours.f
    assert mine.reached
    solver = own("yield x", "oracle, x, delta, ratio", file="solver.py")
    d = np.linspace(0.1, 1, 9)
    expected = {"delta": 0, "ratio": pytest.approx(np.linalg.norm(d[:5]) / np.linalg.norm(d))}
    assert RunBuilder(spec(QUADRATIC, noise, solver)).options == expected
    composite = {"name": "composite", "delta": 0.5, "ratio": 0.2}
    assert RunBuilder(spec(QUADRATIC, composite, solver)).options == {"delta": 0.5, "ratio": 0.2}


def test_a_users_noise_with_a_floor_is_measured_and_seeded(own):
    noise = own("return g + size * rng.choice([-1, 1], x.size)", "g, x, rng, size=0.1")
    noise |= {"value_delta": 1e-3}
    first, second, again = (
        o.record for o in solved(spec(QUADRATIC, noise, "adaptive-l"), [0, 1, 0])
    )
    assert first.grad_error == pytest.approx(0.3)
    assert first.noise_level == pytest.approx(0.3)
    assert first.f == again.f != second.f


@pytest.mark.parametrize(
    ("body", "message"), [("return g[:2]", "the noise returned has shape"), ("1 / 0", "Zero")]
)
def test_a_broken_noise_is_a_row_with_its_cause(own, body, message):
    for solver in ("l-bfgs-b", "constant"):
        record, _ = run(QUADRATIC, own(body, "g"), solver)
        assert record.status == "error"
        assert message in record.message


@pytest.mark.parametrize("compiled", [False, True])
def test_delta_as_a_share_of_the_first_gradient(compiler, compiled):
    noise = {"name": "sphere", "delta_share": 1e-3}
    record, trace = run("quadratic", noise, "constant", compiled=compiled)
    np.testing.assert_allclose(trace["grad_error"], 1e-3 * record.first_grad_norm)
    assert record.noise_level == pytest.approx(1e-3 * record.first_grad_norm)


def test_starts_differ_by_seed_and_not_by_solver():
    problem = QUADRATIC | {"start_spread": 0.2}
    starts = [
        RunBuilder(spec(problem, sphere(0), solver)).build_run(seed, traced=False).monitor.x
        for solver, seed in (("cg", 0), ("constant", 0), ("cg", 1))
    ]
    assert starts[0].tolist() == starts[1].tolist() != starts[2].tolist()
    assert 10 < np.abs(np.array(starts) - 100).max() <= 20


def test_other_units_change_nothing_for_a_method_that_has_none(own):
    body = """
        curvature = (oracle.gradient(2 * x) - oracle.gradient(x)) / x
        for _ in range(3):
            x = x - oracle.gradient(x) / curvature
            yield x
    """
    plain, rescaled = (
        run(QUADRATIC | {"unit_spread": spread}, sphere(0.01), own(body))[1] for spread in (0, 6)
    )
    np.testing.assert_allclose(rescaled["f"], plain["f"], rtol=1e-6)
    assert rescaled["grad_norm"][0] > 100 * plain["grad_norm"][0]


def test_what_is_supplied_holds_in_other_units():
    record, trace = run(QUADRATIC | {"unit_spread": 0.3}, sphere(1e-3), "constant", seed=3)
    assert record.status == "converged"
    assert trace["f"].is_monotonic_decreasing
    assert trace["grad_error"].max() <= record.noise_level <= 2e-3


def test_variations_share_f_star_and_show_in_labels(workdir):
    problem = {"name": "logistic", "samples": 40, "features": 6, "rank": 3, "unit_spread": [0, 2]}
    experiment = {"problems": problem, "solvers": "cg", "start_spread": 0.5, "max_steps": 3}
    runs = plgd.read_study(
        study_in_process(workdir, {"seeds": 2, "experiments": [experiment]})
    ).runs
    assert runs["f_star"].nunique() == 1
    assert runs["setting"].nunique() == 2
    assert runs["unit_spread"].tolist() == [0, 0, 2, 2]
    np.testing.assert_allclose(runs["first_gap"][:2], runs["first_gap"][2:])


def problems_of(**entry):
    study = parse_study(
        {"experiments": [{"problems": {"name": "cutest", **entry}, "solvers": "cg"}]}
    )
    return [cell.spec.problem.parameters for cell in study.cells]


def test_cutest_by_filter_is_optiprofilers_selection():
    from optiprofiler.problem_libs.s2mpj import s2mpj_select

    theirs = s2mpj_select({"ptype": "u", "mindim": 3, "maxdim": 20})
    assert {p["id"] for p in problems_of(min_n=3, max_n=20)} == set(theirs)
    assert problems_of(id="DIXMAAN[AB]*", n=90, skip="*A1") == [{"id": "DIXMAANB", "n": 90}]


@pytest.mark.parametrize(("name", "n"), [("ARWHEAD", 100), ("ARWHEAD", 37), ("DIXMAANB", 33)])
def test_cutest_at_a_chosen_size(name, n):
    assert len(plgd.make_problem("cutest", id=name, n=n).x0) == n


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({}, "needs an id"),
        ({"id": "BEALE", "n": 5}, "it comes with 2"),
        ({"max_n": 20, "skip": "BEAL"}, "nearest is 'BEALE'"),
        ({"min_n": 9, "max_n": 8}, "no CUTEst problem"),
        ({"max_n": "many"}, "max_n must be a number"),
    ],
)
def test_a_bad_filter_names_its_cause(entry, message):
    with pytest.raises(plgd.InputError, match=message):
        problems_of(**entry)


def test_an_optional_solver_is_left_out_without_its_extra(monkeypatch, capsys):
    monkeypatch.setattr("plgd._core.errors.find_spec", lambda name: None)

    def solvers(minuit):
        study = parse_study({"experiments": [{"problems": "quadratic", "solvers": ["cg", minuit]}]})
        return [cell.spec.solver.name for cell in study.cells]

    assert solvers({"name": "minuit", "optional": True}) == ["cg"]
    assert "goes on without it" in capsys.readouterr().err
    with pytest.raises(plgd.InputError, match=r"\[minuit\]"):
        solvers("minuit")


@pytest.mark.parametrize(
    ("signature", "preamble"),
    [
        ("g, state={}", ""),
        ("g", "class Box: pass\nbox = Box()\nstate = box.kept = {}\ndel state\n"),
    ],
)
def test_error_feedback_starts_afresh_wherever_it_keeps_its_error(own, signature, preamble):
    body = f"""
        {"state = box.kept" * bool(preamble)}
        wanted = g + state.get("error", 0)
        sent = np.abs(wanted).mean() * np.sign(wanted)
        state["error"] = wanted - sent
        return sent
    """
    given = spec(QUADRATIC, own(body, signature, preamble), "constant", max_steps=30)
    first, second = (outcome.record for outcome in solved(given, [0, 1]))
    assert first.noise_level == 0
    assert first.f == second.f


def test_two_versions_of_a_noise_are_not_merged(tmp_path, own):
    for factor, solver in ((1.0, "cg"), (0.3, "bfgs")):
        experiment = {"problems": QUADRATIC, "noise": own(f"return {factor} * g", "g")}
        study_in_process(tmp_path / solver, {"experiments": [experiment | {"solvers": solver}]})
    with pytest.raises(plgd.InputError, match="two versions of"):
        merge_studies([tmp_path / "cg", tmp_path / "bfgs"], tmp_path / "both")


def test_bounds_in_a_study(tmp_path, own):
    body = """
        def fun(x):
            assert (x >= 0.5).all()
            return x @ x / 2
        return plgd.Problem(fun, lambda x: x, [0.0, 3.0], bounds=[(0.5, None), (0.5, 4)])
    """
    mine = own("yield np.clip(0 * x, *bounds)", "oracle, x, bounds", file="solver.py")
    solvers = ["adaptive-lbfgs", "l-bfgs-b", mine, "cg"]
    experiment = {"problems": own(body, "") | {"unit_spread": [0, 1]}, "solvers": solvers}
    config = {"seeds": 1, "start_spread": 0.5, "experiments": [experiment]}
    runs = plgd.read_study(study_in_process(tmp_path, config)).runs
    refused, ran = runs[runs["solver"] == "cg"], runs[runs["solver"] != "cg"]
    assert refused["message"].str.contains("cg takes no bounds").all()
    np.testing.assert_allclose(ran[["f", "f_star", "grad_norm"]], [[0.25, 0.25, 0]] * 6)
    assert {"id": "HS1"} in problems_of(bounds=True, max_n=2)
