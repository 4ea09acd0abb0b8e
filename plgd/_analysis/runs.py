"""Makes each run's row of runs.csv, from its record and its steps."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from plgd._analysis.optimum import Optimum
from plgd._analysis.stops import judge_stop
from plgd._analysis.times import ERROR_WHEN_ALONE, TimeEstimate
from plgd._core.contracts import GRADIENTS_HERE, VALUES_SINCE
from plgd._core.status import Status
from plgd._spec.analysis_options import CALLS, GAP, SECONDS, STANDARD_COSTS, STEPS, AnalysisOptions
from plgd._spec.part import Part
from plgd._store.columns import to_find_column
from plgd._store.formats import NotMadeYet
from plgd._store.journal import Journal
from plgd._store.measured import TIMES
from plgd._store.plan import PlannedCell
from plgd._store.records import Footer, Origin, RunRecord, SettingInfo
from plgd._store.tables import ALONE, cost_column, run_columns
from plgd._store.trace import Steps, Trace

Row = dict[str, Any]  # By the names in `plgd._store.tables`. A column that it lacks is left empty.
_STANDARD_COLUMNS = run_columns([])
_DIVERGED_GROWTH = 1e12  # Of the gap. On a quadratic, that is a gradient's growth of a million.
_FAULTS = Status.ERROR.stored, Status.HUNG.stored
COST_COLUMNS = (
    "f",
    "f_evals",
    "grad_evals",
    "noisy_grad_norm",
    "step",
    "time_ms",
    GRADIENTS_HERE,
    VALUES_SINCE,
)


def shown_name(column: str) -> str:
    """A number that a solver yields gives way to what the analysis adds under its name."""
    return f"solver_{column}" if column in (GAP, *STANDARD_COSTS) else column


class CellReader:
    """Reads one cell's traces in turn, and keeps what is known of the cell as a whole."""

    def __init__(
        self,
        cell: PlannedCell,
        options: AnalysisOptions,
        optima: Mapping[str, Optimum],
        time_estimate: TimeEstimate | None,
    ) -> None:
        self._cell, self._options, self._optima = cell, options, optima
        self._time_estimate = time_estimate
        self._seeds: set[int] = set()
        self._info = SettingInfo()
        self._f_star_from = self._not_compiled_because = ""
        self._f_star_uncertainty = 0.0
        self._data_files: list[str] = []
        # The keys of these four are ordered sets of names.
        self._costs: dict[str, None] = {}
        self._self_reported: dict[str, None] = {}
        self._metrics: dict[str, None] = {}
        self._own_columns: dict[str, None] = {}
        self._metric_errors: dict[str, str] = {}
        self._has_free_values = False
        self._statuses: Counter[str] = Counter()
        self._failure: dict[str, Any] | None = None

    def read(self, trace: Trace | Journal) -> list[Row]:
        footer, estimate = trace.footer, self._time_estimate
        if estimate and not self._seeds and estimate.samples.identity != footer.identity:
            raise NotMadeYet(
                f"{TIMES} is older than the traces, such as {self._cell.first_trace}. Run snakemake"
            )
        if footer.setup.info.n:
            self._info = footer.setup.info
            self._data_files = _data_files_of(self._cell.spec.problem, footer)
        self._not_compiled_because = footer.setup.not_compiled_because
        # A merged study may hold a run in two traces.
        records = {run.seed: run for run in footer.runs if run.seed not in self._seeds}
        self._seeds |= records.keys()
        rows = {seed: self._row_of(record, footer) for seed, record in records.items()}
        for run in records.values():
            self._costs |= dict.fromkeys(run.costs or ())
            self._self_reported |= dict.fromkeys(run.self_reported or ())
            counted = {*(run.charged_for_values or ()), *(run.self_reported or ())}
            if run.f_evals and self._options.cost in (run.costs or {}).keys() - counted:
                self._has_free_values = True
            self._metrics |= dict.fromkeys(run.metrics or ())
            self._metric_errors = (run.metric_errors or {}) | self._metric_errors
        names = {*COST_COLUMNS, *map(to_find_column, self._costs)}
        # These are the metrics, and the numbers that the solver yielded.
        own = [name for name in trace.extra_columns if name not in {*names, *self._costs}]
        self._own_columns |= dict.fromkeys(map(shown_name, own))
        for steps in trace.steps_by_run(sorted({*names, "grad_norm", "L", "delta"})):
            if (seed := steps["seed"][0]) in rows:
                self._add_progress(rows[seed], records[seed], steps)
                self._own_columns |= {
                    n: None for n in ("L", "delta") if np.isfinite(steps[n]).any()
                }
        return list(rows.values())

    def own_columns(self) -> list[str]:
        """Return the columns of runs.csv that come from the costs and metrics that it has met."""
        costs = [*self._costs, *({self._options.cost} & {STEPS, SECONDS})]
        to_targets = (
            cost_column(target, cost) for cost in costs for target in self._options.targets
        )
        return [*self._costs, *self._metrics, *to_targets]

    def _row_of(self, run: RunRecord, footer: Footer) -> Row:
        """Return the columns that need no steps."""
        optimum = self._optima.get(self._cell.optimum_key(run.seed, self._info.by_seed), Optimum())
        self._f_star_from = optimum.source
        self._f_star_uncertainty = max(self._f_star_uncertainty, optimum.uncertainty)
        # Only f* shows this of a run whose gradient stays bounded.
        first_gap, is_faulty = run.first_f - optimum.value, run.status in _FAULTS
        if 0 < _DIVERGED_GROWTH * first_gap < run.f - optimum.value < math.inf and not is_faulty:
            run.status = Status.DIVERGED.stored
        self._statuses[run.status] += 1
        if not self._failure and (run.message or run.log):
            self._failure = {"seed": run.seed, "message": run.message, "log": run.log or ""}

        # This is the Δ that was set, or else the error that was measured at the returned point.
        true_delta = run.grad_error if math.isnan(self._info.level) else self._info.level
        row: Row = {"reached": False, "met_tolerance": False}
        row |= {name: value for name, value in run.to_dict().items() if name in _STANDARD_COLUMNS}
        row |= {
            "compiled": footer.setup.compiled,
            "cpu": run.cpu or footer.machine.cpu,
            # With a large error, the test on ‖∇f‖ passes even at a point that is worse than x₀.
            "reached": row["reached"] and run.f <= run.first_f,
            "true_delta": true_delta,
            "grad_over_delta": run.grad_norm / true_delta if true_delta > 0 else math.nan,
            "gap": run.f - optimum.value,
            "first_gap": run.first_f - optimum.value,
            "f_star": optimum.value,
            "f_star_from": optimum.source,
            "f_star_uncertainty": optimum.uncertainty,
        }
        if run.started:
            row |= {"calls": run.f_evals + run.grad_evals, "timed": ALONE}
            row |= (run.costs or {}) | (run.metrics or {})
        return row | (self._time_estimate.timing_of(run) if self._time_estimate else {})

    def _add_progress(self, row: Row, run: RunRecord, steps: Steps) -> None:
        options, criteria = self._options, self._cell.spec.criteria
        costs = costs_of_points(steps, run, row["time_ms"], options, self._info.n)
        gaps = steps["f"] - row["f_star"]
        # The record is JSON, which has lost the difference between infinity and NaN.
        row |= {"f": steps["f"][-1], "gap": gaps[-1], "grad_norm": steps["grad_norm"][-1]}
        ranked_by = costs.get(options.cost, 0.0 * costs[STEPS])
        measures = costs | {"_cost": ranked_by, "_steps": costs[STEPS], "_seconds": costs[SECONDS]}
        for target in options.targets:
            threshold = target * max(gaps[0], 0.0)
            met = np.isfinite(gaps) & (gaps <= threshold)
            # No run can be shown to reach a gap that is below the uncertainty of f*.
            if met[first := met.argmax()] and threshold >= row["f_star_uncertainty"]:
                row |= {cost_column(target, name): float(c[first]) for name, c in measures.items()}

        first_seen, last_seen = steps["noisy_grad_norm"][[0, -1]].tolist()
        tolerance = max(criteria.gtol, criteria.rtol * first_seen)
        row["met_tolerance"] = tolerance > 0 and last_seen <= tolerance
        row |= judge_stop(
            self._cell, self._info, run, row["true_delta"], last_seen, row["met_tolerance"]
        )

    def findings(self) -> dict[str, Any]:
        """Return the fields of the `CellResult` that its own traces give."""
        estimate = self._time_estimate
        return {
            "info": self._info,
            "f_star_from": self._f_star_from,
            "f_star_uncertainty": self._f_star_uncertainty,
            "data_files": self._data_files,
            "costs": list(self._costs),
            "self_reported": list(self._self_reported),
            "has_free_values": self._has_free_values,
            "metrics": list(self._metrics),
            "metric_errors": self._metric_errors,
            "time_error": estimate.relative_error if estimate else ERROR_WHEN_ALONE / math.sqrt(2),
            "statuses": dict(self._statuses.most_common()),
            "failure": self._failure,
            "not_compiled_because": self._not_compiled_because,
            "own_columns": list(self._own_columns),
        }


