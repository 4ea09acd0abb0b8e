"""The numbers behind the page's charts."""

from collections import defaultdict
from typing import Any

import numpy as np

from plgd._report.cost_words import quantity_label
from plgd._report.looks import Look
from plgd._report.names import in_print
from plgd._report.report import Report
from plgd._report.tables.model import mark, ran_as_python
from plgd._report.thinning import extremes
from plgd._report.warnings import timing_note
from plgd._store.plots import Line
from plgd._store.tables import evenly_spaced

# With more of these, the page would be too large to mail.
_MOST_CURVES, _MOST_SETTINGS, _MOST_CORNERS, _BINS = 6000, 200, 200, 24
_OFF_THE_CHART = 1e300  # JSON has no infinity.


def _time_factor(row: Any) -> float:
    return round(row["time_ms_high"] / row["time_ms_median"], 2) if row["time_ms_high"] > 0 else 1.0


def _quantities(report: Report) -> list[str]:
    """Return what may be the y axis. The first is shown when the page opens."""
    cells, known = report.results.cells, report.results.known_names.columns
    # The built-in solvers' estimates of L and Δ have figures of their own.
    yields = (cell for cell in cells if cell.spec.solver.capabilities.reports_extra_values)
    yielded = [name for cell in yields for name in cell.own_columns]
    drawn = [name for name in report.results.options.draw if name in known]
    return list(
        dict.fromkeys([*drawn, "gap", "grad_norm", *report.results.names_in("metrics"), *yielded])
    )


def _band(line: Line) -> list[list[float]]:
    """Return [x, lower quartile, median, upper quartile], at the points that show its shape."""
    columns = np.clip([line.x, line.low, line.value, line.high], -_OFF_THE_CHART, _OFF_THE_CHART)
    columns = columns[:, ~np.isnan(columns).any(axis=0)]
    end = np.searchsorted(columns[0], line.end, "right") - 1
    kept = np.union1d(extremes(columns[0], [columns[2]], _BINS), [end] * bool(end >= 0))
    x, *heights = columns[:, kept.astype(int)].tolist()
    rounded = [[float(f"{value:.4g}") for value in own] for own in (x, *heights)]
    return [list(map(int, x)) if all(map(float.is_integer, x)) else rounded[0], *rounded[1:]]


def chart_data(report: Report, with_profiles: bool = True) -> dict[str, Any]:
    results, verdicts, looks = report.results, report.verdicts, report.looks
    solvers = {name: index for index, name in enumerate(looks)}
    quantities, settings = _quantities(report), []
    some_compiled = bool(results.summary["compiled"].any())
    cells, is_at_best_values = report.best_variants or verdicts.cells, bool(report.best_variants)
    every = list(report.summary.loc[cells].groupby("setting", sort=False))
    most = _MOST_CURVES * len(every) // (len(cells) * len(quantities) * len(report.costs))
    for name, rows in evenly_spaced(every, min(max(most, 1), _MOST_SETTINGS)):
        series = []
        for index, row in rows.iterrows():
            curves: dict[str, Any] = defaultdict(dict)
            for (y, x), line in report.plots.curves(index, quantities).items():
                if (band := _band(line))[0]:
                    curves[y][x] = [*band, line.end]
            solver, is_python = (
                solvers[results.cells[index].method],
                some_compiled and ran_as_python(row),
            )
            marks = {"unfinished": bool(mark(row)), "python": is_python}
            series += [
                {"solver": solver, "timeFactor": _time_factor(row), "curves": curves} | marks
            ] * bool(curves)
        cell = results.cells[rows.index[0]]
        levels = {"floor": cell.noise_floor, "uncertainty": cell.f_star_uncertainty}
        settings += [{"name": report.names.setting(name), "series": series} | levels] * bool(series)

    profiles: dict[str, list[Any]] = {}
    drawn = {
        results.cells[index].method for index in cells if with_profiles and not is_at_best_values
    }
    corners = verdicts.profiles[verdicts.profiles["solver"].isin(drawn)]
    judged_by = corners["point"].where(corners["target"].isna(), corners["target"].map(repr))
    for (profile, point, solver), own in corners.groupby(
        ["profile", judged_by, "solver"], sort=False
    ):
        own = own.iloc[evenly_spaced(range(len(own)), _MOST_CORNERS)]
        curve = {"x": [float(f"{x:.4g}") for x in own["x"]], "y": own["share"].round(4).tolist()}
        profiles.setdefault(f"{profile}-{point}", []).append({"solver": solvers[solver], **curve})
    shown, firsts = dict(looks), dict[str, Look]()
    for variant, method in verdicts.grids.items() if is_at_best_values else ():
        shown[variant] = firsts.setdefault(method, looks[variant])
    return {
        "solvers": [
            {"name": report.name_of(k), "colour": v.color, "dashes": v.dashes}
            for k, v in shown.items()
        ],
        "settings": settings,
        "atBestValues": is_at_best_values,
        "targets": [
            [repr(t), in_print(t)]
            for t in results.options.targets
            if corners["share"][corners["target"] == t].any()
        ],
        "quantities": [[name, quantity_label(name)] for name in quantities],
        "costs": [[name, report.words_for(name).axis_label] for name in report.costs],
        "cost": report.cost.name,
        "profiles": profiles,
        "profileAxes": report.cost.profile_axes,
        "timingNote": f"A bar shows where a rerun may end. {timing_note(results)}",
    }
