"""A study's aggregated results, as every table and figure reads them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.gather import Gathered, stored_or_gathered
from plgd._analysis.optimum import GIVEN, UNBOUNDED
from plgd._analysis.progress import cost_column
from plgd._analysis.stops import stop_verdicts
from plgd._analysis.times import ALONE, BY_OTHER_SEEDS, BY_PART, ERROR_ALONE, WHOLE, time_verdicts
from plgd._core.status import CAPPED, Status
from plgd._report.names import Names, methods_of

CONVERGED = Status.CONVERGED.stored
NOT_APPLICABLE = Status.NOT_APPLICABLE.stored
IDENTITY = ["problem", "mu", "m", "delta", "solver"]
_MEASURES = (
    *("iterations", "f_evals", "grad_evals", "calls"),
    *("time_ms", "grad_norm", "grad_over_delta", "distance"),
)
_UNPUBLISHED = ["cell", "first_f", "first_grad_norm", "noisy_grad_norm", "met_tolerance"]


def started(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that a solver is judged on."""
    return runs[runs["status"] != NOT_APPLICABLE]


def gathered(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """With the rows that share a value of `column` together, in order of first appearance."""
    return frame.iloc[np.argsort(pd.factorize(frame[column])[0], kind="stable")]


class Results:
    def __init__(self, folder: Path, gathered: Gathered | None = None) -> None:
        self._gathered = gathered = gathered or stored_or_gathered(folder)
        self.plan, self.options, self.sources = gathered.plan, gathered.options, gathered.sources
        # A cell is one solver on one setting: its columns, spec, instance, curves and failure.
        self.cells: list[dict[str, Any]] = [
            planned | found
            for planned, found in zip(self.plan["cells"], gathered.cells, strict=True)
        ]

    @cached_property
    def names(self) -> Names:
        return Names(self.cells)

    @cached_property
    def methods(self) -> list[str]:
        """By cell, the solver that it counts for."""
        return methods_of(self.cells)

    @cached_property
    def columns(self) -> pd.DataFrame:
        """What names each cell, indexed by its number."""
        frame = pd.DataFrame([cell["columns"] for cell in self.cells])
        for name in ("mu", "m", "delta"):
            frame[name] = pd.to_numeric(frame[name], errors="coerce").astype(float)
        if (frame["m"].dropna() % 1 == 0).all():
            frame["m"] = frame["m"].astype("Int64")
        return frame

    @cached_property
    def runs(self) -> pd.DataFrame:
        runs = self._gathered.runs.to_pandas(use_threads=False)
        for name in ("iterations", "f_evals", "grad_evals", "calls_to_floor"):
            runs[name] = runs[name].astype("Int64")
        runs["reached"] = runs["reached"].astype("boolean").fillna(False).astype(bool)
        runs["calls"] = runs["f_evals"] + runs["grad_evals"]
        # The Δ that was set, or else the error that was measured at the returned point.
        levels = pd.Series([cell["instance"].get("level") for cell in self.cells], dtype=float)
        level = levels.to_numpy()[runs["cell"]]
        runs["true_delta"] = np.where(np.isnan(level), runs["grad_error"], level)
        runs["grad_over_delta"] = runs["grad_norm"] / runs["true_delta"].where(lambda d: d > 0)
        names = self.columns.iloc[runs["cell"]].reset_index(drop=True)
        f_star, f_star_from = runs.pop("f_star"), runs.pop("f_star_from")
        later = ["timed", *map(cost_column, self.options.targets)]
        quality = {
            "gap": runs["f"] - f_star,
            "first_gap": runs["first_f"] - f_star,
            "f_star": f_star,
            "f_star_from": f_star_from,
        }
        # Newer columns come last, so that the older ones keep their places.
        parts = [
            names[IDENTITY],
            runs.drop(columns=later),
            names[["noise", "setting"]],
            runs[later],
        ]
        return pd.concat([*parts, pd.DataFrame(quality), stop_verdicts(runs, self.cells)], axis=1)

    def runs_as_published(self) -> pd.DataFrame:
        return self.runs.drop(columns=_UNPUBLISHED)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per cell. The quartiles are over all runs that gave a number, capped or not."""
        runs, status = self.runs, self.runs["status"]
        counts = pd.DataFrame(
            {
                "runs": 1,
                "converged": status == CONVERGED,
                "capped": status.isin(CAPPED),
                "failed": ~status.isin((CONVERGED, NOT_APPLICABLE, *CAPPED)),
                "not_applicable": status == NOT_APPLICABLE,
                "reached": runs["reached"],
            }
        )
        by_cell = runs[list(_MEASURES)].astype(float).groupby(runs["cell"])
        spread = {
            "median": by_cell.median(),
            "q1": by_cell.quantile(0.25),
            "q3": by_cell.quantile(0.75),
        }
        measures = {f"{name}_{key}": spread[key][name] for name in _MEASURES for key in spread}
        timing = runs.groupby("cell").agg(compiled=("compiled", "all"), cpus=("cpu", "nunique"))
        names = self.columns[[*IDENTITY, "noise", "setting"]]
        parts = [names, counts.groupby(runs["cell"]).sum(), pd.DataFrame(measures), timing]
        return pd.concat([*parts, self._times(measures["time_ms_median"]), self._gaps()], axis=1)

    def _gaps(self) -> pd.DataFrame:
        runs, cell = self.runs, self.runs["cell"]
        gaps = runs["gap"].groupby(cell)
        columns = {"gap_median": gaps.median(), "gap_q1": gaps.quantile(0.25)}
        columns["gap_q3"] = gaps.quantile(0.75)
        for name in map(cost_column, self.options.targets):
            # An unsolved run counts as the dearest, so the median is empty if half are.
            medians = runs[name].fillna(np.inf).groupby(cell).median()
            columns[f"{name}_median"] = medians.where(np.isfinite(medians))
        columns["broke_promise"] = (~runs["honest_stop"]).groupby(cell).sum()
        return pd.DataFrame(columns)

    def _times(self, medians: pd.Series) -> pd.DataFrame:
        """How each cell's median time was taken, and how far it can be trusted."""
        ways = pd.DataFrame({way: self.runs["timed"] == way for way in (ALONE, BY_PART, WHOLE)})
        share = ways.groupby(self.runs["cell"]).mean()
        usual = share[ALONE] >= 0.5, share[BY_PART] > 0, share[WHOLE] + share[ALONE] > 1 - 1e-9
        timed = pd.Series(np.select(usual, ways.columns, BY_OTHER_SEEDS)).where(medians.notna())
        errors = pd.DataFrame(
            [
                (way != ALONE and cell["time_errors"]) or (ERROR_ALONE, ERROR_ALONE / np.sqrt(2))
                for cell, way in zip(self.cells, timed, strict=True)
            ],
            columns=["error", "relative_error"],
        )
        cells = errors.join(self.columns[["setting", "solver"]]).assign(time=medians)
        aborted = self.runs["status"].isin((Status.ERROR.stored, Status.HUNG.stored))
        cells["ranked"] = aborted.groupby(self.runs["cell"]).mean() < 0.5
        return time_verdicts(cells).assign(timed=timed)

    @cached_property
    def _true_deltas(self) -> pd.DataFrame:
        # A run that never got near the minimiser says little of the error that is found there.
        runs = self.runs
        near = runs["true_delta"].where(runs["reached"]).groupby(runs["cell"]).median()
        return pd.DataFrame({"near": near, "all": runs.groupby("cell")["true_delta"].median()})

    def floor_of(self, cells: Sequence[int]) -> float:
        """A setting's Δ, as set or as measured at the returned points; 0 if it has no floor."""
        deltas = self._true_deltas.loc[list(cells)]
        known = deltas["near"].dropna() if deltas["near"].notna().any() else deltas["all"].dropna()
        return float(known.median()) if len(known) else 0.0

    @cached_property
    def cells_without_a_gap(self) -> pd.Index:
        """Those of problems that set no target: unbounded ones, and those that start at f*."""
        runs, instances = self.runs, self.columns["instance"]
        void = (runs["f_star_from"] == UNBOUNDED) | (runs["first_gap"] <= 0)
        return instances.index[instances.isin(instances[runs.loc[void, "cell"].unique()])]

    def _warnings_on_fairness(self) -> Iterator[str]:
        runs = self.runs
        below = runs["gap"] < -1e-6 * (runs["first_gap"].abs() + runs["f_star"].abs())
        for cell in runs.loc[below & (runs["f_star_from"] == GIVEN), "cell"].unique():
            name = self.cells[cell]["columns"]["instance"]
            yield f"{name}: a run went below its f_star, so that and the verdicts on it are wrong."
        for cell in (self.cells[index] for index in self.cells_without_a_gap):
            unbounded = cell["f_star_from"] == UNBOUNDED
            why = "appears to be unbounded below" if unbounded else "has no known value below f(x₀)"
            yield f"{cell['columns']['instance']} {why}, so it is left out of the rankings."
        limits = pd.Series([str(cell["spec"]["rules"] | {"compiled": 0}) for cell in self.cells])
        unequal = limits.groupby(self.columns["setting"], sort=False).nunique().loc[lambda n: n > 1]
        if len(unequal):
            example = self.names.setting(unequal.index[0])
            yield (
                f"On {len(unequal):,} of the settings, such as {example}, the solvers had unequal "
                "budgets or tolerances, which may decide the verdicts."
            )

    def warnings(self) -> list[str]:
        found = {
            f"{cell['columns']['instance']}: {warning}": None
            for cell in self.cells
            if (warning := cell["instance"].get("warning"))
        }
        found |= dict.fromkeys(self._warnings_on_fairness())
        if reasons := [why for cell in self.cells if (why := cell["not_compiled_because"])]:
            text = f"Numba could not be used ({reasons[0]}), so runs were plain Python, and slower."
            found[text] = None
        if len(cpus := self.runs["cpu"].unique()) > 1:
            found[
                f"The runs were timed on {len(cpus)} kinds of CPU ({'; '.join(cpus)}), so their "
                "times are not comparable. Counts of steps and calls are."
            ] = None
        return list(found)

    def timing_note(self) -> str:
        """What must be said wherever times stand side by side."""
        ran = self.summary[self.summary["not_applicable"] == 0]
        notes = []
        if not ran["compiled"].all():
            notes.append("† ran as plain Python: do not rank its time against a compiled one.")
        if ((ran["timed"] == ALONE) & ran["time_ratio"].notna()).any():
            remedy = "Raise" if self.plan["timing_share"] else "Set"
            notes.append(
                "Some times were taken while solving, and not side by side: they may be off by "
                f"a factor of 2. {remedy} timing_share to time them again."
            )
        if self.runs["cpu"].nunique() > 1:
            notes.append("Times come from more than one kind of CPU, and are not comparable.")
        return " ".join(notes)
