"""Users' code in a worker: what it may start, what it may leave behind, and how it may hang."""

import subprocess
import sys
import time

import psutil
import pytest
from helpers import run, solve_command, solved, spec, sphere

from plgd._usercode.heartbeat import Phase
from plgd._workers import worker
from plgd._workers.dispatch import Dispatcher

QUADRATIC = {"name": "quadratic", "mu": 0.5, "n": 10}
BOWL = "return plgd.Problem(lambda x: x @ x, jac, np.ones(3), L=4)"
LATE = "for _ in range(5): yield x\n"  # past the first calls


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setitem(worker.GRACE_SECONDS, Phase.FIRST_CALLS, 1.0)
    monkeypatch.setitem(worker.GRACE_SECONDS, Phase.RUN, 0.5)
    monkeypatch.setitem(worker.GRACE_SECONDS, Phase.BUILD, 4.0)


def records(*setting, seeds=(0, 1, 2), **rules):
    return [outcome.record for outcome in solved(spec(*setting, **rules), seeds)]


def has_ended(pid):
    for _ in range(100):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


def test_a_problem_may_start_a_thread_pool(own):
    body = f"""
        pool = ThreadPoolExecutor(2)
        pool.submit(int).result()
        jac = lambda x: pool.submit(lambda: 2 * x).result()
        {BOWL}
    """
    problem = own(body, "", "from concurrent.futures import ThreadPoolExecutor\n")
    assert [r.reached for r in records(problem, sphere(1e-3), "constant")] == [True] * 3


def test_a_blocking_c_call_is_not_interrupted(own):
    solver = own(LATE + "assert ctypes.CDLL(None).usleep(600_000) == 0", preamble="import ctypes\n")
    assert run(QUADRATIC, sphere(0), solver)[0].status == "converged"


def test_a_crash_costs_one_run(own):
    body = LATE + "if rng.random() < 0.3: os.abort()\nyield x"
    found = records(QUADRATIC, sphere(0), own(body, "oracle, x, rng"), seeds=range(8))
    crashes = [r for r in found if r.status == "error"]
    assert 0 < len(crashes) < 5
    assert all("died with code -6" in r.message and "line 4" in r.log for r in crashes)
    assert all(r.log.startswith("Fatal Python error") for r in crashes)


@pytest.mark.parametrize(
    ("hang", "steps_kept"),
    [
        ("while True: pass", True),
        ("time.sleep(999)", True),
        ("import threading; threading.Event().wait()", True),
        ("while True:\n try: time.sleep(9)\n except BaseException: pass", False),
        ("10**10**10", None),  # in C, holding the GIL
    ],
)
def test_a_hang_is_reported_as_a_hang_with_its_place(own, impatient, hang, steps_kept):
    record, _ = run(QUADRATIC, sphere(0), own(LATE + hang), max_seconds=0.3)
    assert record.status == "hung"
    assert "it hung in the run" in record.message
    assert "my file.py" in record.log
    assert steps_kept is None or (record.iterations == 5) == steps_kept


@pytest.mark.parametrize(
    ("body", "place"),
    [
        ("time.sleep(999)", "building the problem"),
        (f"jac = lambda x: time.sleep(999)\n{BOWL}", "its first calls"),
    ],
)
def test_a_problem_that_hangs_is_not_waited_for_once_a_seed(own, impatient, body, place):
    found = records(own(body, ""), sphere(0), "constant", seeds=range(500), max_seconds=0.3)
    assert {r.status for r in found} == {"hung"}
    assert place in found[0].message


def test_a_slow_build_that_works_is_no_hang(own, impatient):
    body = f"while time.process_time() < 6: pass\njac = lambda x: 2 * x\n{BOWL}"
    assert run(own(body, ""), sphere(1e-3), "constant", max_seconds=0.3)[0].reached


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("time.sleep(999)", "hung"),
        ("os._exit(1)", "error"),
        ("while True:\n time.sleep(0.01)\n yield x", "max_seconds"),
    ],
)
def test_a_solvers_children_end_with_it(own, impatient, tmp_path, ending, status):
    body = LATE + (
        "for alone in (False, True):\n"
        "    child = subprocess.Popen(['sleep', '99'], start_new_session=alone)\n"
        f"    print(child.pid, file=open({str(tmp_path / 'pids')!r}, 'a'), flush=True)\n"
    )
    solver = own(body + ending, preamble="import subprocess\n")
    with Dispatcher() as dispatcher:
        outcomes = dispatcher.run(spec(QUADRATIC, sphere(0), solver, max_seconds=0.3), [0])[1]
        assert next(outcomes).record.status == status
        assert [has_ended(int(pid)) for pid in (tmp_path / "pids").read_text().split()] == [
            True
        ] * 2


def test_a_worker_ends_with_a_job_that_is_killed(own, tmp_path):
    mark = tmp_path / "pid"
    solver = own(f"open({str(mark)!r}, 'w').write(str(os.getpid()))\nyield 10**10**10")
    with subprocess.Popen(
        solve_command(tmp_path, {"problems": QUADRATIC, "solvers": solver})
    ) as job:
        while not (mark.exists() and mark.read_text()):
            assert job.poll() is None
            time.sleep(0.05)
        job.kill()
    assert has_ended(int(mark.read_text()))


