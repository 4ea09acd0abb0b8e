"""Expands a study, finds what is stale, and places each job's order."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from plgd._core.digest import digest, digest_of_files
from plgd._core.files import write_text
from plgd._locations import PACKAGE, workflow_root
from plgd._pipeline.manifests import place_order
from plgd._pipeline.outline import NEEDS, Outline, is_done
from plgd._pipeline.outputs import outputs_of
from plgd._provenance.code import code_digest
from plgd._provenance.files import file_state
from plgd._provenance.freshness import fresh_traces
from plgd._provenance.packages import package_state
from plgd._store.plan import PLAN, plan_of
from plgd._store.references import reference_code
from plgd._study import resources as costs
from plgd._study.analysis_options import analysis_options_of
from plgd._study.batches import all_batches
from plgd._study.config import Study, parse_study
from plgd._study.config_file import read_config_file
from plgd._study.jobs import jobs_of

# The code of each step, and the packages that shape what it writes.
_SOURCES = {
    "summarize": (["_report/*.py", "_analysis/*.py", "_paper/*"], ["pandas"]),
    "tables": (["_report/tables/*", "_paper/*", "theory.py"], []),
    "figures": (["_report/figures/*", "_paper/*"], ["matplotlib", "seaborn"]),
    "page": (["_report/page/*"], []),
}


def study_of(config: Mapping[str, Any], config_files: Sequence[str | Path]) -> Study:
    """A config with experiments stands alone. Any other only adjusts the default one."""
    for path in config_files:
        read_config_file(path)
    if "experiments" not in config:
        local = Path("config/config.yaml")
        config = read_config_file(local if local.exists() else workflow_root() / local) | {**config}
    return parse_study(config, Path(config_files[-1]).stem if config_files else "study")


def place_orders(study: Study, folder: Path, desk: Path) -> Path:
    """Writes under `desk` alone. Returns the folder there that holds this state of the study."""
    batches, plan = all_batches(study), plan_of(study)
    fresh = fresh_traces(folder, batches, desk / "footers.json")
    jobs = jobs_of(study, folder, fresh)
    requests = []
    for output, job in jobs.items():
        requests.append(costs.solve_request(job))
        due = not job.keys() <= fresh
        order = {
            "folder": str(folder),
            "output": output,
            "batches": {name: batch.as_ordered() for name, batch in job.items()},
            # A job that starts though all is well has been forced.
            "redo": not due and (folder / output).exists(),
            "request": requests[-1],
        }
        place_order(desk / f"{output}.order", order, [folder / output], due)

    runs = sum(len(cell.seeds) for cell in study.cells)
    timed = sorted((name, batch.fingerprint) for name, batch in batches.items())
    made_from = {
        "plan": digest(plan),
        "reference": digest([timed, reference_code()]),
        "retime": digest([timed, study.timing_share, code_digest("plgd._timing.timer")]),
    }
    for step, (patterns, packages) in _SOURCES.items():
        made_from[step] = digest(
            [digest_of_files(PACKAGE, patterns), *map(package_state, packages)]
        )
    made_from["figures"] += file_state(analysis_options_of(study.config).figure_style) or ""
    outline = Outline(
        study.name,
        str(folder),
        runs <= costs.RUNS_AGGREGATED_IN_SECONDS,
        (study.max_job_mb, study.max_job_minutes),
        outputs_of(study),
        dict.fromkeys(NEEDS, costs.aggregation_request(runs, len(batches)))
        | {"reference": costs.reference_request(requests, study)}
        | {"retime": costs.timing_request(requests, len(batches), study.timing_share)},
        made_from,
    )

    due_now = dict.fromkeys(NEEDS, False) | {"solve": len(fresh) < len(batches)}
    for step, needs in NEEDS.items():
        if outline.outputs[step]:
            due_now[step] = any(due_now[name] for name in needs) or not is_done(outline, step)
            outputs = [folder / name for name in outline.outputs[step]]
            place_order(desk / f"{step}.order", step, outputs, due_now[step])

    frozen = desk / "states" / digest([vars(outline), list(jobs)])[:16]
    if not (frozen / "outline.json").exists():
        write_text(frozen / PLAN, plan)
        write_text(frozen / "jobs.json", json.dumps(list(jobs)))
        outline.save(frozen)
    return frozen
