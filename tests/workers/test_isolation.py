"""No run sees what another run, a check or a measurement has left, wherever that is kept."""

import numpy as np
import pandas as pd
import pytest
from helpers import solved, spec, sphere, study_in_process

from plgd._workers.dispatch import Dispatcher

SMALL = {"name": "quadratic", "n": 2}
BOWL = "return plgd.Problem(lambda x: x @ x / 2, lambda x: x, np.ones(2), f_star=0, L=2, {})"


def estimates(solver, seeds=3):
    return [o.record.noise_level for o in solved(spec(SMALL, sphere(0), solver), range(seeds))]


def test_a_list_from_the_config_is_fresh_for_each_run(own):
    solver = own("yield x, {'delta': drops.pop()}", "oracle, x, drops") | {"drops": [1, 2, 3]}
    assert estimates(solver) == [3, 3, 3]


def test_a_librarys_setting_stays_with_its_problem(own):
    body = "if low: decimal.getcontext().prec = 1\n" + BOWL.format(
        "metrics={'third': lambda x: float(decimal.Decimal(1) / 3)}"
    )
    problem = own(body, "low", "import decimal\n")
    with Dispatcher() as dispatcher:
        thirds = [
            next(dispatcher.run(spec(problem | {"low": low}, sphere(0), "constant"), [0])[1])
            for low in (1, 0)
        ]
    assert [o.record.metrics["third"] for o in thirds] == [0.3, 1 / 3]


def test_a_solvers_grid_shares_one_build_and_no_closure(own, tmp_path):
    body = f"open({str(tmp_path / 'builds')!r}, 'a').write('x')\nseen = []\n"
    body += BOWL.format("metrics={'least': lambda x: seen.append(x @ x / 2) or min(seen)}")
    experiment = {"problems": own(body, ""), "solvers": {"name": "constant", "L": [2, 100]}}
    folder = study_in_process(tmp_path, {"seeds": 2, "max_steps": 9, "experiments": [experiment]})
    runs = pd.read_csv(folder / "runs.csv")
    assert runs["least"].tolist() == pytest.approx([0.5**18] * 2 + [0.99**18] * 2)
    assert (tmp_path / "builds").read_text() == "x"


@pytest.mark.parametrize(
    "set_up",
    [
        "",
        "threading.Thread(target=time.sleep, args=[99], daemon=True).start()",
        "rng.random()",
    ],
)
def test_measuring_the_constants_does_not_reach_a_run(own, set_up):
    """The error of each gradient is its number among all the calls of the problem and the noise."""
    body = f"{set_up}\n" + BOWL.format("inexact_jac=lambda x: x + next(CALLS)")
    preamble = "import itertools, threading\nCALLS = itertools.count(1)\n"
    problem = own(body, "rng" if "rng" in set_up else "", preamble, "p.py")
    noise = own("return g + 10 * next(CALLS)", "g", preamble, "n.py")
    solver = own("yield x, {'delta': oracle.gradient(x)[0], 'L': delta}", "oracle, x, delta")
    for outcome in solved(spec(problem, noise, solver), [0, 1]):
        assert outcome.record.noise_level == 1 + 1 + 10
        assert outcome.rows[-1, 7] == pytest.approx(11 * 2**0.5)


@pytest.mark.parametrize(
    ("preamble", "number"),
    [
        ("F = open(__file__, 'rb', buffering=0)", "F.read(1)[0] - ord('h')"),
        ("R, W = os.pipe(); os.write(W, bytes([1, 2, 3]))", "os.read(R, 1)[0]"),
        (
            "import subprocess as s; P = s.Popen(['seq', '9'], stdout=s.PIPE, bufsize=0)",
            "int(P.stdout.readline())",
        ),
        (
            "from concurrent.futures import ThreadPoolExecutor as T\nP = T(1); P.submit(int)",
            "P.submit(lambda: 1).result(5)",
        ),
    ],
)
def test_what_forks_would_share_or_lose_is_not(own, preamble, number):
    assert estimates(own(f"yield x, {{'delta': {number}}}", preamble=preamble + "\n")) == [1] * 3


@pytest.mark.parametrize(
    ("generator", "distinct"),
    [("np.random.default_rng()", 3), ("random.Random()", 3), ("np.random.default_rng(0)", 1)],
)
def test_a_generator_without_a_seed_gives_each_run_other_numbers(own, generator, distinct):
    solver = own("yield x, {'delta': G.random()}", preamble=f"import random\nG = {generator}\n")
    assert len(set(estimates(solver))) == distinct


def test_a_users_log_is_complete_and_their_temporary_folder_stays(own, tmp_path):
    preamble = f"""
        import tempfile
        LOG, FOLDER = open({str(tmp_path / "log")!r}, "a"), tempfile.TemporaryDirectory()
    """
    solver = own(
        "LOG.write('x')\nyield x, {'delta': os.path.isdir(FOLDER.name)}", preamble=preamble
    )
    given = spec(SMALL, sphere(0), solver)
    assert [o.record.noise_level for o in solved(given, range(3))] == [1] * 3
    assert (tmp_path / "log").read_text() == "xxx"
    module = given.solver.definition.create({}).function.__globals__  # As this process loaded it.
    module["LOG"].close()
    module["FOLDER"].cleanup()


def test_an_import_inside_a_solver_is_off_the_clock(own, tmp_path):
    (tmp_path / "slow_to_load.py").write_text("import time\ntime.sleep(0.5)")
    (outcome,) = solved(spec(SMALL, sphere(0), own("import slow_to_load\nyield x")), [0])
    assert 0 < outcome.record.time_ms < 250


def test_a_replay_is_not_sped_up_by_an_earlier_one(own, tmp_path):
    preamble = "import functools\npause = functools.cache(lambda k: time.sleep(0.01 * (k > 2)))\n"
    solver = own("for k in range(5):\n pause(k)\n yield x", preamble=preamble)
    config = {
        "seeds": 2,
        "timing_share": 0.3,
        "experiments": [{"problems": SMALL, "solvers": solver}],
    }
    runs = pd.read_csv(study_in_process(tmp_path, config) / "runs.csv")
    assert "alone" not in set(runs["timed"])
    assert np.all(runs["time_ms"] > 15)
