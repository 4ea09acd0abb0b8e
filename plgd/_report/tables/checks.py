"""The small table of counts that a reader should see before trusting the findings."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from plgd._core.status import CAPPED, Status
from plgd._report.names import in_print, listed
from plgd._report.report import Report
from plgd._report.tables.model import Table
from plgd._store.tables import BEST, TIED

_ENDINGS = {
    **dict.fromkeys(CAPPED, "Runs that hit a budget"),
    Status.DIVERGED.stored: "Runs that diverged",
    Status.LINE_SEARCH_FAILED.stored: "Runs whose line search gave up",
    Status.NOT_APPLICABLE.stored: "Runs that could not start",
}


def checks_table(report: Report) -> Table:
    rows = [
        [check, f"{count:,} of {total:,}", listed(map(report.names.solver, solvers), most=2)]
        for check, count, total, solvers in _checks(report)
        if total
    ]
    notes = [*_on_tuning(report.verdicts.tuning)]
    if 2 * report.summary["capped"].sum() > len(report.results.runs):
        notes.append("Most runs spent their budget. If that is the design, set rank_by: gap.")
    titles = ["Check", "Count", "Solvers"][: 3 if any(row[2] for row in rows) else 2]
    rows = [row[: len(titles)] for row in rows]
    return Table("", "Checks", [("", title) for title in titles], rows, 1, notes, pd.DataFrame())


def _checks(report: Report) -> Iterator[tuple[str, int, int, list[str]]]:
    """Yield what is counted, the count, out of how many, and the solvers, commonest first."""
    results, verdicts = report.results, report.verdicts
    by_cost = results.options.ranks_by_cost
    if len(verdicts.methods) > 1 and not report.reruns_the_paper:
        rows = verdicts.by_setting.query("shown") if by_cost else verdicts.by_ending
        tied, led = (rows["setting"][rows["verdict"] == name].nunique() for name in (TIED, BEST))
        yield "Settings in which the lead is not clear", tied, led, []

    endings: dict[str, Counter[str]] = {}
    for cell in results.cells:
        for status, count in cell.statuses.items():
            if not report.is_normal_end(status):
                ending = _ENDINGS.get(status, "Runs that failed")
                endings.setdefault(ending, Counter())[cell.method] += count
    for ending, by_solver in endings.items():
        yield ending, by_solver.total(), len(results.runs), [s for s, _ in by_solver.most_common()]

    stops, loosest = verdicts.stops_by_solver.set_index("solver"), max(results.options.targets)
    for check, counts, totals in (
        ("Stops with a true ‖∇f‖ too large for the stop rule", "broke_promise", "stops_judged"),
        (f"Stops short of τ = {in_print(loosest)}", "stopped_before_any_target", "stopped"),
    ):
        own = stops[counts][stops[counts] > 0].sort_values(ascending=False, kind="stable")
        yield check, own.sum(), stops[totals].sum(), list(own.index)

    timed = results.summary[results.summary["time_ratio"].notna()]
    if results.plan.timing_share and by_cost:
        settings = timed["setting"][timed.duplicated("setting")].nunique()
        tied = timed["setting"][timed["time_tied_with"] != ""].nunique()
        yield "Settings with times too close to tell apart", tied, settings, []
    broken = verdicts.theorem_audit["violations"] > 0
    yield "Bounds of the paper's theorems that a run broke", broken.sum(), len(broken), []
    if len(rows := verdicts.comparison) and not report.reruns_the_paper:
        yield "Rerun rows of the paper's tables that differ", (~rows["agrees"]).sum(), len(rows), []


def _on_tuning(tuning: pd.DataFrame) -> Iterator[str]:
    for _, variants in tuning.groupby("family", sort=False):
        best = variants[variants["chosen"]].iloc[0]
        seeds = best["tuning_seeds"].split()
        yield (
            f"{best['solver']} was chosen from {len(variants):,} variants on "
            f"{'seeds' if len(seeds) > 1 else 'seed'} {listed(seeds)}, and is judged on the others."
        )
