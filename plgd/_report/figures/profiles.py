"""Performance and data profiles, for each target that was reached."""

from plgd._report.figures.canvas import Canvas, Drawn, FigureRequest
from plgd._report.names import in_print
from plgd._report.tables.verdicts import common_cases_note


def profiles(request: FigureRequest) -> Drawn:
    curves, targets = request.report.verdicts.profiles, request.report.results.options.targets
    targets = tuple(t for t in targets if curves["share"][curves["target"] == t].any())
    labels = request.report.cost.profile_axes
    shown = {"performance": "Performance", list(labels)[-1]: "Data"}
    canvas = Canvas(request, list(curves["solver"].unique()), targets, stacked=2)
    for target, stack in canvas.panels:
        for axes, (profile, kind) in zip(stack, shown.items(), strict=True):
            chosen = curves[(curves["profile"] == profile) & (curves["target"] == target)]
            for method, own in chosen.groupby("solver", sort=False):
                axes.plot(own["x"], own["share"], drawstyle="steps-post", **canvas.line(method))
            canvas.label(axes, f"{kind}, τ = {in_print(target)}", labels[profile], "share solved")
            canvas.fit(axes, "log", "linear", chosen["x"], (0, 1))
    return canvas.drawn(
        "Performance and data profiles: the share of the cases in which a solver reached "
        "f − f* ≤ τ·(f(x₀) − f*) within the cost.",
        common_cases_note(request.report),
    )
