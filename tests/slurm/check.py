"""Submits the smoke study, cancels one job, and compares with a local run. run.sh starts it."""

import csv
import subprocess
import sys
import time
from pathlib import Path

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--configfile", "config/smoke.yaml"]
ON_SLURM = [
    *("--profile", "workflow/profiles/slurm", "--default-resources", "slurm_partition=chosen"),
    # This Slurm has no accounting database.
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "5"),
]


def jobs(states):
    """Each job's id, state, partition, memory, time limit, and its rule with its wildcards."""
    command = ["squeue", "--noheader", "--states", states, "--format", "%i|%T|%P|%m|%l|%k"]
    return [line.split("|") for line in subprocess.check_output(command, text=True).splitlines()]


def numbers(folder):
    with Path(folder, "results/smoke/runs.csv").open(encoding="utf-8") as file:
        return [row | {"time_ms": None} for row in csv.DictReader(file)]


def main():
    for folder in ("cluster", "local"):
        subprocess.run(
            [sys.executable, "-m", "plgd", "init", folder], check=True, capture_output=True
        )

    cancelled, deadline = None, time.monotonic() + 1200
    with (
        Path("cluster.log").open("w") as log,
        subprocess.Popen([*SNAKEMAKE, *ON_SLURM], cwd="cluster", stdout=log, stderr=log) as process,
    ):
        while process.poll() is None and time.monotonic() < deadline:
            running = [job for job in jobs("RUNNING") if job[5].startswith("rule_solve")]
            if running and not cancelled:
                cancelled = running[0]
                subprocess.run(["scancel", cancelled[0]], check=True)
            time.sleep(0.3)
        process.kill()
    assert process.returncode == 0, Path("cluster.log").read_text()[-6000:]

    everything = jobs("all")
    first, retry = sorted(
        (job for job in everything if job[5] == cancelled[5]), key=lambda j: int(j[0])
    )
    print(f"cancelled: {first[:5]}\nretry:     {retry[:5]}")
    assert (first[1], retry[1]) == ("CANCELLED", "COMPLETED")
    assert first[3] != retry[3] and first[4] != retry[4], "the retry asked for no more"
    assert {job[2] for job in everything} == {"chosen"}
    assert {job[5].split("_")[1] for job in everything} == {"compile", "solve", "figures"}

    subprocess.run([*SNAKEMAKE, "--cores", "2"], cwd="local", check=True, capture_output=True)
    assert numbers("cluster") == numbers("local")
    print(f"{len(everything)} Slurm jobs. All {len(numbers('local'))} runs equal a local run's.")


if __name__ == "__main__":
    main()
