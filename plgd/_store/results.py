"""What the analysis finds, and how it is kept in a study's folder `aggregates`.

`Results` describes each run and each cell. `Verdicts` compares the solvers. `plgd._analysis` makes
both, and `plgd._report` only shows them. Both can be made again from the traces, so files that
another release wrote are not migrated, but ignored.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plgd._core.errors import InputError
from plgd._core.files import written_whole
from plgd._spec.analysis_options import AnalysisOptions
from plgd._store.formats import from_json, read_json, write_json
from plgd._store.measured import RESULTS_FILE, VERDICTS_FILE
from plgd._store.parameters import Parameters
from plgd._store.plan import Plan, PlannedCell
from plgd._store.plots import KnownNames
from plgd._store.records import SettingInfo
from plgd._store.tables import CSV_MARKS, published

if TYPE_CHECKING:
    import pandas as pd

# Ratios within this of 1 count as equal, so that rounding alone never names a winner.
ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class CellResult(PlannedCell):
    """One solver on one setting, with what its runs showed."""

    info: SettingInfo
    # The solver that it counts for. The paper's two step tests are one method, and so are the
    # variants that differ only in `tuned_over`.
    method: str
    problem: str  # All variants of a problem share this name, and are one unit of evidence.
    data_files: list[str]
    f_star_from: str
    f_star_uncertainty: float  # The true f* may be lower by this much.
    withheld_targets: list[float]  # These are below that uncertainty.
    uses_no_oracle: bool  # Its method took steps, but never made a call in the whole study.
    lacks_cost: bool  # It took steps, but was never charged the study's cost.
    costs: list[str]  # The names that its runs were charged by.
    self_reported: list[str]
    has_free_values: bool  # It asked for values, which the study's cost does not count.
    metrics: list[str]
    metric_errors: dict[str, str]  # What each metric that raised first said.
    time_error: float  # The error in the logarithm of its time, against the setting's others.
    repeatable: bool  # Its solver takes no random numbers, and all its seeds gave the same run.
    sets_no_target: bool  # Its problem is unbounded, or starts at f*.
    went_below_f_star: bool  # The f* that was given is wrong.
    noise_floor: float  # The setting's Δ, as set or as measured. It is 0 if there is none.
    statuses: dict[str, int]  # How many runs ended in each way, with the commonest first.
    failure: dict[str, Any] | None  # The seed, message and log of its first run that has either.
    not_compiled_because: str
    own_columns: list[str]  # Its metrics, what its solver yielded, and L and Δ if it has them.

    @property
    def judged_as(self) -> str:
        """Its solver's name in the verdicts on one setting."""
        return self.method if self.tuned_over else self.labels.solver


