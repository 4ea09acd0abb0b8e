"""What a plot's caption says of its subject, its statistic and its bound."""

from collections.abc import Iterator

import numpy as np

from plgd._report.figures.canvas import FigureRequest
from plgd._report.names import listed
from plgd._report.warnings import timing_note
from plgd._spec.analysis_options import SECONDS
from plgd._spec.figure_options import CURVE, ECDF, HEAT_MAP, MEAN, QUARTILES, Plot, WorstCase
from plgd._store.plots import DIVERGED, Chart, Line, PanelName
from plgd._store.results import ROUNDING
from plgd._store.tables import SCALED

MARKS_NOTE = "A black cross marks runs that diverged, failed or were cut short by a budget."
_ERROR_OF_A_WORST_CASE = 1e-3
_BANDS = {
    "pi": "the middle {:g}% of the runs",
    "ci": "a {:g}% confidence interval",
    "sd": "± {:g} standard deviation",
    "se": "± {:g} standard error",
}


def caption_of(
    request: FigureRequest, chart: Chart, drawn: list[tuple[PanelName, Line]], bound: str = ""
) -> Iterator[str]:
    report, plot = request.report, chart.plot

    def words(name: str) -> str:
        return request.labels.get(name) or report.label_of(name, plot).removesuffix(", ms")

    subject, axes = listed(map(words, chart.outcomes)), " and ".join(map(words, plot.axes))
    problem = f", on {name}" if isinstance(name := plot.where.get("problem"), str) else ""
    if plot.kind == ECDF:
        yield f"The share of the runs whose {subject} is at most each value{problem}."
    else:
        is_formula = len(subject.split()[0]) == 1 or not subject[0].isalpha()
        article = "" if is_formula else "The "
        yield f"{article}{subject} against {axes}{problem}."
        seeds = sorted({line.seeds for _, line in drawn})
        yield _statistic(plot, seeds) if chart.outcomes != [DIVERGED] else ""
    if bound:
        margin = _ERROR_OF_A_WORST_CASE if isinstance(plot.bound, WorstCase) else ROUNDING
        above = (
            report.solver_text(line.solver, request.labels)
            for _, line in drawn
            if np.any(line.value > np.maximum(line.bound + margin * np.abs(line.bound), line.floor))
        )
        passing, name = listed(dict.fromkeys(above)), request.labels.get(bound, bound)
        verdict = f"It is exceeded by {passing}." if passing else "No curve exceeds it."
        if isinstance(plot.bound, WorstCase):
            yield from _on_worst_cases(request, plot.bound, [line for _, line in drawn])
        else:
            yield f"The dashed line is the bound{'' if name == 'bound' else f' {name}'}."
        yield verdict if any(np.isfinite(line.bound).any() for _, line in drawn) else ""
    cells = [index for panel in chart.panels for own in panel.cells.values() for index in own]
    shown = (report.results.cells[index] for index in cells)
    named = {name.removeprefix("solver_") for name in (*plot.axes, *plot.where)}
    tuned = {n: None for c in shown if named.isdisjoint(c.tuned_over) for n in c.tuned_over}
    if tuned:
        yield f"The {listed(tuned)} was tuned for each result shown, on seeds that are left out."
    settings = report.summary["setting"]
    chosen = settings[report.results.parameters.cells_where(plot.where)].nunique()
    if left_out := chosen - settings[cells].nunique():
        yield f"{left_out:,} of the {chosen:,} settings have nothing to show here."
    if any(name.startswith((SECONDS, "time_ms")) for name in (*chart.outcomes, *plot.axes)):
        if report.summary["timed"][cells].isin(SCALED).any():
            yield "Some long runs were timed on a part, and scaled."
        yield timing_note(report.results)


def _on_worst_cases(request: FigureRequest, bound: WorstCase, lines: list[Line]) -> Iterator[str]:
    yield (
        "Each dashed line is that solver's worst case over all errors and all convex functions "
        "with these constants, where any μ is taken as strong convexity."
        if bound.functions == "convex"
        else "Each dashed line is an upper bound on that solver's worst case, over all errors and "
        "all PL functions with these constants."
    )
    for why in dict.fromkeys(filter(None, (line.why_no_bound for line in lines))):
        own = [line for line in lines if line.why_no_bound == why]
        solvers = dict.fromkeys(line.solver for line in own)
        names = listed((request.report.solver_text(s, request.labels) for s in solvers), most=12)
        how = "ends early" if any(np.isfinite(line.bound).any() for line in own) else "is missing"
        where = " in some panels" * (len(own) < sum(line.solver in solvers for line in lines))
        yield f"It {how} for {names}{where}: {why}."


def _statistic(plot: Plot, seeds: list[int]) -> str:
    if plot.estimator is None or seeds == [1]:
        return "Each line is one run." if plot.kind != HEAT_MAP else "Each cell is one run."
    share = plot.estimator if isinstance(plot.estimator, float) else 0.5
    text = f"{plot.estimator}s".title() if share == 0.5 else f"The {share:g} quantile"
    text += f" over {' to '.join(map(str, dict.fromkeys([seeds[0], seeds[-1]])))} seeds"
    if plot.errorbar and plot.kind != HEAT_MAP:
        name, level = plot.errorbar
        band = "quartiles" if plot.errorbar == QUARTILES else _BANDS[name].format(level)
        is_short = max(share, 1 - share) ** seeds[0] > (1 - level / 100) / 2
        if name == "ci" and plot.estimator != MEAN and is_short:
            band = f"a band that their range limits: there are too few seeds for {band}"
        text += f", with {band}"
    return f"{text}. A dot marks where the median run ended." if plot.kind == CURVE else f"{text}."
