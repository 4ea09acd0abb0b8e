"""The config's keys `figures` and `styles`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from plgd._core.errors import InputError
from plgd._core.parameters import Parameter, checked_values

_MOST_FIGURES, _MOST_OUTCOMES = 50, 4
SWEEP_KEYS = {
    "x": Parameter("", "a parameter, or `condition` for L/μ", str),
    "y": Parameter("gap", "an outcome, or a list of them; with `color`, a second parameter"),
    "color": Parameter("", "the outcome that a heat map shows", str),
    "where": Parameter((), "parameters with the value, or the list of values, to show"),
    "slope": Parameter(False, "fit a power law to each line, and write it to slopes.csv", bool),
    "bound": Parameter(False, "add the paper's bound 5Δ²/μ on the gap, where μ is known", bool),
}
STYLE_KEYS = {
    "color": Parameter("", "a matplotlib colour", str),
    "linestyle": Parameter(
        "", "", str, one_of=("-", "--", ":", "-.", "solid", "dashed", "dotted", "dashdot")
    ),
    "marker": Parameter("", "a matplotlib marker", str),
    "linewidth": Parameter(1.2, "in points", float, above=0, at_most=20),
}


@dataclass(frozen=True)
class Sweep:
    """Outcomes against one parameter, or against two in a heat map."""

    axes: tuple[str, ...]
    outcomes: tuple[str, ...]
    where: dict[str, Any] = field(default_factory=dict)
    slope: bool = False
    bound: bool = False


def sweep_of(given: Any) -> Sweep:
    if not isinstance(given, Mapping) or not given.get("x"):
        raise InputError("needs at least the key x, as in {x: delta, y: gap}")
    values = checked_values(SWEEP_KEYS, {k: v for k, v in given.items() if k != "where"}, "key")
    y, where = given.get("y", "gap"), given.get("where") or {}
    names = tuple(y) if isinstance(y, list | tuple) else (y,)
    if not 1 <= len(names) <= _MOST_OUTCOMES or not all(isinstance(name, str) for name in names):
        raise InputError(f"y must be a name, or a list of up to {_MOST_OUTCOMES}, not {y!r:.80}")
    if not isinstance(where, Mapping):
        raise InputError("where must give parameters their values, as in {delta: 1e-3}")
    options = dict(where), values.get("slope", False), values.get("bound", False)
    if not values.get("color"):
        return Sweep((values["x"],), tuple(dict.fromkeys(names)), *options)
    if "y" not in given or len(names) > 1 or y == values["x"] or any(options[1:]):
        raise InputError("with color, x and y must be two parameters, without slope or bound")
    return Sweep((values["x"], *names), (values["color"],), *options)


def figures_in(given: Any) -> dict[str, Sweep]:
    if not isinstance(given, Mapping) or len(given) > _MOST_FIGURES:
        raise InputError(
            f"figures must name up to {_MOST_FIGURES} figures, as in floor: {{x: delta, y: gap}}"
        )
    found = {}
    for name, keys in given.items():
        if not re.fullmatch(r"\w[\w-]{0,59}", str(name)):
            raise InputError(
                f"the figure {name!r:.80} becomes a file, so its name may hold only up to 60 "
                "letters, digits, dashes and underscores"
            )
        try:
            found[str(name)] = sweep_of(keys)
        except InputError as error:
            raise InputError(f"figures.{name}: {error}") from None
    return found


def styles_in(given: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(given, Mapping) or not all(isinstance(s, Mapping) for s in given.values()):
        raise InputError('styles must give each solver its keys, as in gd: {color: "#123456"}')
    found = {}
    for solver, style in given.items():
        try:
            if style.get("color", "") is None:
                raise InputError("color is empty. YAML needs quotes around a colour with a #")
            found[str(solver)] = checked_values(STYLE_KEYS, style, "key")
        except InputError as error:
            raise InputError(f"styles.{solver}: {error}") from None
    return found


def check_styles(styles: Mapping[str, Mapping[str, Any]]) -> None:
    from matplotlib.colors import is_color_like  # It is slow to import, and seldom needed.
    from matplotlib.markers import MarkerStyle

    for solver, style in styles.items():
        if not is_color_like(style.get("color", "black")):
            raise InputError(f"styles.{solver}: {style['color']!r} is no matplotlib colour")
        if style.get("marker", "o") not in MarkerStyle.markers:
            raise InputError(f"styles.{solver}: {style['marker']!r} is no matplotlib marker")
