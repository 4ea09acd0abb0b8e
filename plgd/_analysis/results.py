"""Reads a study's traces into its `Results`. Only one trace's steps are in memory at a time."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from plgd._analysis.optimum import Optimum, optima_of
from plgd._analysis.runs import CellReader
from plgd._analysis.study_files import StudyFiles
from plgd._analysis.summary import summary_of
from plgd._analysis.times import estimates_by_cell
from plgd._analysis.versions import Versions
from plgd._core.digest import digest
from plgd._paper.published import methods_of
from plgd._provenance.code import code_digest
from plgd._spec.analysis_options import STANDARD_COSTS, AnalysisOptions, analysis_options_of
from plgd._store.plan import PLAN, PlannedCell, read_plan, split_label, without_options
from plgd._store.records import Footer
from plgd._store.results import CellResult, Results, load_results
from plgd._store.tables import GIVEN, UNBOUNDED, run_columns
from plgd._study.labels import spelled

_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}


def plan_and_code(folder: Path, module: str = __name__) -> str:
    """Identify what a stored analysis was made from."""
    return digest([(folder / PLAN).read_text(encoding="utf-8"), code_digest(module)])


def stored_results(folder: Path) -> Results | None:
    """Return the results in the study's folder, if they are those of this plan and this release."""
    plan = read_plan(folder)
    return load_results(folder, plan, analysis_options_of(plan.config), plan_and_code(folder))


def results_of(
    files: StudyFiles,
    options: AnalysisOptions | None = None,
    optima: Mapping[str, Optimum] | None = None,
    versions: Versions | None = None,
) -> Results:
    """Analyse a study by its own options and its own f*, unless others are given.

    `versions` may already hold those of another study, which this one must then agree with.
    """
    plan, versions = files.plan, versions or Versions()
    options = options or analysis_options_of(plan.config)
    optima = optima_of(files) if optima is None else optima
    time_estimates = estimates_by_cell(plan.cells, files.times)
    columns = run_columns(options.targets)
    fields = [pa.field(name, _ARROW_TYPES[kind]) for name, kind in columns.items() if kind]

    found, tables, environments = [], [], dict[str, Any]()
    for index, cell in enumerate(plan.cells):
        reader = CellReader(cell, options, optima, time_estimates.get(index))
        for name, batch_digest in cell.traces.items():
            with files.open(name, batch_digest) as trace:
                rows = [row | {"cell": index} for row in reader.read(trace)]
                _add_environment(environments, footer := trace.footer)
            versions.add(files.folder, plan, cell, footer)
            own_columns = dict.fromkeys(reader.own_columns(), float)
            columns |= own_columns
            schema = pa.schema([*fields, *(pa.field(name, pa.float64()) for name in own_columns)])
            tables.append(pa.Table.from_pylist(rows, schema))
        found.append(reader.findings())
    versions.check()

    names = _names_of(plan.cells)
    runs = _as_frame(pa.concat_tables(tables, promote_options="default"))
    runs = runs.join(names, on="cell")[list(columns)]
    costs, metrics = (
        [*dict.fromkeys(n for own in found for n in own[key])] for key in ("costs", "metrics")
    )
    for cost in set(costs) - set(metrics):
        runs[cost] = runs[cost].mask(runs[cost].isna() & runs["calls"].notna(), 0.0)
    facts = _facts_of_cells(plan.cells, runs, options, costs)
    facts["repeatable"] &= pd.Series(["rng" not in own["info"].options for own in found])
    facts["problem"] = _problem_names(plan.cells, [own["data_files"] for own in found])
    cells = [
        CellResult(**cell.as_arguments(), **own, **shared)
        for cell, own, shared in zip(plan.cells, found, facts.to_dict("records"), strict=True)
    ]
    summary = summary_of(names, runs, options, [*dict.fromkeys(costs + metrics)], time_estimates)
    found_in = files.folder, files.journals, files.unfinished
    return Results(plan, options, cells, [*environments.values()], runs, summary, *found_in)


def _add_environment(environments: dict[str, Any], footer: Footer) -> None:
    """Note the machine, apart from its host name, and each version of a package that ran on it."""
    machine = {name: value for name, value in vars(footer.machine).items() if name != "host"}
    known = environments.setdefault(repr(machine), machine | {"versions": {}})["versions"]
    for package, version in footer.versions.items():
        if version not in known.setdefault(package, []):
            known[package].append(version)


