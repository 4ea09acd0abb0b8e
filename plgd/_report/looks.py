"""One look for each solver, in every figure and on the page."""

from collections.abc import Sequence
from typing import NamedTuple

from plgd._store.results import CellResult

# From the palettes of Okabe and Ito, and of Paul Tol, which colour-blind readers can tell apart.
_COLOURS = {
    "constant": "#0072B2",
    "adaptive-l": "#56B4E9",
    "adaptive-l-linear": "#E69F00",
    "adaptive-l-delta": "#009E73",
    "adaptive-lbfgs": "#D55E00",
    "adgd": "#CC79A7",
    "l-bfgs-b": "#332288",
    "cg": "#999999",
}
# There are too few such colours, so these repeat one, with long dashes.
_DASHED = {
    "similar-triangles": "constant",
    "accelerated": "adaptive-l",
    "minuit": "adaptive-l-linear",
    "noise-tolerant-lbfgs": "adaptive-l-delta",
    "adagrad-norm": "adgd",
    "bfgs": "l-bfgs-b",
    "averaged-sgd": "cg",
}
_LONG_DASHES = (5, 1.5)
_SPARE_COLOURS = ("#000000", "#882255", "#999933", "#44AA99", "#AA4499", "#117733")
_SPARE_DASHES = ((2.5, 1.5), (1, 1.2), (4, 1.2, 1, 1.2))
_MARKERS = "osD^vP<X>"


class Look(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str


def looks_of(cells: Sequence[CellResult]) -> dict[str, Look]:
    """Return each method's look. A built-in solver has the same one in every study."""
    unused = {n: Look(c, (), m) for (n, c), m in zip(_COLOURS.items(), _MARKERS, strict=False)}
    unused |= {name: unused[like]._replace(dashes=_LONG_DASHES) for name, like in _DASHED.items()}
    looks: dict[str, Look] = {}
    spares_used = 0
    for cell in cells:
        if cell.method in looks:
            continue
        if (name := cell.spec.solver.built_in_name) in unused:
            looks[cell.method] = unused.pop(name)
        else:
            turn, place = divmod(spares_used, len(_SPARE_COLOURS))
            dashes = _SPARE_DASHES[(turn + place) % len(_SPARE_DASHES)]
            marker = _MARKERS[-1 - spares_used % len(_MARKERS)]
            looks[cell.method] = Look(_SPARE_COLOURS[place], dashes, marker)
            spares_used += 1
    return looks
