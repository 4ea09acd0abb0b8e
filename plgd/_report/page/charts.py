"""The numbers behind the page's charts."""

from typing import Any

from plgd._report.names import PROFILE_AXES
from plgd._report.report import Report
from plgd._report.tables.model import mark, ran_as_python
from plgd._report.warnings import timing_note
from plgd._store.tables import evenly_spaced

_CONVERGENCE = [
    f"{measure}{axis}" for measure in ("", "gap_") for axis in ("steps", "calls", "time")
]
_MOST_CORNERS = 200


def _time_factor(row: Any) -> float:
    return round(row["time_ms_high"] / row["time_ms_median"], 2) if row["time_ms_high"] > 0 else 1.0


def chart_data(report: Report) -> dict[str, Any]:
    results, verdicts, looks = report.results, report.verdicts, report.looks
    solvers = {name: index for index, name in enumerate(looks)}
    settings, some_compiled = [], bool(results.summary["compiled"].any())
    for name, rows in results.summary.loc[verdicts.cells].groupby("setting", sort=False):
        series = [
            {
                "solver": solvers[results.cells[index].method],
                "unfinished": bool(mark(row)),
                "python": some_compiled and ran_as_python(row),
                "timeFactor": _time_factor(row),
                "curves": {axis: curves[axis] for axis in _CONVERGENCE if axis in curves},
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
        "solvers": [{"name": report.names.solver(k), **v._asdict()} for k, v in looks.items()],
        "settings": settings,
        "profiles": profiles,
        "profileAxes": PROFILE_AXES,
        "timingNote": f"A bar shows where a rerun may end. {timing_note(results)}",
    }