def _names_of(cells: Sequence[PlannedCell]) -> pd.DataFrame:
    names = pd.DataFrame([cell.columns() for cell in cells])
    for axis in ("mu", "m", "delta"):
        names[axis] = pd.to_numeric(names[axis], errors="coerce").astype(float)
    if (names["m"].dropna() % 1 == 0).all():
        names["m"] = names["m"].astype("Int64")
    return names[[name for name, kind in run_columns([]).items() if kind is None]]


def _problem_names(cells: Sequence[PlannedCell], data_files: Sequence[list[str]]) -> list[str]:
    """Return a name for each cell's problem, which its variants share and no other problem has."""
    keys, stems = [], defaultdict(set)
    parameters = {name for cell in cells for name in cell.spec.problem.given_values}
    for cell, files in zip(cells, data_files, strict=True):
        problem = cell.spec.problem
        keys.append((problem.name, problem.file, *([problem.member] if problem.member else files)))
        stems[keys[-1]].add(split_label(cell.labels.problem, parameters)[0])
    short = {}
    for key, titles in stems.items():
        name, _, *members = key
        is_titled = len(titles) == 1 and name not in titles
        short[key] = (
            min(titles) if is_titled else " ".join([name, *(Path(m).name for m in members)])
        )
    uses = Counter(short.values())
    names = [short[key] if uses[short[key]] == 1 else " ".join(filter(None, key)) for key in keys]
    return [
        " ".join([name, *(f"{key}={spelled(value)}" for key, value in cell.member.items())])
        for name, cell in zip(names, cells, strict=True)
    ]


def _as_frame(runs: pa.Table) -> pd.DataFrame:
    """Keep counts and truth values as such, even where a run that never started lacks them."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    frame = runs.to_pandas(use_threads=False, types_mapper=nullable.get)
    flags = dict.fromkeys(("reached", "compiled", "met_tolerance"), bool)
    return frame.astype({"cell": int, "seed": int, **flags})  # These are never empty.


def _facts_of_cells(
    cells: Sequence[PlannedCell], runs: pd.DataFrame, options: AnalysisOptions, costs: list[str]
) -> pd.DataFrame:
    """Return the fields of each `CellResult` that rest on the table of runs."""
    problems = pd.Series([cell.labels.problem for cell in cells])
    settings, by_cell = pd.Series([cell.setting for cell in cells]), runs["cell"]
    no_target = (runs["f_star_from"] == UNBOUNDED) | (runs["first_gap"] <= 0)
    too_low = runs["gap"] < -1e-6 * (runs["first_gap"].abs() + runs["f_star"].abs())
    # A run that never came near the minimiser says little about the error that is found there.
    deltas = runs["true_delta"].where(runs["reached"]), runs["true_delta"]
    near, anywhere = (
        d.groupby(by_cell).median().groupby(settings).transform("median") for d in deltas
    )
    named = {name for cell in cells for name in cell.spec.solver.given_values}
    pairs = zip(methods_of(cells), cells, strict=True)
    methods = pd.Series([without_options(name, named, cell.tuned_over) for name, cell in pairs])
    called, moved = (
        (runs[name].astype(float) > 0).groupby(by_cell).any().groupby(methods).transform("any")
        for name in ("calls", "distance")
    )
    tightest_known = (
        (runs["f_star_uncertainty"] / runs["first_gap"]).where(~no_target).groupby(by_cell).max()
    )
    outcomes = runs.groupby("cell")[["f", "calls", *costs]].nunique(dropna=False)
    lacks_cost = pd.Series(options.cost not in STANDARD_COSTS, methods.index)
    if options.cost in costs:
        # A solver that never moved has failed the case, even if it was charged nothing.
        lacks_cost &= (runs["distance"] > 0).groupby(by_cell).any()
        lacks_cost &= ~(runs[options.cost] > 0).groupby(by_cell).any()
    return pd.DataFrame(
        {
            "method": methods,
            "withheld_targets": [
                [t for t in options.targets if t < known] for known in tightest_known
            ],
            "uses_no_oracle": moved & ~called,
            "lacks_cost": lacks_cost,
            "repeatable": (outcomes == 1).all(axis=1),
            "sets_no_target": no_target.groupby(by_cell).any().groupby(problems).transform("any"),
            "went_below_f_star": (too_low & (runs["f_star_from"] == GIVEN)).groupby(by_cell).any(),
            "noise_floor": near.fillna(anywhere).fillna(0.0),
        }
    )
