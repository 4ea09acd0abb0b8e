"""After any change, Snakemake gives the results of things as they stand, and reruns no more."""

import json
import os
import shutil
import subprocess
import time

import pandas as pd
import pytest
from helpers import (
    FIXTURES,
    ROOT,
    batches_of,
    due,
    jobs_in,
    numbers,
    planned,
    snakemake,
    solve_command,
    sphere,
    study_in_process,
    write_config,
)

import plgd
from plgd._provenance.origin import is_fresh

TABLE = "results/s/runs.csv"
MTIME = ("--rerun-triggers", "mtime")


def config(folder, mu=0.5, solvers="constant", problems=None, **top):
    problems = problems or {"name": "quadratic", "mu": mu, "n": 10}
    experiment = {"problems": problems, "noise": sphere(1e-3), "solvers": solvers}
    top = {"seeds": 2, "compiled": False, "timing_share": 0, **top}
    return write_config(folder, **top, experiments=[experiment])


def update(folder, *arguments, **options):
    """Makes runs.csv. Returns it, and the number of solve jobs that this took."""
    printed = snakemake(folder, TABLE, *arguments, **options)
    return pd.read_csv(folder / TABLE), jobs_in(printed).get("solve", 0)


def solved_at(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/s/traces/**/*.parquet")}


def test_a_copy_without_snakemakes_metadata(workdir):
    (first := workdir / "first").mkdir()
    update(first, *config(first, mu=[0.5, 0.9], timing_share=0.2))
    copy = shutil.copytree(first, workdir / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    assert planned(copy, TABLE, "--configfile", "study.yaml") == {}
    for path in copy.rglob("*"):  # as from a machine whose clock is ahead
        os.utime(path, (time.time() + 1e5,) * 2)
    runs, solves = update(copy, *config(copy, mu=[0.5, 0.7], timing_share=0.2))
    assert runs["mu"].tolist() == [0.5, 0.5, 0.7, 0.7]
    assert solves == 1
    assert "alone" not in set(runs["timed"])


def test_with_times_as_the_only_trigger(workdir):
    update(workdir, *config(workdir), *MTIME)
    assert update(workdir, *config(workdir, mu=0.9), *MTIME)[0]["mu"].tolist() == [0.9] * 2
    assert len(update(workdir, *config(workdir, mu=0.9, seeds=3), *MTIME)[0]) == 3
    runs, solves = update(workdir, *config(workdir), *MTIME)  # its trace is still there
    assert runs["mu"].tolist() == [0.5] * 2
    assert solves == 0


@pytest.mark.parametrize("settings_per_job", [1, 3])
def test_a_deleted_or_damaged_trace_is_remade(workdir, settings_per_job):
    arguments = config(workdir, mu=[0.1, 0.5, 0.9], settings_per_job=settings_per_job)
    update(workdir, *arguments)
    before, expected = solved_at(workdir), numbers(workdir / "results/s")
    deleted, damaged, kept = before
    deleted.unlink()
    damaged.write_bytes(b"")
    update(workdir, *arguments)
    assert solved_at(workdir).items() & before.items() == {(kept, before[kept])}
    pd.testing.assert_frame_equal(numbers(workdir / "results/s"), expected)
    assert planned(workdir, TABLE, *arguments) == {}


def test_an_edit_to_a_module_imported_inside_a_function(tmp_path, own):
    own("import helper\nyield helper.FACTOR * x")
    arguments = config(tmp_path, solvers=["constant", {"name": "mine", "file": "my file.py"}])
    for factor, expected_solves in ((0.5, 2), (0.25, 1), (0.25, 0)):
        (tmp_path / "helper.py").write_text(f"FACTOR = {factor}")
        runs, solves = update(tmp_path, *arguments)
        assert runs["distance"].iloc[-1] == pytest.approx((1 - factor) * 100 * 10**0.5)
        assert solves == expected_solves


def install(site, name, version, source=None):
    (site / f"{name}-{version}.dist-info").mkdir(parents=True)
    (site / f"{name}-{version}.dist-info/METADATA").write_text(
        f"Name: {name}\nVersion: {version}\n"
    )
    if source:
        (site / f"{name}.py").write_text(source)


def test_error_rows_go_once_the_missing_package_is_installed(tmp_path, own):
    site = tmp_path / "env/site-packages"
    install(site, "outer", "1.0", "from inner import half")  # so the user's file never names it
    arguments = config(tmp_path, solvers=["constant", own("import outer\nyield outer.half(x)")])
    options = {"environment": {"PYTHONPATH": str(site)}}
    assert update(tmp_path, *arguments, **options)[0]["status"].iloc[-1] == "error"
    assert due(tmp_path, **options) == {"report": 1}

    install(site, "inner", "1.0", "def half(x): return x / 2")
    runs, solves = update(tmp_path, *arguments, **options)
    assert set(runs["status"]) == {"converged"}
    assert solves == 1
    install(site, "unrelated", "1.0", "pass")
    assert due(tmp_path, **options) == {"report": 1}
    (site / "inner-1.0.dist-info/METADATA").write_text("Name: inner\nVersion: 1.1\n")
    assert due(tmp_path, **options)["solve"] == 1


def test_a_new_scipy_reruns_its_solvers_alone(workdir):
    arguments = config(workdir, solvers=["constant", "l-bfgs-b"], compiled=True)
    update(workdir, *arguments)
    install(workdir / "site", "scipy", "99.0")
    environment = {"PYTHONPATH": str(workdir / "site")}
    printed = snakemake(workdir, TABLE, "--dry-run", *arguments, environment=environment)
    assert jobs_in(printed)["solve"] == 1
    assert "problem=quadratic_mu=0.5_n=10, noise=sphere_delta=0.001, solver=l-bfgs-b" in printed


def test_an_edit_to_plgd_reruns_only_what_rests_on_it(workdir):
    for name in ("plgd", "workflow", "examples"):
        shutil.copytree(
            ROOT / name,
            workdir / name,
        )
    shutil.copy(ROOT / "Snakefile", workdir)
    solvers = ["constant", "adgd", {"name": "heavy_ball", "file": "examples/heavy_ball.py"}]
    top = {"solvers": solvers, "seeds_per_job": 2, "timing_share": 0.2}

    def after(edited=None, text="EDITED = 1", **changes):
        path = workdir / (edited or "Snakefile")
        original = path.read_text()
        path.write_text(f"{original}{text}\n" if edited else original)
        config(workdir, **top | changes)
        jobs = due(workdir)  # It runs the copy of plgd, which is in its working folder.
        path.write_text(original)
        return jobs

    snakemake(workdir, *config(workdir, **top), snakefile="Snakefile")
    assert after("plgd/_report/figures/plot.py") == {"report": 1}
    assert after("plgd/_report/tables/verdicts.py") == {"report": 1}  # It supplies a caption.
    assert after("plgd/_report/page/report.css") == {"report": 1}
    assert after("plgd/_spec/analysis_options.py") == {"summarize": 1, "report": 1}
    assert after("plgd/_cli/solve.py") == {}
    assert after("plgd/_pipeline/manifests.py") == after("plgd/_pipeline/solving.py") == {}
    assert after("plgd/_run/runner.py", '"""A docstring."""  # A comment.') == {}
    assert after("plgd/_solvers/adgd.py")["solve"] == 1
    assert after("plgd/_problems/quadratic.py")["solve"] == 3
    assert after("examples/heavy_ball.py", "np.seterr()")["solve"] == 1
    assert after("plgd/_solvers/adaptive_l.py") == {}
    assert after("plgd/_solvers/__init__.py") == {}
    assert after(seeds=4)["solve"] == after(mu=[0.5, 0.9])["solve"] == 3
    assert not after(max_job_minutes=5).keys() & {"solve", "retime"}
    assert after() == {}  # Planning has left nothing due.
    assert planned(workdir, "--configfile", "study.yaml", *MTIME, snakefile="Snakefile") == {}


def test_a_study_of_format_1_is_solved_anew(workdir):
    folder = shutil.copytree(FIXTURES / "format-1", workdir / "results/format-1")
    stored = numbers(folder)
    snakemake(workdir, "results/format-1/runs.csv", "--configfile", folder / "config.yaml")
    assert {
        plgd.read_trace(p).attrs["format_version"]
        for p in folder.glob("traces/**/seeds*")
        if p.suffix == ".parquet"
    } == {2}
    assert numbers(folder)["calls"].equals(stored["calls"])


def test_packing_changes_no_number_and_a_new_setting_is_all_that_is_solved(tmp_path, own):
    solvers = ["adaptive-l-delta", own("yield x - oracle.gradient(x)")]
    arguments = config(tmp_path, [0.1, 0.3, 0.5, 0.9], solvers, settings_per_job=2)
    assert update(tmp_path, *arguments)[1] == 4
    before = solved_at(tmp_path)
    arguments = config(tmp_path, [0.1, 0.2, 0.3, 0.5, 0.9], solvers, settings_per_job=2)
    assert update(tmp_path, *arguments)[1] == 2
    assert before.items() < solved_at(tmp_path).items()
    assert planned(tmp_path, TABLE, *arguments) == {}

    unpacked = plgd_config(tmp_path) | {"settings_per_job": 1}
    expected = numbers(study_in_process(tmp_path / "unpacked", unpacked))
    pd.testing.assert_frame_equal(numbers(tmp_path / "results/s"), expected)

    before = solved_at(tmp_path)
    update(tmp_path, *arguments, "--forcerun", "solve")
    assert not before.items() & solved_at(tmp_path).items()


def plgd_config(folder):
    return json.loads((folder / "study.yaml").read_text())


@pytest.mark.parametrize(
    ("body", "changed", "stale"),
    [
        ("a = np.loadtxt('data.txt')", "data.txt", True),
        ("a = float(os.popen(f'cat {path}').read())", "named.txt", True),
        ("a = __import__('importlib').import_module('hel' + 'per').a", "helper.py", True),
        ("try: a = np.load('later.npy')\nexcept OSError: a = 1", "later.npy", True),
        ("try: from later import a\nexcept ImportError: a = 1", "later.py", True),
        ("a = np.loadtxt('data.txt'); os.abort()", "data.txt", True),
        ("a = float(os.popen('cat ' + 'data.txt').read())", "data.txt", True),
        ("a = 2 if os.path.exists('later.txt') else 1", "later.txt", True),
        ("a = np.memmap('dat' + 'a.t' + 'xt')[0]", "data.txt", True),
        ("a = len(os.listdir(folder))", "parts/more.txt", True),
        ("a = len(os.listdir('l' + 'ib'))", "lib/more.txt", True),
        ("a = 1 + len(glob.glob('*.dat'))", "new.dat", True),
        ("a = 1 + len(glob.glob('*.dat'))", "notes.md", False),
        ("a = 1 + len([*pathlib.Path().rglob('*.dat')])", "lib/new.dat", True),
        ("a = len([*os.walk('.')])", "lib/new.dat", True),
        ("a = float(os.popen(f'{sys.executable} lib/si' + 'm.py').read())", "data.txt", True),
        ("a = float(os.popen('sh lib/si' + 'm.sh').read())", "lib/sim.sh", True),
        *(
            (
                f"a = mp.get_context('{m}').Pool(1).apply(np.loadtxt, ['data' + '.txt'])",
                "data.txt",
                True,
            )
            for m in ("fork", "spawn", "forkserver")
        ),
        ("a = 1", "data.txt", False),
        ("print(1, file=open('log.txt', 'a')); a = len(open('log.txt').read())", "log.txt", False),
        ("os.system('echo 1 > out.txt'); a = np.loadtxt('out.txt')", "out.txt", False),
        ("np.savetxt('x.txt', x); a = 1", "x.txt", False),
        (
            "os.path.exists('c.txt') or np.savetxt('c.txt', [2]); a = np.loadtxt('c.txt')",
            "c.txt",
            True,
        ),
        ("os.path.exists('c.txt') or os.system('echo 2 > c.txt'); a = 2", "c.txt", True),
        ("open('data.txt', 'a+').close(); a = 1", "data.txt", True),
        (
            "n = f'{time.time()}'\nfor a in 1, 2: np.savetxt(n, [a]); np.loadtxt(n)",
            "data.txt",
            False,
        ),
        ("a = 1 if x.size else open('results/s/runs.csv')", "results/s/runs.csv", False),
    ],
)
def test_what_users_code_reads_is_watched(tmp_path, monkeypatch, own, body, changed, stale):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    (tmp_path / "lib").mkdir()
    for name, text in {
        "data.txt": "2",
        "parts/one.txt": "",
        "named.txt": "2",
        "helper.py": "a = 2",
        "lib/sim.py": "if __name__ == '__main__': print(open('data' + '.txt').read())",
        "lib/sim.sh": "echo 2",
    }.items():
        (tmp_path / name).write_text(text)
    entry = own(
        f"{body}\nyield x / a",
        "oracle, x, path, folder",
        "import glob, pathlib, multiprocessing as mp\n",
    )
    entry |= {"path": "named.txt", "folder": "parts"}
    config(tmp_path, solvers=entry)
    folder = study_in_process(tmp_path / "results/s", plgd_config(tmp_path))
    ((name, batch),) = batches_of(plgd_config(tmp_path)).items()
    assert is_fresh(folder / name, batch)
    (tmp_path / changed).write_text("a = 33" if changed.endswith(".py") else "33")
    assert is_fresh(folder / name, batch) != stale


def test_only_the_traces_that_rest_on_an_edit_are_stale(workdir, monkeypatch):
    monkeypatch.chdir(workdir)
    code = """import numpy as np, plgd
def bowl(k): return plgd.Problem(sum, np.ones_like, np.loadtxt(f"d{k}.txt", ndmin=1), f_star=0)
def a(oracle, x): yield x / 2
def b(oracle, x): yield x / 3
"""
    for name, text in {"u.py": code, "d0.txt": "1", "d1.txt": "1"}.items():
        (workdir / name).write_text(text)
    solvers = {"name": ["a", "b"], "file": "u.py"}
    config(workdir, solvers=solvers, problems={"name": "bowl", "file": "u.py", "k": [0, 1]})
    folder = study_in_process(workdir / "results/s", plgd_config(workdir))

    def stale_after(name, text):
        (workdir / name).write_text(text)
        batches = batches_of(plgd_config(workdir))
        return [not is_fresh(folder / trace, batch) for trace, batch in batches.items()]

    assert stale_after("u.py", code + "def c(oracle, x): yield x\n") == [False] * 4
    assert stale_after("u.py", code.replace("/ 3", "/ 4")) == [False, True] * 2
    assert stale_after("u.py", code + "old = np.seterr(all='raise')\n") == [True] * 4
    assert stale_after("u.py", code) == [False] * 4
    assert stale_after("d0.txt", "2") == [True, True, False, False]


def test_numbas_own_cache_keeps_no_old_data(tmp_path, monkeypatch, own):
    monkeypatch.chdir(tmp_path)
    preamble = """
        import numba
        A = np.loadtxt("a.txt", ndmin=1)
        @numba.njit(cache=True)
        def f(x): return A[0] + x[0] ** 2
    """
    problem = own("return plgd.Problem(f, lambda x: 2 * x, [1], L=2)", "", preamble)
    config(tmp_path, problems=problem, seeds=1)
    for constant in (1, 2):
        (tmp_path / "a.txt").write_text(f"{constant}")
        runs = pd.read_csv(study_in_process(tmp_path, plgd_config(tmp_path)) / "runs.csv")
        assert runs["f"][0] == pytest.approx(constant, abs=1e-5)


def test_a_run_that_missed_a_file_is_always_tried_again(tmp_path, own):
    config(tmp_path, solvers=own("yield np.loadtxt('absent.txt')"))
    study_in_process(tmp_path, plgd_config(tmp_path))
    ((name, batch),) = batches_of(plgd_config(tmp_path)).items()
    assert not is_fresh(tmp_path / name, batch)


JOB = """import psutil
job = lambda: next(p for p in psutil.Process().parents() if "solve" in p.cmdline())
"""


@pytest.mark.parametrize(("edit", "solved_again"), [(False, 0), (True, 3)])
def test_a_killed_job_keeps_the_runs_that_it_finished(tmp_path, own, edit, solved_again):
    log, factor = tmp_path / "log", tmp_path / "factor.py"
    body = f"""
        import factor
        for _ in range(5): yield x
        with open({str(log)!r}, "a") as log: log.write("x")
        if os.path.getsize({str(log)!r}) == 4: os.kill(job().pid, 15); time.sleep(9)
        yield factor.a * rng.random() * x
    """
    factor.write_text("a = 1")
    experiment = {"problems": "quadratic", "solvers": own(body, "oracle, x, rng", JOB)}
    command = solve_command(tmp_path, experiment, seeds=6)
    assert subprocess.run(command).returncode == -15
    with next(tmp_path.glob("out/**/*.journal")).open("ab") as journal:
        journal.write(b"\x10\0\0\0 a torn entry")
    factor.write_text("a = 0.5" if edit else "a = 1")
    subprocess.run(command, check=True)
    assert len(log.read_text()) == 4 + 3 + solved_again

    (path,) = tmp_path.glob("out/traces/**/*.parquet")
    resumed = plgd.read_trace(path).drop(columns="time_ms")
    path.unlink()
    subprocess.run(command, check=True)
    pd.testing.assert_frame_equal(resumed, plgd.read_trace(path).drop(columns="time_ms"))
