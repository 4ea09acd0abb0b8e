"""What plgd keeps under .snakemake does not grow with each edit of a config."""

import fcntl
import shutil

from helpers import planned, write_config


def plan(folder, mu, name="s"):
    experiment = {"problems": {"name": "quadratic", "mu": mu}, "solvers": "constant"}
    planned(folder, *write_config(folder, name=name, experiments=[experiment]))


def kept(studies):
    return sorted(path.name for path in studies.glob("s/traces/*"))


def test_only_the_latest_two_plans_are_kept_unless_a_study_is_running(workdir):
    studies = workdir / ".snakemake/plgd/studies"
    (workdir / "results/other").mkdir(parents=True)
    plan(workdir, 0.5, name="other")
    plan(workdir, 0.1)
    plan(workdir, 0.2)
    assert (studies / "other").exists()

    shutil.rmtree(workdir / "results/other")
    with (studies / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)  # A running Snakemake holds it like this.
        plan(workdir, 0.3)
    assert kept(studies) == ["quadratic_mu=0.1", "quadratic_mu=0.2", "quadratic_mu=0.3"]

    plan(workdir, 0.4)
    assert kept(studies) == ["quadratic_mu=0.3", "quadratic_mu=0.4"]
    assert len(list(studies.glob("s/snapshots/*"))) == 2
    assert not (studies / "other").exists()
