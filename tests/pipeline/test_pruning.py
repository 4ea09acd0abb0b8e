"""What plgd keeps under .snakemake does not grow with each edit of a config."""

import fcntl
import shutil

from helpers import planned, write_config


def plan(folder, mu, name="s"):
    experiment = {"problems": {"name": "quadratic", "mu": mu}, "solvers": "constant"}
    planned(folder, *write_config(folder, name=name, experiments=[experiment]))


def kept(studies):
    return sorted(path.name for path in studies.glob("s/traces/*"))


def test_only_the_latest_two_plans_are_kept_unless_a_study_is_running(tmp_path):
    studies = tmp_path / ".snakemake/plgd/studies"
    (tmp_path / "results/other").mkdir(parents=True)
    plan(tmp_path, 0.5, name="other")
    plan(tmp_path, 0.1)
    plan(tmp_path, 0.2)
    assert (studies / "other").exists()

    shutil.rmtree(tmp_path / "results/other")
    with (studies / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)  # A running Snakemake holds it like this.
        plan(tmp_path, 0.3)
    assert kept(studies) == ["quadratic_mu=0.1", "quadratic_mu=0.2", "quadratic_mu=0.3"]

    plan(tmp_path, 0.4)
    assert kept(studies) == ["quadratic_mu=0.3", "quadratic_mu=0.4"]
    assert len(list(studies.glob("s/snapshots/*"))) == 2
    assert not (studies / "other").exists()