@dataclass(frozen=True)
class Results:
    plan: Plan
    options: AnalysisOptions
    cells: list[CellResult]
    environments: list[dict[str, Any]]  # Each machine, with the package versions that ran on it.
    runs: "pd.DataFrame"  # As in runs.csv. Its column `cell` is a position in `cells`.
    summary: "pd.DataFrame"  # As in summary.csv, with a row for each of `cells`.
    folder: Path  # Curves are read from its traces when they are drawn.
    journals: dict[str, Any] = field(default_factory=dict)  # Those of the unfinished traces.
    unfinished: str = ""  # What the study has yet to do, if it was read before its end.

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.cells)

    @cached_property
    def known_names(self) -> KnownNames:
        own = self.names_in("costs"), self.names_in("own_columns")
        return KnownNames(self.parameters, self.options.targets, *own)

    def with_parameters(self, frame: "pd.DataFrame", cells: Any) -> "pd.DataFrame":
        """Add a column for each parameter that the config sets. `cells` has each row's cell."""
        import pandas as pd

        added = {}
        for column, (kind, name) in self.parameters.further_columns({*frame, *CSV_MARKS}).items():
            values = self.parameters.values[kind, name]
            if kind == "solver":  # A constant such as L may have been supplied by the study.
                pairs = zip(values, self.cells, strict=True)
                values = [cell.info.options.get(name) if v is None else v for v, cell in pairs]
                values = [str(v) if isinstance(v, list) else v for v in values]
            added[column] = pd.Series(values).iloc[cells].set_axis(frame.index)
        return pd.concat([frame, pd.DataFrame(added, index=frame.index)], axis=1)

    def public_tables(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """Return what runs.csv and summary.csv hold."""
        runs = self.with_parameters(published(self.runs), self.runs["cell"])
        return runs, self.with_parameters(self.summary, self.summary.index)

    def names_in(self, attribute: str) -> list[str]:
        """Return the names in a field of the cells, such as `costs` or `metrics`, once each."""
        return list(dict.fromkeys(name for cell in self.cells for name in getattr(cell, attribute)))


@dataclass(frozen=True, kw_only=True)
class Verdicts:
    """docs/verdicts.md says how they are reached, and docs/outputs.md describes the tables."""

    # These two leave out the variants that tuning passed over.
    methods: list[str]
    cells: list[int]
    # The standings and profiles are over this many cases and settings, which their solvers share.
    common_cases: int
    common_settings: int
    other_methods: list[str]  # These ran other settings, so they appear only in the pairs.
    grids: dict[str, str]  # For each variant of a grid that was not tuned, its method's name.
    main_target: float  # The one that the most settings have as the tightest that was reached.
    # A winner is a method that is clearly ahead of all the others, or else "".
    winner: str  # At that target.
    ending_winner: str

    by_setting: "pd.DataFrame"  # As in by_setting.csv, with a column `cell`.
    by_ending: "pd.DataFrame"  # The same holds for by_ending.csv.
    # These two are the same with each grid at its best values, as `plgd._analysis.headline` says.
    methods_by_setting: "pd.DataFrame"
    methods_by_ending: "pd.DataFrame"
    ending_pairs: "pd.DataFrame"  # As `pairs`, by how the runs ended.
    tuning: "pd.DataFrame"
    pairs: "pd.DataFrame"
    standings: "pd.DataFrame"
    endings: "pd.DataFrame"
    profiles: "pd.DataFrame"
    stops_by_setting: "pd.DataFrame"
    stops_by_solver: "pd.DataFrame"
    theorem_audit: "pd.DataFrame"
    comparison: "pd.DataFrame"  # With the paper's printed rows. Its index is the cell.
    claims: "pd.DataFrame"  # The paper's, each with whether it holds in these runs.
    slopes: "pd.DataFrame"  # As in slopes.csv.


@dataclass(frozen=True)
class Change:
    """What `plgd compare` finds between two studies."""

    rows: "pd.DataFrame"  # For each solver, a ratio of costs for each target, and one of gaps.
    endings: "pd.DataFrame"  # By solver and side, how many runs ended badly in each way.
    notes: list[str]
    cost: str
    is_self_reported: bool


def _table_files(record: type) -> dict[str, str]:
    names = [field.name for field in fields(record) if field.type == "pd.DataFrame"]
    return {name: f"aggregates/{name}.parquet" for name in names}


RESULTS_FILES = [*_table_files(Results).values(), RESULTS_FILE]
VERDICTS_FILES = [*_table_files(Verdicts).values(), VERDICTS_FILE]


def forget_analysis(folder: Path) -> None:
    for name in (RESULTS_FILE, VERDICTS_FILE):
        (folder / name).unlink(missing_ok=True)


def save_results(folder: Path, results: Results, made_from: str) -> None:
    """`made_from` identifies the plan and the code. Only the same value loads them again."""
    forget_analysis(folder)
    added = CellResult.__annotations__  # The other fields are in study.json.
    cells = [{name: getattr(cell, name) for name in added} for cell in results.cells]
    content = {"cells": cells, "environments": results.environments}
    _save(folder, RESULTS_FILE, results, content, made_from)


def load_results(
    folder: Path, plan: Plan, options: AnalysisOptions, made_from: str
) -> Results | None:
    if (stored := _load(folder, RESULTS_FILE, Results, made_from)) is None:
        return None
    cells = [
        CellResult(
            **planned.as_arguments(), **found | {"info": from_json(SettingInfo, found["info"])}
        )
        for planned, found in zip(plan.cells, stored.pop("cells"), strict=True)
    ]
    return Results(plan, options, cells, **stored, folder=folder)


def save_verdicts(folder: Path, verdicts: Verdicts, made_from: str) -> None:
    tables = _table_files(Verdicts)
    content = {name: value for name, value in vars(verdicts).items() if name not in tables}
    _save(folder, VERDICTS_FILE, verdicts, content, made_from)


def load_verdicts(folder: Path, made_from: str) -> Verdicts | None:
    if (stored := _load(folder, VERDICTS_FILE, Verdicts, made_from)) is None:
        return None
    return Verdicts(**stored)


def _save(folder: Path, name: str, record: Any, content: Mapping[str, Any], made_from: str) -> None:
    """Write the JSON file last, since it is what vouches for the tables."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    (folder / name).unlink(missing_ok=True)
    for table, file in _table_files(type(record)).items():
        with written_whole(folder / file) as scratch, scratch.open("wb") as stream:
            pq.write_table(pa.Table.from_pandas(getattr(record, table), nthreads=1), stream)
    write_json(folder / name, {"made_from": made_from, "content": content})


def _load(folder: Path, name: str, record: type, made_from: str) -> dict[str, Any] | None:
    """Return the record's stored fields, or None if any is missing, damaged or out of date."""
    import pyarrow.parquet as pq

    with suppress(InputError, OSError, ValueError):
        stored = read_json(folder / name, dict)
        if stored.get("made_from") == made_from:
            for table, file in _table_files(record).items():
                # No threads are started, because the report forks after it has read these.
                with (folder / file).open("rb") as stream:
                    read = pq.ParquetFile(stream, pre_buffer=False).read(use_threads=False)
                stored["content"][table] = read.to_pandas(use_threads=False)
            return stored["content"]
    return None
