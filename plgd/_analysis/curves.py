"""What a cell's runs had at each step, and at each amount of a cost."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from plgd._analysis.runs import COST_COLUMNS, costs_of_points, shown_name
from plgd._analysis.study_files import StudyFiles
from plgd._spec.analysis_options import GAP
from plgd._store.columns import to_find_column
from plgd._store.records import RunRecord
from plgd._store.results import Results
from plgd._store.trace import Steps


def steps_of(
    results: Results, runs: pd.DataFrame, names: Collection[str]
) -> Iterator[tuple[RunRecord, Steps]]:
    """Yield the runs of one cell in the order of `runs`. One that never started has no steps.

    A cost has one more entry than the other columns, which is the whole run's.
    """
    cell, found = results.cells[runs["cell"].iloc[0]], dict[int, tuple[RunRecord, Steps]]()
    files = StudyFiles(results.folder, results.plan, journals=results.journals)
    known = dict(zip(runs["seed"], runs[["f_star", "time_ms"]].to_numpy(), strict=True))
    for name, batch_digest in cell.traces.items():
        with files.open(name, batch_digest) as trace:
            # A merged study may hold a run in two traces.
            records = {
                r.seed: r for r in trace.footer.runs if r.seed in known.keys() - found.keys()
            }
            found |= {seed: (record, {}) for seed, record in records.items()}
            own = {column: shown_name(column) for column in trace.extra_columns}
            wanted = {*names, *(column for column in own if own[column] in names)}
            read = sorted({*COST_COLUMNS, *map(to_find_column, cell.costs), *wanted})
            for steps in trace.steps_by_run(read) if records else ():
                if record := records.get(seed := steps["seed"][0]):
                    f_star, time_ms = known[seed]
                    steps = {own.get(column, column): steps[column] for column in steps}
                    costs = costs_of_points(steps, record, time_ms, results.options, cell.info.n)
                    steps |= dict.fromkeys(cell.costs, 0.0 * costs["steps"]) | costs
                    steps[GAP] = steps["f"] - f_star
                    found[seed] = record, {n: steps[n] for n in (*names, "f") if n in steps}
    return (found[seed] for seed in known)


def at_each_cost(
    runs: Sequence[Steps], x: str, y: str, after_end: np.ndarray, most_values: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return every x that some run recorded, and a column for each run with its y there.

    A run that has ended keeps its last value, unless its entry in `after_end` is not NaN.
    """
    spent = [np.maximum.accumulate(np.nan_to_num(run.get(x, []))) for run in runs]
    grid = np.unique(np.concatenate(spent))
    # Where no two runs share an x, the table would grow as the square of the seeds.
    if grid.size > (most := max(most_values // len(runs), *map(len, spent))):
        grid = grid[np.linspace(0, grid.size - 1, most).round().astype(int)]
    table = np.tile(after_end[:, None], grid.size)
    for row, run, own, after in zip(table, runs, spent, after_end, strict=True):
        if y in run and own.size:
            values = run[y][(np.searchsorted(own, grid, "right") - 1).clip(0, len(run[y]) - 1)]
            is_lost = ~np.isnan(after) & ((grid > own[-1]) | np.isnan(values))
            row[:] = np.where(is_lost, after, values)
    return grid, table.T
