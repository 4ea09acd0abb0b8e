"""The small table of counts that a reader should see before trusting the findings."""

from collections.abc import Iterator

import pandas as pd

from plgd._core.status import CAPPED, Status
from plgd._report.names import listed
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
        [name, f"{n:,} of {total:,}", more] for name, n, total, more in _checks(report) if total
    ]
    notes = [*_on_tuning(report)]
    if 2 * report.summary["capped"].sum() > len(report.results.runs):
        notes.append("Most runs spent their budget. If that is the design, set rank_by: gap.")
    width = 3 if any(row[2] for row in rows) else 2
    header = [("", title) for title in ("Check", "Count", "Remarks")[:width]]
    return Table("", "Checks", header, [row[:width] for row in rows], 1, notes, pd.DataFrame())


def _checks(report: Report) -> Iterator[tuple[str, int, int, str]]:
    """Yield what is counted, the count, out of how many, and a remark."""
    results, verdicts = report.results, report.verdicts
    by_cost = results.options.ranks_by_cost

    def who(counts: pd.Series) -> str:
        commonest = counts[counts > 0].sort_values(ascending=False, kind="stable").index
        names = (report.name_of(verdicts.grids.get(name, name)) for name in commonest)
        return listed(dict.fromkeys(names), most=2)

    if (
        len(report.methods) > 1
        and results.summary["setting"].nunique() > 1
        and not report.reruns_the_paper
    ):
        rows = verdicts.methods_by_setting.query("shown") if by_cost else verdicts.methods_by_ending
        best, close = ((rows["verdict"] == v).groupby(rows["setting"]).sum() for v in (BEST, TIED))
        yield "Settings with one clear winner", ((best == 1) & (close == 0)).sum(), len(best), ""

    judged = results.runs[results.runs["cell"].isin(verdicts.cells)]
    runs = judged[~judged["status"].map(report.is_normal_end)]
    methods = pd.Series([cell.method for cell in results.cells])
    for ending, own in runs.groupby(runs["status"].map(_ENDINGS).fillna("Runs that failed")):
        yield ending, len(own), len(judged), who(methods[own["cell"]].value_counts())

    stops, loosest = verdicts.stops_by_solver.set_index("solver"), max(results.options.targets)
    for check, counts, totals in (
        ("Stops with a larger ‖∇f‖ than the solver promises", "broke_promise", "stops_judged"),
        (
            f"Stops with over {100 * loosest:g}% of the gap left",
            "stopped_before_any_target",
            "stopped",
        ),
    ):
        yield check, stops[counts].sum(), stops[totals].sum(), who(stops[counts])

    timed = results.summary[results.summary["time_ratio"].notna()]
    if results.plan.timing_share and by_cost:
        settings = timed["setting"][timed.duplicated("setting")].nunique()
        tied = timed.query("time_ratio == 1 and time_tied_with != ''")["setting"].nunique()
        yield "Settings with no clearly fastest solver", tied, settings, ""
    tested = verdicts.theorem_audit.query("failed_hypotheses == ''")["violations"] > 0
    yield "Bounds exceeded although the theorem applies", tested.sum(), len(tested), ""
    if len(rows := verdicts.comparison) and not report.reruns_the_paper:
        yield "Rerun rows of the paper's tables that differ", (~rows["agrees"]).sum(), len(rows), ""


def _on_tuning(report: Report) -> Iterator[str]:
    tuning = report.verdicts.tuning
    chosen = tuning[tuning["chosen"].astype(bool)]
    for (seeds, is_each), own in chosen.groupby(
        ["tuning_seeds", chosen["setting"] != ""], sort=False
    ):
        names = [*map(report.name_of, own["family" if is_each else "solver"].unique())]
        on_seeds = f"on seed{'s' * (' ' in seeds)} {listed(seeds.split())}"
        if is_each:
            options = dict.fromkeys(n for cell in report.results.cells for n in cell.tuned_over)
            each = listed(["setting", *[report.grid_options] * bool(report.verdicts.grids)])
            choice = f"For each {each}, the {listed(options)} of {listed(names)} was tuned"
        else:
            choice = f"{listed(names)} {'was' if len(names) == 1 else 'were'} chosen"
        yield f"{choice} {on_seeds}. The results leave {'those' if ' ' in seeds else 'it'} out."
    for family, own in chosen.groupby("family", sort=False):
        if len(at_edge := own[own["edge"] != ""]):
            which = listed(dict.fromkeys(" ".join(at_edge["edge"]).split()))
            share = f" in {len(at_edge):,} of {len(own):,} choices" if len(own) > 1 else ""
            edge = f"The best {which} of {family} lies at the edge of its grid{share}."
            yield f"{edge} Try a wider grid."
