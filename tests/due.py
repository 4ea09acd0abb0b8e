"""Plans study.yaml as Snakemake would, and prints the jobs that are due. See `helpers.due`."""

import json
from collections import Counter
from pathlib import Path

from plgd._pipeline.manifests import manifest_path, marks_stale_output
from plgd._pipeline.planner import plan_study
from plgd._pipeline.snapshot import Snapshot, solve_jobs_in
from plgd._study.config import parse_study
from plgd._study.config_file import complete_config, read_config_file

study = parse_study(complete_config(read_config_file("study.yaml"), ["study.yaml"]))
folder, state = Path("results", study.name), Path(".snakemake/plgd/studies", study.name)
snapshot = plan_study(study, folder, state, cores=2)
jobs = [("solve", job, [job]) for job in solve_jobs_in(snapshot)]
jobs += [
    (step, step, outputs) for step, outputs in Snapshot.load(snapshot).outputs.items() if outputs
]
due = [
    rule
    for rule, job, outputs in jobs
    if marks_stale_output(manifest_path(state, job)) or not (folder / outputs[0]).exists()
]
print(json.dumps(Counter(due)))