def _data_files_of(problem: Part, footer: Footer) -> list[str]:
    """Return the files that the problem's parameters name. Each makes it another problem."""
    if problem.built_in_name:
        return [problem.input_file] if problem.input_file else []
    read = {Path(name).name for name, state in (footer.origin or Origin()).files.items() if state}
    return [v for v in problem.parameters.values() if isinstance(v, str) and Path(v).name in read]


def costs_of_points(
    steps: Steps, run: RunRecord, time_ms: float, options: AnalysisOptions, n: int
) -> Steps:
    """Return what it took to find each point, and then the whole run's total, in each cost."""
    # The trace's own clock says what share of the run's measured time each point took.
    seconds = steps["time_ms"] / (steps["time_ms"][-1] or 1.0) * time_ms / 1e3
    calls = _calls_to_each_point(steps, run, options, n)
    return {
        STEPS: np.append(steps["step"], steps["step"][-1]),
        CALLS: np.append(calls, options.weighted_calls(run.f_evals, run.grad_evals, n)),
        SECONDS: np.append(seconds, seconds[-1]),
        **{
            name: np.append(steps[to_find_column(name)], total)
            for name, total in (run.costs or {}).items()
        },
    }


def _calls_to_each_point(
    steps: Steps, run: RunRecord, options: AnalysisOptions, n: int
) -> np.ndarray:
    """Return the weighted calls that it took to find each point.

    The gradient at the point itself is left out. One solver takes it before it reports the point
    and another after, and that must not decide between them. So are the calls after the last step.
    """
    here = np.nan_to_num(steps.get(GRADIENTS_HERE, np.isfinite(steps["noisy_grad_norm"])))
    values, gradients = steps["f_evals"].copy(), steps["grad_evals"].copy()
    if run.evals_at_last_step:
        values[-1], gradients[-1] = run.evals_at_last_step
    values = values - np.nan_to_num(steps.get(VALUES_SINCE, 0))
    return options.weighted_calls(values, np.maximum(gradients - here, 0), n)