@pytest.mark.parametrize(
    ("preamble", "setup", "error"),
    [
        ("", "rng = np.random.default_rng(0)", "rng.standard_normal(3)"),
        ("rng = np.random.default_rng(0)\n", "", "rng.standard_normal(3)"),
        ("", "", "np.random.randn(3)"),
        ("np.random.seed(0)\n", "shift = np.random.randn(3)", "shift"),
        ("rng = np.random.default_rng(0)\n", "shift = rng.standard_normal(3)", "shift"),
        ("shift, calls = np.random.randn(3), []\n", "calls.append(1)", "shift"),
        ("shift = np.ones(3)\n", "shift[:] *= 2", "shift"),
        ("", "last = np.zeros(3)", "np.add(last, x, out=last)"),
    ],
)
def test_no_run_depends_on_those_before_it(own, preamble, setup, error):
    problem = own(f"{setup}\njac = lambda x: 2 * x + 1e-3 * {error}\n{BOWL}", "k=0", preamble)
    first, last = (spec(problem | {"k": k}, sphere(1e-4), "constant", max_steps=20) for k in (1, 2))
    with Dispatcher() as dispatcher:
        list(dispatcher.run(first, [0])[1])
        *_, late = dispatcher.run(last, [0, 1, 2])[1]
    (alone,) = solved(last, [2])
    assert late.record.iterations > 5
    assert late.record.f == alone.record.f


def test_a_solvers_module_is_fresh_for_each_run(own):
    solver = own("seen.append(1)\nyield x / len(seen) / 2", preamble="seen = []\n")
    assert [r.distance for r in records(QUADRATIC, sphere(0), solver)] == pytest.approx(
        [50 * 10**0.5] * 3
    )


def test_a_problem_without_state_is_built_once(own, tmp_path):
    body = f"open({str(tmp_path / 'builds')!r}, 'a').write('x')\njac = lambda x: 2 * x\n{BOWL}"
    records(own(body, ""), sphere(1e-3), "constant")
    assert (tmp_path / "builds").read_text() == "x"


def test_a_solver_may_use_a_process_pool_on_a_neighbours_function(own, tmp_path):
    (tmp_path / "halving.py").write_text("def half(v):\n    return v / 2\n")
    body = "with multiprocessing.Pool(1) as pool:\n    yield np.array(pool.map(halving.half, x))"
    record, _ = run(QUADRATIC, sphere(0), own(body, preamble="import multiprocessing, halving\n"))
    assert record.distance == pytest.approx(50 * 10**0.5)
    assert sys.modules.pop("halving")


def test_a_solver_may_spawn_a_pool_on_its_own_function(own):
    preamble = "import multiprocessing\ndef half(v): return v / 2\n"
    body = "with multiprocessing.get_context('spawn').Pool(1) as pool:\n yield pool.map(half, x)"
    record, _ = run(QUADRATIC, sphere(0), own(body, preamble=preamble, file="spawning.py"))
    assert record.distance == pytest.approx(50 * 10**0.5)


@pytest.mark.parametrize(
    ("preamble", "count"),
    [
        ("S = collections.deque(maxlen=99)", "S.append(1) or len(S)"),
        (
            "S = types.SimpleNamespace(a=types.SimpleNamespace(k=[]))",
            "S.a.k.append(1) or len(S.a.k)",
        ),
        ("S = itertools.count(1)", "next(S)"),
        ("S = (k for k in range(1, 999))", "next(S)"),
        ("S = np.zeros(10**6)", "np.add.at(S, 7, 1) or S[7]"),
        ("S = (bytearray(),)", "S[0].append(1) or len(S[0])"),
        ("class S:\n class T: k = []", "S.T.k.append(1) or len(S.T.k)"),
        ("S = functools.partial(lambda k: k.append(1) or len(k), [])", "S()"),
        ("S = functools.cache(lambda: [])", "S().append(1) or len(S())"),
        ("S = functools.lru_cache(9)(lambda: [])", "S().append(1) or len(S())"),
        ("S = threading.local(); S.k = []", "S.k.append(1) or len(S.k)"),
        ("S = lambda: __import__('counter').k", "S().append(1) or len(S())"),
        ("S = lambda: __import__('lib.counter').counter.k", "S().append(1) or len(S())"),
    ],
)
def test_state_in_a_users_file_is_fresh_wherever_it_is_kept(own, tmp_path, preamble, count):
    (tmp_path / "lib").mkdir()
    for helper in ("counter.py", "lib/counter.py"):
        (tmp_path / helper).write_text("k = []")
    preamble = f"import collections, functools, itertools, threading, types\n{preamble}\n"
    solver = own(f"{LATE}for _ in range(3): yield x, {{'delta': {count}}}", preamble=preamble)
    assert [r.noise_level for r in records(QUADRATIC, sphere(0), solver)] == [3] * 3


def test_state_outside_a_users_file_is_fresh_too(own):
    body = LATE + "for _ in range(4):\n np.k = getattr(np, 'k', 0) + 1\n yield (x := x * np.k / 8)"
    distances = [r.distance for r in records(QUADRATIC, sphere(0), own(body))]
    assert distances == pytest.approx([100 * 10**0.5 * (1 - 24 / 8**4)] * 3)


@pytest.mark.parametrize("change", ["", "c *= 2"])
def test_slow_set_up_serves_all_seeds(own, tmp_path, change):
    preamble = f"""
        import dataclasses, functools, logging, numba, pandas, scipy.sparse
        LOG, A, jitted = logging.getLogger(), scipy.sparse.eye_array(3), numba.njit(lambda x: x)
        @dataclasses.dataclass
        class Options:
            size: int = 3
            half = property(lambda self: self.size / 2)
        @functools.cache
        def data():
            open({str(tmp_path / "loads")!r}, "a").write("x")
            return np.ones(Options().size)
    """
    body = (
        f"c = data()\n{change}\nreturn plgd.Problem(lambda x: c @ x**2, None, c, inexact_fun=sum)"
    )
    found = records(own(body, "", preamble), sphere(0), "adgd", max_steps=2)
    assert {r.first_f for r in found} == {24 if change else 3}
    assert (tmp_path / "loads").read_text() == "x"
