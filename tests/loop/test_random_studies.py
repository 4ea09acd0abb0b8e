"""Draws small studies, and compares what plgd writes with a plain loop.

For more of them: PLGD_RANDOM_STUDIES=300 pytest tests/loop
"""

import os
import random
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import report_of, study_in_process
from loop import drawn_parts, plain_loop

import plgd

FILE = drawn_parts.__file__


def draw_study(draw):
    """Return the keys of the config's top level, and those of its problem, noise and solvers."""
    pick = draw.choice
    size = pick(["short"] * 13 + ["long"] * 6 + ["many seeds"])
    length = draw.randint(2500, 4000) if size == "long" else pick([1, 7, 40, 150])
    kind = pick(["plain", "plain", "domain", "bounds", "set", "lasso"])
    problem = {"kind": kind, "knows_f_star": pick([True, False]), "has_rows": draw.random() < 0.3}
    problem |= {"inner_error": pick([0.0, 0.0, 0.1])}
    own_costs = ["epochs"] * problem["has_rows"] + ["prox"] * (kind in ("set", "lasso"))
    top = {
        "seeds": {"short": pick([1, 2, 3, 6]), "long": pick([1, 2]), "many seeds": 200}[size],
        "start_spread": pick([0.0, 0.3, 0.3]),
        "targets": draw.sample([0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6], 3),
        "cost": pick(["calls", "calls", "steps", *own_costs]),
        "rank_by": pick(["cost", "cost", "gap"]),
        "value_weight": pick([1, 0.25]),
    }
    budget = pick(["max_steps", "max_calls", "max_simplex_gradients", "max_seconds", "max_cost"])
    if budget == "max_cost" and top["cost"] not in own_costs:
        budget = "max_calls"
    shrinks = budget == "max_simplex_gradients" or (budget, top["cost"]) == ("max_cost", "epochs")
    top[budget] = 500 if budget == "max_seconds" else max(length // (3 if shrinks else 1), 1)

    def solver(title):
        steps = [0.002, 0.01, 0.03] if size == "long" else [0.05, 0.5, 1.0, 1.9, 2.5, 40.0]
        options = {"step": pick(steps), "values": pick([0, 0, 1, 3]), "early": pick([True, False])}
        options |= {"leaks": top["cost"] != "prox" and draw.random() < 0.25}
        options |= {"batch": pick([0, 1, 5, drawn_parts.ROWS]) * problem["has_rows"]}
        options |= {"end": "never", "after": -1, "tag": title}
        if budget == "max_seconds" or draw.random() < 0.4:
            options |= {"end": pick(["return", "return x", "raise", "nan"])}
            may_not_be_free = top["cost"] in own_costs or options["end"] == "return x"
            options |= {"after": draw.randint(may_not_be_free, length)}
        if title == "A" and top["seeds"] in (3, 6) and draw.random() < 0.7:
            options |= {"step": draw.sample(steps, 3), "show_best": True}
        return {"name": "descent", "file": FILE, "title": title, **options}

    solvers = [solver(title) for title in "AB"[: 1 if size == "many seeds" else 2]]
    if size == "short" and "show_best" not in solvers[-1] and draw.random() < 0.3:
        solvers.append(solvers[-1] | {"title": "tie", "tag": "tie"})
    noise_size = pick([0.0, 0.05, 0.3])
    if size == "short" and noise_size and budget != "max_seconds" and top["cost"] not in own_costs:
        solvers.append({"name": "constant", "stop_factor": 0})
    sizes = draw.sample([1, 2, 5], pick([1, 2]) if size == "short" else 1)
    return top, problem | {"n": sizes}, noise_size, solvers


def starts_of(folder, top, experiment):
    """A solver that returns at once shows where each seed starts."""
    config = {key: top[key] for key in ("seeds", "start_spread")} | {"keep_x": True}
    stay = experiment | {"solvers": {"name": "stay", "file": FILE}}
    points = plgd.read_study(study_in_process(folder, config | {"experiments": [stay]})).points
    return {(row.n, row.seed): np.array(row.x) for row in points.itertuples()}


def looped(runs, starts, top, problem, noise_size, solvers):
    """Return the plain loop's row for each row of `runs`."""
    rows = []
    for run in runs.itertuples():
        entry = next(s for s in solvers if s.get("title", s["name"]) == run.solver.split()[0])
        options = {
            k: v for k, v in entry.items() if k not in ("name", "file", "title", "show_best")
        }
        if entry["name"] == "constant":
            solver = drawn_parts.like_constant
        else:
            solver = partial(drawn_parts.descent, **options | {"step": run.step})
        parameters = problem | {"n": run.n}
        built, noise = drawn_parts.bowl(**parameters), partial(drawn_parts.wobble, size=noise_size)
        ending = plain_loop.solve(built, noise, solver, starts[run.n, run.seed], top)
        assert run.f_star == pytest.approx(drawn_parts.least_value(**parameters), abs=1e-9)
        rows.append(plain_loop.row_of(built, *ending, run.f_star, top))
    return pd.DataFrame(rows)


def assert_close(found, expected, **tolerances):
    found = found.reindex(columns=expected.columns).astype(float)
    tolerances = {"rtol": 1e-9, "atol": 1e-13} | tolerances
    pd.testing.assert_frame_equal(found, expected.astype(float), check_names=False, **tolerances)


def check_what_is_shown(study, expected, share):
    """Compare a curve and a table with the runs that tuning left, on the seeds that they share."""
    solvers = expected["solver"].nunique()
    expected = expected[expected.groupby(["n", "seed"])["solver"].transform("size") == solvers]
    started = expected[expected["status"] != "not_applicable"]
    for _, of_setting in started.groupby("n"):
        # A parameter that is left at its default is no column.
        where = {"problem": of_setting["setting"].iloc[0].partition(",")[0]}
        axes = study.plot("steps", estimator=share, where=where, yscale="linear").axes[0]
        table = study.table("gap", estimator=share, where=where).to_frame()
        for solver, own in of_setting.groupby("solver"):
            x, y = next(line for line in axes.lines if line.get_label() == solver).get_data()
            true = plain_loop.gap_curve(own, share)
            uncertainty = study.runs["f_star_uncertainty"][own.index].max()
            assert list(x) == list(true.index[: len(x)])
            assert (true.iloc[len(x) :] <= uncertainty + 1e-13).all()
            true = true.iloc[: len(x)].where(lambda gap: gap < 1e150)
            np.testing.assert_allclose(y, true, rtol=1e-9, atol=1e-13 + uncertainty)
            gap = plain_loop.final_gap(own, share)
            assert table[solver].item() == pytest.approx(gap, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("seed", range(int(os.environ.get("PLGD_RANDOM_STUDIES", "8"))))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Some runs overflow.
def test_a_random_study_agrees_with_a_plain_loop(workdir, seed):
    top, problem, noise_size, solvers = drawn = draw_study(random.Random(seed))
    print(*drawn, sep="\n")
    experiment = {"problems": {"name": "bowl", "file": FILE, **problem}}
    noise = {"noise": {"name": "wobble", "file": FILE, "size": noise_size}} if noise_size else {}
    config = top | {"experiments": [experiment | noise | {"solvers": solvers}]}
    study = plgd.read_study(study_in_process(workdir / "study", config))
    runs, verdicts = study.runs, report_of(workdir / "study").verdicts
    expected = looped(runs, starts_of(workdir / "starts", top, experiment), *drawn)

    assert list(runs["status"]) == list(expected["status"])
    for cost in {"epochs", "prox"}.intersection(expected):
        expected.loc[expected[cost].isna() & expected["iterations"].notna(), cost] = 0
    to_targets = expected.filter(like="_to_")
    assert_close(
        runs, expected.drop(columns=["status", "gap_by_step", *to_targets], errors="ignore")
    )
    is_long = runs["iterations"] > 2000
    assert_close(runs[~is_long], to_targets[~is_long])
    assert_close(runs[is_long], to_targets[is_long], rtol=0.005)

    # What follows is exact, given the costs that have just been checked.
    expected = expected.assign(**runs[["setting", "solver", "seed", "n", *to_targets]])
    summary = study.summary.set_index(["setting", "solver"]).sort_index()
    assert_close(summary, plain_loop.summary(expected, top))
    if "show_best" in solvers[0]:
        is_variant = expected["solver"].str.startswith("A")
        is_tuning = is_variant & (expected["seed"] < top["seeds"] // 3)
        chosen = verdicts.tuning.query("chosen")["solver"].item()
        assert chosen in plain_loop.best_variants(expected[is_tuning], top)
        expected = expected[~is_tuning & (~is_variant | (expected["solver"] == chosen))]

    if not is_long.any():
        check_what_is_shown(study, expected, share=[0.5, 0.9, 0.25][seed % 3])

    curves = verdicts.profiles.query("point == 'target'")
    curves = curves.assign(solver=curves["solver"].str.split().str[0])
    curves = curves.set_index(["target", "profile", "solver"]).sort_index(kind="stable")
    for (target, profile, solver), values in plain_loop.profiles(expected, top).items():
        curve = curves.loc[[(target, profile, solver.split()[0])]]
        x = np.array([*curve["x"], *values[np.isfinite(values)]]) * (1 + 1e-9)
        shares = curve["share"].to_numpy()[np.searchsorted(curve["x"], x) - 1]
        assert shares == pytest.approx(np.searchsorted(values, x) / len(values))
