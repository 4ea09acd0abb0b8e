"""Expands a study into jobs, finds which are due, and writes their manifests and the snapshot."""

from collections.abc import Collection, Iterable
from pathlib import Path

from plgd._core.digest import digest
from plgd._core.files import write_text
from plgd._pipeline.inputs import InputFinder
from plgd._pipeline.manifests import (
    InputFiles,
    ListedBatch,
    SolveManifest,
    manifest_path,
    write_manifest,
)
from plgd._pipeline.snapshot import NEEDS, Snapshot, is_saved, stamp_of
from plgd._provenance.code import code_digest, packages_of
from plgd._provenance.files import file_state
from plgd._provenance.origin import stored_traces
from plgd._provenance.packages import package_state
from plgd._provenance.source_folder import CONFIG, REQUIREMENTS, bound_files, copies_of
from plgd._report.outputs import PAGE, optional_files, report_files
from plgd._spec.analysis_options import analysis_options_of
from plgd._store.measured import REFERENCES, TIMES
from plgd._store.paths import journal_of, previous_of
from plgd._store.plan import PLAN, Plan
from plgd._store.records import Origin
from plgd._store.results import RESULTS_FILES, VERDICTS_FILES
from plgd._store.trace_table import TRACE_TABLE, trace_table
from plgd._store.written import WRITTEN, still_as_written
from plgd._study import resources
from plgd._study.config import StudyDefinition
from plgd._study.config_file import config_text
from plgd._study.jobs import Grid, Job

_MOST_RUNS_OF_A_SMALL_STUDY = 20_000  # These are summarized in a few seconds.


def plan_study(
    study: StudyDefinition,
    folder: Path,
    state_folder: Path,
    for_deleting: bool = False,
    cores: int = 1,
) -> Path:
    """Return the folder of the snapshot. Only `state_folder` is written to.

    With `for_deleting`, every file of the study is declared as the output of some job, since
    Snakemake deletes no other. `cores` are this machine's, or 0 if the jobs go to a cluster.
    """
    grid = Grid(study)
    plan = grid.plan()
    fresh, origins = stored_traces(folder, grid.batches, state_folder / "footers.json")
    jobs = grid.jobs_of_all_files(folder) if for_deleting else grid.jobs(folder, fresh, cores)
    finder = InputFinder(folder, origins)
    solves = [
        _plan_solve(name, job, folder, state_folder, fresh, finder.inputs_of(job))
        for name, job in jobs.items()
    ]

    outputs = outputs_of(plan)
    if for_deleting:
        # The page and the stored verdicts come first, and then what only the record can name.
        outputs["report"] = [
            *dict.fromkeys([PAGE, *VERDICTS_FILES, WRITTEN, *still_as_written(folder)])
        ]
        outputs["summarize"] += _kept_files(folder, grid.batches, origins.values())
        if outputs["reference"]:
            outputs["reference"].append(f"aggregates/{REFERENCES}")
        outputs = {step: own and [*own, stamp_of(step)] for step, own in outputs.items()}
    runs, plan_text = sum(len(cell.seeds) for cell in study.cells), plan.to_json()
    requests = dict.fromkeys(NEEDS, resources.analysis_request(runs, len(grid.batches)))
    requests["reference"] = resources.reference_request(solves, study)
    requests["retime"] = resources.timing_request(solves, len(grid.batches), study.timing_share)
    snapshot = Snapshot(
        name=study.name,
        results_folder=str(folder),
        state_folder=str(state_folder),
        is_small=runs <= _MOST_RUNS_OF_A_SMALL_STUDY,
        limits=(study.max_job_mb, study.max_job_minutes),
        outputs=outputs,
        figures=[] if for_deleting else optional_files(plan),
        requests=dict(requests),
        made_from=_made_from(grid, plan, plan_text),
        inputs=finder.inputs_of(grid.batches),
    )

    due = {"solve"} if len(fresh) < len(grid.batches) else set()
    for step, needs in NEEDS.items():
        if outputs[step]:
            if due.intersection([step, *needs]) or not snapshot.is_done(step):
                due.add(step)
            paths = [folder / name for name in outputs[step]]
            write_manifest(manifest_path(state_folder, step), None, paths, step in due)

    snapshot_folder = state_folder / "snapshots" / digest([vars(snapshot), list(jobs)])[:16]
    if not is_saved(snapshot_folder):
        seeds = {name: batch.seeds for name, batch in grid.batches.items()}
        write_text(snapshot_folder / PLAN, plan_text)
        write_text(snapshot_folder / TRACE_TABLE, trace_table(plan, seeds))
        write_text(snapshot_folder / CONFIG, config_text(study.config))
        snapshot.save(snapshot_folder, {output: list(job) for output, job in jobs.items()})
    snapshot_folder.touch()  # Its date tells `prune` that it is in use.
    return snapshot_folder


def _kept_files(folder: Path, traces: Collection[str], origins: Iterable[Origin]) -> list[str]:
    """Return the copies of users' code, and all the files from which runs could be taken back."""
    from plgd._pipeline.earlier_runs import batches_beside

    paths = {folder / copy for origin in origins for copy in copies_of(origin).values()}
    for one in {Path(name).parent: folder / name for name in traces}.values():
        for trace in batches_beside(one):
            paths |= {trace, journal_of(trace), previous_of(trace), previous_of(trace, True)}
    names = {str(path.relative_to(folder)) for path in paths if path.exists()}
    return sorted(names.difference(traces))


def _plan_solve(
    output: str, job: Job, folder: Path, state_folder: Path, fresh: set[str], inputs: InputFiles
) -> resources.JobRequest:
    request, due = resources.solve_request(job), not job.keys() <= fresh
    batches = {name: ListedBatch(batch.spec.to_dict(), batch.seeds) for name, batch in job.items()}
    runs_users_code = any(batch.spec.user_files for batch in job.values())
    manifest = SolveManifest(str(folder), output, batches, runs_users_code, request, inputs)
    write_manifest(manifest_path(state_folder, output), manifest, [folder / output], due)
    return request


def outputs_of(plan: Plan) -> dict[str, list[str]]:
    """Return what each step writes in the study's folder. A step that is not needed has none."""
    may_lack_f_star = any(cell.spec.problem.may_lack_f_star() for cell in plan.cells)
    return {
        "plan": [PLAN, TRACE_TABLE, CONFIG],
        "reference": [REFERENCES] if may_lack_f_star else [],
        "retime": [TIMES] if plan.timing_share else [],
        "summarize": ["runs.csv", "summary.csv", *RESULTS_FILES, REQUIREMENTS],
        "report": [*report_files(plan), *VERDICTS_FILES],
    }


def _made_from(grid: Grid, plan: Plan, plan_text: str) -> dict[str, str]:
    """Return for each step a digest of what its result depends on, beside the steps before it."""
    options = analysis_options_of(plan.config)
    traces = sorted((name, batch.fingerprint) for name, batch in grid.batches.items())
    own_inputs = {
        "plan": [plan_text, code_digest(trace_table.__module__)],
        "reference": traces,
        "retime": [traces, plan.timing_share, plan.asks_about_time],
        "summarize": None,
        "report": [file_state(name) for name in (options.figure_style, *bound_files(options))],
    }
    made_from = {}
    for step, inputs in own_inputs.items():
        module = f"plgd._pipeline.steps.{step}"
        packages = [package_state(name) for name in sorted(packages_of(module))]
        made_from[step] = digest([inputs, code_digest(module), packages])
    return made_from
