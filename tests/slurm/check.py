"""Submits studies to a real Slurm, disturbs them, and compares with local runs. See run.sh."""

import csv
import json
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
ON_SLURM = [
    *("--profile", "workflow/profiles/slurm", "--default-resources", "slurm_partition=chosen"),
    *("constraint=zen", "slurm_extra='--nice=5'", "--jobs", "50"),
    # This Slurm has no accounting database.
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "5"),
]


SLOW_SOLVER = """
import time

def slow(oracle, x, rng):
    for _ in range(3):
        yield x
    time.sleep(4)
    with open("solved.txt", "a") as log:
        print(rng.random(), file=log)
    yield x / 2
"""


def jobs(folder, states):
    """Each job's id, state, partition, memory, time limit, rule with wildcards, and constraint."""
    command = ["squeue", "--noheader", "--states", states, "--format", "%i|%T|%P|%m|%l|%k|%f|%Z"]
    found = [line.split("|") for line in subprocess.check_output(command, text=True).splitlines()]
    return sorted((job for job in found if job[7].endswith(folder)), key=lambda job: int(job[0]))


def rows(folder, name):
    with Path(folder, "results", name, "runs.csv").open(encoding="utf-8") as file:
        return [row | {"time_ms": None, "timed": None} for row in csv.DictReader(file)]


def submit(folder, *arguments, meanwhile=lambda: None):
    """Returns the jobs that it took."""
    deadline = time.monotonic() + 1200
    command = [*SNAKEMAKE, *arguments, *ON_SLURM]
    with (
        Path(f"{folder}.log").open("w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
    ):
        while process.poll() is None and time.monotonic() < deadline:
            meanwhile()
            time.sleep(0.3)
        process.kill()
    assert process.returncode == 0, Path(f"{folder}.log").read_text()[-6000:]
    return jobs(folder, "all")


def a_job_is_cancelled_and_the_config_edited():
    cancelled = []

    def disturb():
        running = [job for job in jobs("cluster", "RUNNING") if job[5].startswith("rule_solve")]
        if running and not cancelled:
            cancelled.append(running[0][5])
            subprocess.run(["scancel", running[0][0]], check=True)
            edited = {"name": "other", "experiments": [{"problems": "trig", "solvers": "cg"}]}
            Path("cluster/config/smoke.yaml").write_text(json.dumps(edited))

    smoke = ["--configfile", "config/smoke.yaml"]
    everything = submit(
        "cluster", *smoke, "--set-resources", "report:mem_mb=2345", meanwhile=disturb
    )
    first, retry = (job for job in everything if job[5] == cancelled[0])
    print(f"cancelled: {first[:5]}\nretry:     {retry[:5]}")
    assert first[1] == "CANCELLED"
    assert retry[1] == "COMPLETED"
    assert first[3] != retry[3] and first[4] != retry[4], "the retry asked for no more"
    assert {(job[2], job[6]) for job in everything} == {("chosen", "zen")}
    assert {job[5].split("_")[1] for job in everything} == {
        "solve",
        "reference",
        "retime",
        "report",
    }
    assert everything[-1][3] == "2345M"

    subprocess.run([*SNAKEMAKE, *smoke, "-c2"], cwd="local", check=True, capture_output=True)
    runs = rows("local", "smoke")
    assert rows("cluster", "smoke") == runs
    print(f"{len(everything)} Slurm jobs. All {len(runs)} runs equal a local run's.")


def a_packed_job_meets_its_time_limit():
    """It would ask for 303 minutes, of a partition that allows 60. Its runs take two."""
    Path("slow/slow.py").write_text(SLOW_SOLVER)
    experiment = {
        "problems": {"name": "quadratic", "mu": [0.1, 0.5]},
        "solvers": {"name": "slow", "file": "slow.py"},
    }
    config = {"seeds": 15, "seeds_per_job": 15, "settings_per_job": 2, "max_job_minutes": 1}
    config |= {"timing_share": 0, "experiments": [experiment]}
    Path("slow/slow.json").write_text(json.dumps(config))
    states = [
        job[1] for job in submit("slow", "results/slow/runs.csv", "--configfile", "slow.json")
    ]
    assert states[0] == "TIMEOUT" and states[-1] == "COMPLETED", states
    assert [row["status"] for row in rows("slow", "slow")] == ["converged"] * 30
    solved = Counter(Path("slow/solved.txt").read_text().split())
    assert len(solved) == 30 and solved.total() < 30 + len(states), "finished runs were lost"
    print(f"{states}: 30 runs were solved {solved.total()} times.")


if __name__ == "__main__":
    for folder in ("cluster", "slow", "local"):
        init = [sys.executable, "-m", "plgd", "init", folder]
        subprocess.run(init, check=True, capture_output=True)
    with ThreadPoolExecutor() as pool:  # The second mostly waits.
        checks = a_job_is_cancelled_and_the_config_edited, a_packed_job_meets_its_time_limit
        for check in list(map(pool.submit, checks)):
            check.result()
