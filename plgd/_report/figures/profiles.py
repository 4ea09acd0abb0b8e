"""Performance and data profiles."""

import itertools

from matplotlib.figure import Figure

from plgd._report.figures.canvas import Canvas, label, logarithmic
from plgd._report.profiles import AXES, POINTS, profiles_of
from plgd._report.results import Results


def profiles(results: Results) -> Figure:
    curves = profiles_of(results)
    notes = ["The share of its own runs in which a solver got to the noise floor within the cost."]
    canvas = Canvas(results, list(dict.fromkeys(curves["solver"])), 4, 2, notes)
    for axes, (profile, point) in zip(canvas.panels, itertools.product(AXES, POINTS), strict=True):
        chosen = curves[(curves["profile"] == profile) & (curves["point"] == point)]
        for solver, own in chosen.groupby("solver", sort=False):
            axes.plot(own["x"], own["share"], drawstyle="steps-post", **canvas.line(solver))
        label(axes, f"{profile.capitalize()}: {POINTS[point]}", AXES[profile], "share at the floor")
        logarithmic(axes, y_within=None)
        axes.set_ylim(-0.03, 1.03)
    return canvas.figure
