"""Files that appear or change while a job runs."""

import threading
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import batches_of, study_in_process

import plgd
from plgd._pipeline.solving import make_traces
from plgd._pipeline.steps.reference import solve_references
from plgd._provenance.origin import is_fresh
from plgd._study.config import parse_study
from plgd._study.jobs import Grid

BOWL = "return plgd.Problem(lambda x: (x - c) @ (x - c), lambda x: 2 * (x - c), 0 * c, f_star=0)"
FOLDER = Path("results/s")


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first_gaps(config):
    return pd.read_csv(study_in_process(FOLDER, config) / "runs.csv")["first_gap"].tolist()


def is_up_to_date(config):
    batches = batches_of({"compiled": False, **config})
    return all(is_fresh(FOLDER / name, batch) for name, batch in batches.items())


def test_data_that_c_code_reads_is_saved_during_the_second_run(own):
    problem = own(
        f"c = pq.read_table(path)['c'].to_numpy()\n{BOWL}",
        "path",
        "import pyarrow.parquet as pq\n",
        "p.py",
    )
    body = """
        for _ in range(4): yield x
        if os.path.exists("ran") and not os.path.exists("saved"):
            os.mkdir("waiting")
            while not os.path.exists("saved"): time.sleep(0.01)
        os.makedirs("ran", exist_ok=True)
    """

    def save_meanwhile():
        while not Path("waiting").exists():
            time.sleep(0.01)
        pd.DataFrame({"c": [2.0]}).to_parquet("d.parquet")
        Path("saved").mkdir()

    pd.DataFrame({"c": [1.0]}).to_parquet("d.parquet")
    threading.Thread(target=save_meanwhile, daemon=True).start()
    experiment = {"problems": problem | {"path": "d.parquet"}, "solvers": own(body)}
    config = {"seeds": 3, "experiments": [experiment]}
    assert first_gaps(config) == [4] * 3
    assert is_up_to_date(config)


@pytest.mark.parametrize("name", ["'c.txt'", "'c' + '.t' + 'xt'"])
def test_data_that_is_made_if_missing_is_watched(own, name):
    body = f"if not os.path.exists({name}): np.savetxt({name}, [1, 1])\nc = np.loadtxt({name})\n"
    experiment = {"problems": own(body + BOWL, ""), "solvers": ["cg", "bfgs"]}
    config = {"seeds": 1, "experiments": [experiment]}
    assert first_gaps(config) == [2, 2]
    assert is_up_to_date(config)
    Path("c.txt").write_text("10 10")
    assert first_gaps(config) == [200, 200]


@pytest.mark.parametrize(
    "scratch",
    [
        "np.savetxt('t' + 'mp', [k]); c = np.loadtxt('t' + 'mp', ndmin=1)",
        "os.system(f'echo {k} > out.txt'); c = np.loadtxt('out.txt', ndmin=1)",
        "n = tempfile.mkdtemp(dir='.') + '/c'; np.savetxt(n, [k]); c = np.loadtxt(n, ndmin=1)",
    ],
)
def test_a_scratch_file_that_each_job_writes_in_its_own_way_is_no_input(own, scratch):
    problem = own(f"{scratch}\n{BOWL}", "k", "import tempfile\n") | {"k": [1, 2]}
    config = {"seeds": 1, "experiments": [{"problems": problem, "solvers": "cg"}]}
    for name, batch in batches_of({"compiled": False, **config}).items():
        make_traces(FOLDER, {name: batch})
    assert is_up_to_date(config)
    assert first_gaps(config) == [1, 4]


def test_f_star_is_not_sought_on_other_data_than_the_runs_had():
    Path("d.csv").write_text("a,y\n1,0\n2,1\n3,0\n")
    problem = {"name": "logistic", "data": "d.csv", "label": "y", "l2": 0.1}
    experiments = [{"problems": problem, "solvers": "cg"}]
    grid = Grid(parse_study({"seeds": 1, "experiments": experiments}))
    make_traces(FOLDER, grid.batches)
    Path("d.csv").write_text("a,y\n1,0\n2,1\n30,0\n")
    with pytest.raises(plgd.InputError, match=r"d\.csv changed after the runs had used it"):
        solve_references(FOLDER, grid.plan())
