import json
import re
import resource
import shutil
import subprocess

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import FIXTURES, numbers, solve_command, sphere, study_in_process, summarize_again

import plgd
from plgd._analysis.verdicts import stored_verdicts
from plgd._cli import main
from plgd._store.columns import STEP_COLUMNS
from plgd._store.trace import open_trace

EXPERIMENT = {
    "problems": {"name": "quadratic", "mu": 0.5, "n": 10},
    "noise": sphere(1e-3),
    "solvers": ["constant", "adaptive-l-delta"],
}


@pytest.fixture
def study(workdir):
    return study_in_process(workdir / "study", {"seeds": 3, "experiments": [EXPERIMENT]})


def test_a_study_stored_in_format_1_opens_whole(tmp_path):
    """Never regenerate this fixture: it stands for what users have on their disks."""
    folder = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    steps = plgd.read_trace(next(folder.glob("traces/*/*/constant*/*.parquet")))
    assert list(steps) == [
        *("seed", "step", "f", "grad_norm", "noisy_grad_norm", "grad_error", "best_grad_norm"),
        *("distance", "L", "delta", "f_evals", "grad_evals", "time_ms"),
    ]
    assert steps["f"][0] == pytest.approx(0.5 * 100**2 * np.linspace(0.5, 1, 9).sum())
    assert steps.attrs["format_version"] == 1

    stored, times = numbers(folder), pd.read_csv(folder / "runs.csv")["time_ms"]
    assert main(["report", str(folder)]) == 0
    assert pd.read_csv(folder / "runs.csv")["time_ms"].equals(times)
    pd.testing.assert_frame_equal(numbers(folder)[stored.columns], stored)
    assert main(["check", str(folder / "config.yaml")]) == 0


def test_a_study_stored_in_format_2_opens_whole(tmp_path):
    """Nor this one."""
    folder = shutil.copytree(FIXTURES / "format-2", tmp_path / "old")
    stored = pd.read_csv(folder / "runs.csv").drop(columns="format_version")
    assert main(["report", str(folder)]) == 0
    pd.testing.assert_frame_equal(pd.read_csv(folder / "runs.csv")[stored.columns], stored)
    assert set(stored["timed"]) == {"whole"}


def test_a_trace_carries_its_origin_and_agrees_with_its_rows(study):
    steps = plgd.read_trace(next(study.glob("traces/*/*/adaptive*/*")))
    footer = steps.attrs
    assert footer["job"]["spec"]["noise"]["parameters"] == {"delta": 1e-3}
    assert footer["versions"]["numpy"] == np.__version__
    assert footer["machine"]["cpu"]
    last = steps.groupby("seed").last()
    for run in footer["runs"]:
        keys = ["f", "grad_norm", "distance", "f_evals", "grad_evals"]
        assert last.loc[run["seed"], keys].tolist() == [run[key] for key in keys]
        first = steps[(steps["seed"] == run["seed"]) & (steps["grad_norm"] <= 3e-3)].iloc[0]
        assert run["calls_to_floor"] == first["f_evals"] + first["grad_evals"]


def test_numbers_do_not_depend_on_batching_or_order(study, tmp_path):
    reordered = EXPERIMENT | {"solvers": EXPERIMENT["solvers"][::-1]}
    config = {"seeds": [2, 0, 1], "seeds_per_job": 1, "experiments": [reordered]}
    other = numbers(study_in_process(tmp_path / "other", config))
    assert sorted(other.fillna("").to_numpy().tolist()) == sorted(
        numbers(study).fillna("").to_numpy().tolist()
    )
    assert other["grad_norm"].nunique() == 6


def with_footer(path, **changes):
    footer = json.loads(pq.read_metadata(path).metadata[b"plgd"])
    pq.write_table(
        pq.read_table(path, partitioning=None).replace_schema_metadata(
            {"plgd": json.dumps(footer | changes)}
        ),
        path,
    )


