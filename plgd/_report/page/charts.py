"""The numbers behind the page's charts."""

from typing import Any

from plgd._report.profiles import AXES, profiles_of
from plgd._report.results import Results
from plgd._report.style import looks_of
from plgd._report.tables.model import marks, time_mark

_CONVERGENCE = ("steps", "calls", "time")


def chart_data(results: Results) -> dict[str, Any]:
    looks = looks_of(results)
    solvers = {name: index for index, name in enumerate(looks)}
    settings = []
    for name, rows in results.summary.groupby("setting", sort=False):
        series = [
            {
                "solver": solvers[row["solver"]],
                "unfinished": bool(marks(row)),
                "python": bool(time_mark(row)),
                "timeFactor": round(row["time_ms_high"] / (row["time_ms_median"] or 1.0), 2) or 1.0,
                "curves": {axis: curves[axis] for axis in _CONVERGENCE if axis in curves},
            }
            for index, row in rows.iterrows()
            if (curves := results.cells[index]["curves"])
        ]
        if series:
            settings.append({"name": name, "floor": results.floor_of(rows.index), "series": series})

    profiles: dict[str, list[Any]] = {}
    for (profile, point, solver), own in profiles_of(results).groupby(
        ["profile", "point", "solver"], sort=False
    ):
        curve = {"x": own["x"].round(3).tolist(), "y": own["share"].round(4).tolist()}
        profiles.setdefault(f"{profile}-{point}", []).append({"solver": solvers[solver], **curve})
    return {
        "solvers": [{"name": name, **look._asdict()} for name, look in looks.items()],
        "settings": settings,
        "profiles": profiles,
        "profileAxes": AXES,
        "timingNote": f"A bar shows where a rerun may end. {results.timing_note()}",
    }
