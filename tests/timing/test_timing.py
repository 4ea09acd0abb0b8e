"""Times: how samples become estimates, how they are shown, and what is kept off the clock."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from helpers import checks_of, numbers, solved, spec, sphere, study_in_process, summarize_again

import plgd
from plgd._analysis.times import estimates_of
from plgd._cli import main
from plgd._pipeline.solving import make_traces
from plgd._store.measured import CellTimes, read_times
from plgd._store.records import work_of
from plgd._study.config import parse_study
from plgd._study.jobs import Grid
from plgd._timing.timer import _turn_seconds, retime

QUADRATIC = {"name": "quadratic", "mu": 0.5, "n": 10}
# These solvers move the worker's clock by a known amount, which dwarfs what they really take.
CLOCK = """
import plgd._core.budget as budget
real, skipped = time.perf_counter, np.zeros(1)
if not hasattr(budget, "skipped"):
    budget.skipped, budget.now = skipped, lambda: real() + skipped[0]
"""


def samples(truth, rounds, rng):
    """Draws them for one setting, under a load that changes by half and now and then stalls."""
    load = rng.choice([1.0, 1.5], rounds) * rng.lognormal(0, 0.03, (len(truth), rounds))
    load *= np.where(rng.random(load.shape) < 0.03, 5, 1)
    return [
        CellTimes("", [0], True, work=[1], seconds=(t * row)[:, None].tolist())
        for t, row in zip(truth, load, strict=True)
    ]


@pytest.mark.parametrize("rounds", [3, 8, 30])
@pytest.mark.parametrize("truth", [(1.0, 2.0), (1.0, 2.0, 0.1, 7.0)])
def test_the_errors_cover_a_rerun(rounds, truth):
    rng, covered, misses = np.random.default_rng(0), [], []
    for _ in range(300):
        (a, b, *_), (c, d, *_) = (estimates_of(samples(truth, rounds, rng), rounds) for _ in "12")
        moved = abs(math.log(b.seconds / a.seconds * c.seconds / d.seconds))
        covered.append(
            (
                moved <= math.hypot(a.relative_error, b.relative_error),
                abs(math.log(a.seconds / c.seconds)) <= a.error,
            )
        )
        misses.append(abs(b.seconds / a.seconds / 2 - 1))
    assert (np.mean(covered, axis=0) > 0.9).all()
    assert np.median(misses) < 0.04  # though the load alone moves a sample by 50 %


@pytest.fixture
def clocked(own):
    """A solver of `steps` steps, whose step k takes `cost` tenths of a second by the clock."""
    body = "for k in range(steps):\n    budget.skipped[0] += 0.1 * eval(cost)\n    yield x"
    entry = own(body, "oracle, x, steps=10, cost=''", CLOCK)
    return lambda title, cost, steps: entry | {"title": title, "cost": f"({cost})", "steps": steps}


def timed_study(folder, solvers, **top):
    experiment = {"problems": QUADRATIC, "solvers": solvers}
    top = {"seeds": 3, "timing_share": 0.2, "max_seconds": 1e9, **top}
    study_in_process(folder, {**top, "experiments": [experiment]})
    return pd.read_csv(folder / "summary.csv").set_index("solver")


def test_known_times_are_found_scaled_and_told_apart(tmp_path, clocked):
    solvers = [
        clocked("a", "1", 3),
        clocked("twin", "1.02", 3),
        clocked("tenfold", "10", 3),
        clocked("long", "1", 300),
        clocked("slowing", "k", 300),
        clocked("slow start", "300 if k == 0 else 1", 300),
    ]
    summary = timed_study(tmp_path, solvers, timing_share=100, seeds=11)
    truth = 100 * np.array([3, 3.06, 30, 300, 299 * 150, 599])
    assert summary["time_ms_median"].tolist() == pytest.approx(truth, rel=0.01)
    assert summary["timed"].tolist() == ["whole", "whole", "other_seeds"] + ["first_steps"] * 3
    assert summary["time_tied_with"].fillna("").tolist() == ["twin", "a", "", "", "", ""]
    assert summary.loc["tenfold", "time_ratio_low"] < 10 < summary.loc["tenfold", "time_ratio_high"]

    assert main(["report", str(tmp_path)]) == 0
    table = (tmp_path / "tables/overview.md").read_text()
    assert [("time tied" in row, "time scaled" in row) for row in table.splitlines()[4:7]] == [
        (True, False),
        (True, False),
        (False, True),
    ]
    assert "| 3000 | 10 |" in table  # The time and its ratio are plain medians.
    assert table.count("comes from a formula") == 1
    assert checks_of(tmp_path)["Settings with no clearly fastest solver"][0] == "1 of 1"


def test_timing_can_be_turned_off_and_changes_no_other_number(workdir):
    solvers = ["constant", "l-bfgs-b"]
    on = timed_study(workdir / "on", solvers, timing_share=2)
    off = timed_study(workdir / "off", solvers, timing_share=0)
    assert set(on["timed"]) == {"whole"}
    assert set(off["timed"]) == {"alone"}
    assert not (workdir / "off/times.json").exists()
    assert (off["time_ms_high"] / off["time_ms_median"]).tolist() == pytest.approx([2.2, 2.2])
    pd.testing.assert_frame_equal(numbers(workdir / "on"), numbers(workdir / "off"))

    stored = json.loads((workdir / "on/times.json").read_text())
    assert len({len(cell["seconds"]) for cell in stored["cells"].values()}) == 1  # in turn
    next(iter(stored["cells"].values()))["identity"] = "of other traces"
    (workdir / "on/times.json").write_text(json.dumps(stored))
    with pytest.raises(plgd.InputError, match="older than the traces"):
        summarize_again(workdir / "on")


def test_a_crash_while_timing_costs_one_cell_its_samples(tmp_path, own):
    crashing = own(f"yield x\nif os.path.exists({str(tmp_path / 'last')!r}): os.abort()")
    timed_study(tmp_path, [crashing], timing_share=0)
    (tmp_path / "last").mkdir()  # Its runs are finished, so only their replays see this.
    summary = timed_study(tmp_path, ["constant", crashing, "adgd"], timing_share=2)
    assert summary["timed"].tolist() == ["whole", "alone", "whole"]
    assert summary["converged"].tolist() == [3] * 3


def test_two_folders_keep_their_own_helpers_in_one_process(tmp_path, own):
    solvers = []
    for steps in (3, 7):
        body = "import helper\nfor _ in range(helper.STEPS): yield x"
        solvers.append(own(body, file=f"v{steps}/mine.py"))
        (tmp_path / f"v{steps}/helper.py").write_text(f"STEPS = {steps}")
    timed_study(tmp_path, solvers, seeds=1)
    cells = json.loads((tmp_path / "times.json").read_text())["cells"].values()
    assert [cell["work"] for cell in cells] == [[work_of(n, 0, 0)] for n in (3, 7)]


def test_short_cells_leave_their_time_to_long_ones():
    class Needing(float):
        def seconds_in_full(self):
            return self

    assert _turn_seconds([Needing(s) for s in (1, 50, 2, 90)], 23) == 10


@pytest.mark.parametrize("late", [False, True])
def test_numba_compiling_is_off_the_clock(own, tmp_path, late):
    log = tmp_path / "seconds"
    body = f"""
        slow = numba.njit(lambda x: 2 * x + 0 * np.sort(x))
        def jac(x):
            if {late} and x[0] > 0.01: return 2 * x
            started = time.perf_counter()
            g = slow(x)
            print(time.perf_counter() - started, file=open({str(log)!r}, "a"), flush=True)
            return g
        return plgd.Problem(lambda x: x @ x, jac, np.ones(3), L=4)
    """
    outcomes = solved(spec(own(body, "", "import numba\n"), sphere(1e-6), "constant"), [0, 1, 2])
    compiling = 1e3 * np.loadtxt(log).max()
    assert all(o.record.reached and 0 < o.record.time_ms < compiling / 10 for o in outcomes)


@pytest.mark.parametrize(
    ("top", "asks"),
    [({}, False), ({"cost": "seconds"}, True), ({"tables": {"t": {"outcome": "time_ms"}}}, True)],
)
def test_only_a_study_that_asks_about_time_is_timed_at_length(tmp_path, top, asks):
    experiment = {"problems": QUADRATIC, "solvers": "constant"}
    grid = Grid(
        parse_study(
            {"seeds": 1, "max_steps": 5, **top, "experiments": [experiment | {"compiled": False}]}
        )
    )
    make_traces(tmp_path, grid.batches)
    retime(tmp_path, grid.plan())
    (cell,) = read_times(tmp_path).cells.values()
    assert (len(cell.seconds) > 3) == asks