def flip_a_byte(path):
    raw = bytearray(path.read_bytes())
    column = pq.read_metadata(path).row_group(0).column(3)
    raw[column.data_page_offset + column.total_compressed_size - 9] ^= 1
    path.write_bytes(raw)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: p.write_bytes(p.read_bytes()[:-100]), "cut short.*Delete it"),
        (lambda p: p.write_bytes(b""), "cut short.*Delete it"),
        (flip_a_byte, "damaged.*Delete it"),
        (lambda p: pd.DataFrame({"a": [1]}).to_parquet(p), "not a plgd trace.*Delete it"),
        (lambda p: with_footer(p, format_version=99), "format version 99.*Upgrade plgd"),
        (lambda p: with_footer(p, job={"fingerprint": "old"}), "out of date.*snakemake again"),
        (lambda p: p.unlink(), "missing"),
    ],
)
def test_a_bad_trace_is_named_with_its_remedy(study, damage, message):
    path, before = next(study.glob("traces/*/*/*/*")), (study / "runs.csv").read_bytes()
    damage(path)
    with pytest.raises(plgd.InputError, match=message) as error:
        summarize_again(study)
    assert str(path) in str(error.value)
    assert (study / "runs.csv").read_bytes() == before


def test_traces_of_an_earlier_config_enter_no_table(study):
    study_in_process(study, {"seeds": 2, "experiments": [EXPERIMENT | {"noise": sphere(0.5)}]})
    assert len(list(study.glob("traces/*/*/*/*"))) == 4
    assert pd.read_csv(study / "runs.csv")["delta"].tolist() == [0.5] * 4


def test_times_from_two_cpus_get_a_warning(study, capsys):
    with_footer(
        next(study.glob("traces/*/*/*/*")), machine={"cpu": "other", "cores": 1, "system": ""}
    )
    assert main(["report", str(study)]) == 0
    assert "2 kinds of CPU" in capsys.readouterr().err
    assert "2 kinds of CPU" in (study / "report.html").read_text()
    assert "more than one kind of CPU" in (study / "tables/overview.md").read_text()


def test_a_full_disk_leaves_a_message_and_no_trace(workdir):
    done = subprocess.run(
        solve_command(workdir, EXPERIMENT | {"problems": "quadratic", "solvers": "constant"}),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert re.fullmatch(r"plgd: .*seeds-0-0.*: File too large\n", done.stderr)
    assert not list(workdir.glob("out/**/*.parquet"))


def test_other_readers_find_the_footer(study):
    path = next(study.glob("traces/*/*/*/*"))
    ours = plgd.read_trace(path).attrs
    assert pd.read_parquet(path).attrs == ours
    assert json.loads(pq.read_table(path).schema.metadata[b"plgd"]) == ours
    assert json.loads(pq.read_metadata(path).metadata[b"plgd"]) == ours


@pytest.mark.parametrize("version", [1, 2])
def test_a_new_column_leaves_stored_traces_readable(tmp_path, monkeypatch, version):
    monkeypatch.setitem(STEP_COLUMNS, "added_later", float)
    folder = shutil.copytree(FIXTURES / f"format-{version}", tmp_path / "old")
    path = next(folder.glob("traces/*/*/*/*.parquet"))
    assert "added_later" not in plgd.read_trace(path)
    with open_trace(path) as trace:
        assert np.isnan(next(trace.steps_by_run(["added_later"]))["added_later"]).all()
    assert len(plgd.read_study(folder).runs) == 4


def test_stored_verdicts_equal_fresh_ones_and_need_no_trace(study):
    fresh = plgd.read_study(study).pairs
    assert main(["report", str(study)]) == 0
    shutil.rmtree(study / "traces")
    stored = stored_verdicts(study)
    pd.testing.assert_frame_equal(stored.pairs, fresh)
    assert plgd.read_study(study).figure("profiles").axes
    (study / "aggregates/pairs.parquet").write_bytes(b"damaged")
    assert stored_verdicts(study) is None
