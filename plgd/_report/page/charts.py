"""The numbers behind the page's charts."""

from typing import Any

from plgd._report.cost_words import quantity_label
from plgd._report.report import Report
from plgd._report.tables.model import mark, ran_as_python
from plgd._report.warnings import timing_note
from plgd._store.tables import evenly_spaced

_MOST_CURVES = 12_000  # With more, the page would be too large to mail.
_MOST_CORNERS = 200


def _time_factor(row: Any) -> float:
    return round(row["time_ms_high"] / row["time_ms_median"], 2) if row["time_ms_high"] > 0 else 1.0


def _quantities(report: Report) -> list[str]:
    """Return what may be the y axis. The first is shown when the page opens."""
    cells, known = report.results.cells, report.results.names_in("curves")
    # The built-in solvers' estimates of L and Δ have figures of their own.
    yields = (cell for cell in cells if cell.spec.solver.capabilities.reports_extra_values)
    yielded = [name for cell in yields for name in cell.curves]
    drawn = [name for name in report.results.options.draw if name in known]
    return list(
        dict.fromkeys([*drawn, "gap", "grad_norm", *report.results.names_in("metrics"), *yielded])
    )


def chart_data(report: Report) -> dict[str, Any]:
    results, verdicts, looks = report.results, report.verdicts, report.looks
    solvers = {name: index for index, name in enumerate(looks)}
    quantities = _quantities(report)
    settings: list[dict[str, Any]] = []
    some_compiled = bool(results.summary["compiled"].any())
    for name, rows in report.summary.loc[verdicts.cells].groupby("setting", sort=False):
        series = [
            {
                "solver": solvers[results.cells[index].method],
                "unfinished": bool(mark(row)),
                "python": some_compiled and ran_as_python(row),
                "timeFactor": _time_factor(row),
                "curves": {name: curves[name] for name in quantities if name in curves},
            }
            for index, row in rows.iterrows()
            if (curves := results.cells[index].curves)
        ]
        if series:
            title, floor = report.names.setting(name), results.cells[rows.index[0]].noise_floor
            uncertainty = results.cells[rows.index[0]].f_star_uncertainty
            settings.append(
                {"name": title, "floor": floor, "uncertainty": uncertainty, "series": series}
            )

    curve_count = sum(
        len(bands) for s in settings for own in s["series"] for bands in own["curves"].values()
    )

    profiles: dict[str, list[Any]] = {}
    corners = verdicts.profiles
    judged_by = corners["point"].where(corners["target"].isna(), corners["target"].map(repr))
    for (profile, point, solver), own in corners.groupby(
        ["profile", judged_by, "solver"], sort=False
    ):
        own = own.iloc[evenly_spaced(range(len(own)), _MOST_CORNERS)]
        curve = {"x": [float(f"{x:.4g}") for x in own["x"]], "y": own["share"].round(4).tolist()}
        profiles.setdefault(f"{profile}-{point}", []).append({"solver": solvers[solver], **curve})
    return {
        "solvers": [
            {"name": report.names.solver(k), "colour": v.color, "dashes": v.dashes}
            for k, v in looks.items()
        ],
        "settings": evenly_spaced(
            settings, max(_MOST_CURVES * len(settings) // max(curve_count, 1), 1)
        ),
        "quantities": [[name, quantity_label(name)] for name in quantities],
        "costs": [[name, report.words_for(name).axis_label] for name in report.costs],
        "cost": report.cost.name,
        "profiles": profiles,
        "profileAxes": report.cost.profile_axes,
        "timingNote": f"A bar shows where a rerun may end. {timing_note(results)}",
    }
