import numpy as np
import pytest
from helpers import ROOT, batches_of, part, run, solved, spec, sphere, study_in_process

import plgd

QUADRATIC = {"name": "quadratic", "mu": 0.5, "n": 10}


def test_the_examples_run_together():
    problem = {"name": "sine_bowl", "file": ROOT / "examples/sine_bowl.py", "n": 4}
    solver = {"name": "heavy_ball", "file": ROOT / "examples/heavy_ball.py"}
    record, _ = run(problem, sphere(1e-4), solver)
    assert record.status == "converged"
    assert record.reached
    assert record.distance == pytest.approx(np.linalg.norm([1, 4, 7, 10]), rel=1e-4)


def test_a_users_descent_meets_the_same_noise_and_counts_as_ours(own):
    body = """
        assert [name for name in dir(oracle) if "__" not in name] == QUESTIONS
        while np.linalg.norm(g := oracle.gradient(x)) > 6**0.5 * delta:
            x -= g / L
            yield x, {"L": L, "delta": 2 * delta}
    """
    questions = ["charge", "gradient", "has_gradient", "penalty", "value", "value_and_gradient"]
    solver = own(body, "oracle, x, L, delta", f"QUESTIONS = {questions}\n")
    theirs, trace = run(QUADRATIC, sphere(1e-3), solver)
    ours, _ = run(QUADRATIC, sphere(1e-3), "constant")
    for key in ("status", "iterations", "grad_evals", "f_evals", "f", "grad_norm"):
        assert getattr(theirs, key) == getattr(ours, key), key
    assert theirs.noise_level == 2e-3
    assert trace["L"].iloc[-1] == 1


def test_a_returned_point_is_the_last_step(own):
    record, _ = run(QUADRATIC, sphere(0), own("yield x / 2\nreturn 0 * x"))
    assert record.status == "converged"
    assert record.iterations == 2
    assert record.f == 0


def test_rng_follows_the_seed(own):
    solver = own("yield x + rng.standard_normal(x.size)", "oracle, x, rng")
    distances = [run(QUADRATIC, sphere(0), solver, seed)[0].distance for seed in (0, 0, 1)]
    assert distances[0] == distances[1] != distances[2]


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        ("print('so far')\nyield x / 2\nraise KeyError('lost')", "error", "KeyError: 'lost'"),
        ("yield x\nsys.exit(3)", "error", "SystemExit: 3"),
        ("yield x\nos.kill(os.getpid(), signal.SIGSEGV)", "error", "died with code -11"),
        ("yield x, 1.0", "error", "with a dict"),
        ("yield oracle.grad(x)", "error", "value_and_gradient, but no 'grad'"),
        ("yield x[:2]", "error", "has shape (2,)"),
        ("yield x, {'Delta': 1}", "error", "nearest is 'delta'"),
        ("yield x * np.nan", "not_finite", ""),
        ("while True:\n x = 9 * x\n yield x", "diverged", ""),
        ("while True:\n yield x", "max_steps", ""),
        ("yield x\nwhile True:\n try: oracle.value(x)\n except Exception: pass", "max_calls", ""),
        ("while True:\n time.sleep(0.3)\n yield x", "max_seconds", ""),
    ],
)
def test_whatever_a_solver_does_becomes_a_row(own, body, status, message):
    record, _ = run(QUADRATIC, sphere(0), own(body), max_steps=400, max_calls=100, max_seconds=1.0)
    assert record.status == status
    assert message in record.message
    if "so far" in body:
        assert record.iterations == 1
        assert "so far" in record.log
        assert "line 5" in record.log


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 3", "must return a plgd.Problem"),
        ("return 1 / 0", "ZeroDivisionError"),
        ("return plgd.Problem(lambda x: 1 / 0, lambda x: x, [1])", "ZeroDivisionError"),
        ("return plgd.Problem(sum, lambda x: [1, 2], [1])", "has shape (2,)"),
        ("return plgd.Problem(sum, abs, [1], L=-1)", "L must be above 0"),
    ],
)
@pytest.mark.parametrize("noise", [sphere(0), "finite-differences"])
def test_a_broken_problem_becomes_rows_too(own, body, message, noise):
    outcomes = solved(spec(own(body, ""), noise, "adaptive-l"), [0, 1])
    assert [o.record.status for o in outcomes] == ["error", "error"]
    assert message in outcomes[0].record.message


@pytest.mark.parametrize(
    ("body", "signature", "entry", "message"),
    [
        ("return x", "oracle, x", {}, "yield each new point"),
        ("yield (", "oracle, x", {}, "SyntaxError.*line 3"),
        ("yield x", "oracle, x", {"name": "mien"}, "nearest is 'mine'"),
        ("yield x", "oracle, x, step=0.1", {"stp": 1}, "nearest is 'step'"),
        ("yield x", "oracle, x", {"file": "absent.py"}, "there is no file"),
    ],
)
def test_a_broken_contract_is_found_before_any_job(own, body, signature, entry, message):
    with pytest.raises(plgd.InputError, match=message):
        part("solver", own(body, signature) | entry)


def test_a_parameter_that_no_problem_can_supply_is_found_before_any_job(own):
    experiment = {"problems": "minibatch", "solvers": own("yield x", "oracle, x, rows, step")}
    with pytest.raises(plgd.InputError, match="needs the parameter step"):
        batches_of({"experiments": [experiment]})


def test_numbers_that_yaml_gives_as_text_arrive_as_numbers(own):
    entry = own("yield x", "oracle, x, a, b=1, c='word'") | {"a": "1e-3", "b": "7", "c": "1e3"}
    assert part("solver", entry).parameters == {"a": 1e-3, "b": 7, "c": "1e3"}


def test_x_star_supplies_the_radius_and_keep_x_the_coordinates(tmp_path):
    (file := tmp_path / "u.py").write_text(
        "import plgd\n"
        "def bowl():\n"
        "    return plgd.Problem(lambda x: (x - 1) @ (x - 1), lambda x: 2 * x - 2, [4.0, 5.0],\n"
        "                        x_star=[1, 1], metrics={'x2': lambda x: 7})\n"
        "def jump(oracle, x, radius):\n"
        "    g = oracle.gradient(x)\n"
        "    yield x - radius * g / (g @ g) ** 0.5\n"
    )
    experiment = {"problems": {"name": "bowl", "file": str(file)}}
    experiment["solvers"] = {"name": "jump", "file": str(file)}
    config = {"seeds": 3, "keep_x": True, "start_spread": 0.3, "experiments": [experiment]}
    study = plgd.read_study(study_in_process(tmp_path / "s", config))
    np.testing.assert_allclose(study.runs[["x_error", "x1", "x2"]], [[0, 1, 7]] * 3, atol=1e-12)
    assert study.steps.query("step == 0")["x_error"].nunique() == 3
