"""A study that is stopped can be looked at, and goes on where it was."""

import base64
import subprocess
import sys

from helpers import PLGD, ROOT, write_config

QUADRATICS = {"name": "quadratic", "mu": [0.5, 0.9], "n": 10}


def test_plgd_run_goes_on_past_an_output_that_snakemake_calls_incomplete(tmp_path):
    experiment = {"problems": QUADRATICS | {"mu": 0.5}, "solvers": "constant"}
    config = write_config(
        tmp_path, seeds=1, compiled=False, timing_share=0, experiments=[experiment]
    )
    arguments = ["results/s/runs.csv", "-s", ROOT / "Snakefile", "--cores", "1", *config]
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    subprocess.run([*PLGD, "run", *arguments], check=True, **options)
    # Snakemake leaves this mark if it is interrupted just as a job has written its output.
    mark = base64.urlsafe_b64encode(b"results/s/runs.csv").decode()
    (tmp_path / ".snakemake/incomplete" / mark).write_text('{"external_jobid": null}')
    refused = subprocess.run([sys.executable, "-m", "snakemake", *arguments], **options)
    assert "IncompleteFilesException" in refused.stderr + refused.stdout
    assert subprocess.run([*PLGD, "run", *arguments], **options).returncode == 0
