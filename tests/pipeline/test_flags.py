"""Snakemake's own flags do what Snakemake documents, or are refused with the reason."""

import os
import shutil
import time
from types import SimpleNamespace

import pytest
from helpers import ROOT, due, jobs_in, planned, snakemake, sphere, write_config
from snakemake.settings.types import StorageSettings

import plgd
from plgd._pipeline.rules import Pipeline

pytestmark = pytest.mark.xdist_group("flags")
CONFIG = ["--configfile", "study.yaml"]


def configure(folder, **changes):
    problems = {"name": "logistic", "samples": 40, "features": [4, 6], "rank": 3}
    experiment = {"problems": problems, "noise": sphere(1e-3), "solvers": "cg"}
    top = {"seeds": 2, "compiled": False, "settings_per_job": 2, "max_steps": 20, **changes}
    write_config(folder, **top, experiments=[experiment])


@pytest.fixture(scope="module")
def finished(workdir_factory):
    """A study with one packed job, a reference solve and times."""
    folder = workdir_factory.mktemp("flags")
    configure(folder)
    snakemake(folder, *CONFIG)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def dates(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/*") if path.is_file()}


def test_delete_all_output_leaves_only_the_logs(study):
    traces = list(study.glob("results/s/traces/**/*.parquet"))
    assert len(traces) == 2
    assert len(list(study.glob("results/s/packs/*"))) == 1
    traces[0].with_name(".seeds-0-1.journal").write_bytes(b"left by a killed job")
    before = dates(study)

    printed = snakemake(study, *CONFIG, "--delete-all-output", "--dry-run")
    assert all(f"Would delete {trace.relative_to(study)}" in printed for trace in traces)
    assert dates(study) == before

    snakemake(study, *CONFIG, "--delete-all-output")
    assert [path for path in dates(study) if path.suffix != ".log"] == []
    assert due(study)["solve"] == 1


def test_a_dry_run_changes_no_result(study):
    for path in dates(study):  # This is as if they came from a machine whose clock is ahead.
        os.utime(path, (time.time() + 1e5,) * 2)
    next(study.glob("results/s/traces/**/*.parquet")).write_bytes(b"damaged")
    before = dates(study)
    assert planned(study, *CONFIG)["solve"] == 1
    assert dates(study) == before

    snakemake(study, *CONFIG)
    assert due(study) == {}


def test_touch_is_refused_where_it_would_be_undone(study):
    snakemake(study, *CONFIG, "--touch")
    assert planned(study, *CONFIG) == {}

    configure(study, targets=[0.5])
    before = dates(study)
    refusal = snakemake(study, *CONFIG, "--touch", check=False)
    assert "--touch cannot mark plgd's results as up to date" in refusal
    assert "Traceback" not in refusal
    assert dates(study) == before


def test_a_default_storage_provider_is_refused():
    # A real provider needs a plugin, which plgd does not install.
    workflow = SimpleNamespace(
        is_main_process=True,
        modifier=None,
        storage_settings=StorageSettings(default_storage_provider="fs"),
    )
    with pytest.raises(plgd.InputError, match="leave out --default-storage-provider: plgd reads"):
        Pipeline({}, workflow)


def test_the_catalogues_snakefile_is_the_same_workflow(study):
    catalogues = ROOT / "workflow/Snakefile"
    assert planned(study, *CONFIG, snakefile=catalogues) == {}
    assert planned(study, *CONFIG, "--forceall", snakefile=catalogues) == planned(
        study, *CONFIG, "--forceall"
    )


@pytest.mark.parametrize("target", ["tables", "figures"])
def test_the_parts_of_the_report_are_still_targets(study, target):
    assert planned(study, *CONFIG, "--forcerun", target)["report"] == 1
    shutil.rmtree(study / "results/s" / target)
    assert planned(study, target, *CONFIG) == {"report": 1, target: 1}


@pytest.mark.parametrize(
    ("name", "step"),
    [("runs.csv", "summarize"), ("figures/gap-logistic.png", "report"), ("times.json", "retime")],
)
def test_an_output_that_is_cut_short_is_made_again(study, name, step):
    path = study / "results/s" / name
    path.write_bytes(path.read_bytes()[:-9])
    assert next(iter(due(study))) == step


def test_snakemakes_report_works(study):
    snakemake(study, *CONFIG, "--report", "provenance.html")
    assert "summarize" in (study / "provenance.html").read_text()


def test_a_figure_is_a_target_and_a_new_one_solves_nothing(study):
    figure = study / "results/s/figures/gap-logistic.png"
    configure(study, figures={"mine": {"x": "features", "y": "calls"}})
    assert "solve" not in due(study)
    shutil.rmtree(figure.parent)
    targets = [figure.relative_to(study), "results/s/figures/mine.pdf"]
    snakemake(study, *targets, *CONFIG)
    assert figure.stat().st_size > 1000
    assert not planned(study, "all", *targets, *CONFIG)
    printed = snakemake(study, "results/s/figures/estimates-logistic.png", *CONFIG, check=False)
    assert "This figure has nothing to show" in printed
    assert figure.exists()
    figure.unlink()
    assert due(study) == {"report": 1}


def test_a_trace_that_shares_its_job_is_a_target(study):
    trace = min(study.glob("results/s/traces/**/*.parquet")).relative_to(study)
    shutil.rmtree(study / "results")
    assert jobs_in(snakemake(study, trace, *CONFIG)) == {"solve": 1, "trace": 1}
    assert len(plgd.read_trace(study / trace)) > 1
    assert len(list(study.rglob("*.parquet"))) == 2
    assert not planned(study, trace, *CONFIG)
