"""The config's keys `figures`, `tables`, `labels` and `styles`."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from plgd._core.errors import InputError, unknown
from plgd._core.parameters import Parameter, as_number, checked_values

_Item = TypeVar("_Item")
# The kinds of plot. A line is a curve if its x is no parameter, and so changes along a run.
LINE, CURVE, ECDF, HEAT_MAP = "line", "curve", "ecdf", "heat map"
MEDIAN, MEAN, QUARTILES = "median", "mean", ("pi", 50.0)
# The first is the paper's bound. The second is too, but only where a theorem of the paper applies.
PAPERS_BOUND, IF_PROVED = "paper", "if proved"
MATHEMATICS = re.compile(r"\$[^$]+\$")
_MOST_NAMED, _MOST_OUTCOMES, _MOST_TABULATED = 50, 4, 12
_USUAL_LEVELS = {"pi": 95.0, "ci": 95.0, "sd": 1.0, "se": 1.0}  # These are seaborn's.
_SCALES = ("linear", "log", "symlog")
_WHERE = Parameter((), "parameters, or `seed`, with the value or the list of values to show")
PLOT_KEYS = {
    "x": Parameter("", "a parameter, `condition` for L/μ, or a cost such as `steps`", str),
    "y": Parameter(
        "gap",
        "an outcome or a column of the trace, or a list of them; with `color`, a second parameter",
    ),
    "kind": Parameter(
        LINE, "`ecdf` draws the distribution of the outcome `x`", str, one_of=(LINE, ECDF)
    ),
    "color": Parameter("", "the outcome that a heat map shows", str),
    "where": _WHERE,
    "estimator": Parameter(
        MEDIAN, "`median`, `mean`, a quantile, or `null` for each run by itself"
    ),
    "errorbar": Parameter(
        "auto",
        "`quartiles`, `sd`, `se`, `ci`, `null`, or a pair such as `[pi, 90]`; `auto` is the "
        "quartiles, except around a quantile",
    ),
    "xscale": Parameter("", "`linear`, `log` or `symlog`", str, one_of=_SCALES),
    "yscale": Parameter("", "`linear`, `log` or `symlog`", str, one_of=_SCALES),
    "xlim": Parameter((), "the two ends of the x axis"),
    "ylim": Parameter((), "the two ends of the y axis"),
    "slope": Parameter(False, "fit a power law to each line, and write it to slopes.csv", bool),
    "bound": Parameter(
        False,
        "a function of yours, as `{name: ..., file: ...}`, `worst-case`, or `true` for the paper's "
        "5Δ²/μ",
    ),
    "functions": Parameter("pl", "the class of a worst case", str, one_of=("pl", "convex")),
}
TABLE_KEYS = {
    "outcome": Parameter("gap", "an outcome, or a list of them"),
    "rows": Parameter((), "the parameters along the rows, or `solver`"),
    "columns": Parameter((), "those along the columns; by default `solver`"),
    "where": _WHERE,
    "estimator": Parameter(MEDIAN, "`median`, `mean` or a quantile"),
    "errorbar": Parameter("none", "as in a plot; it is written after each number"),
    "bold": Parameter(
        "tied",
        "`best`, `none`, or `tied` for those near the best too",
        str,
        one_of=("tied", "best", "none"),
    ),
    "digits": Parameter(3, "the significant digits that are shown", int, at_least=1, at_most=17),
}
STYLE_KEYS = {
    "color": Parameter("", "a matplotlib colour", str),
    "linestyle": Parameter(
        "", "", str, one_of=("-", "--", ":", "-.", "solid", "dashed", "dotted", "dashdot")
    ),
    "marker": Parameter("", "a matplotlib marker", str),
    "linewidth": Parameter(1.2, "in points", float, above=0, at_most=20),
}


class WorstCase(NamedTuple):
    functions: str


class FunctionInFile(NamedTuple):
    name: str
    file: str


@dataclass(frozen=True)
class Plot:
    """Outcomes against one axis, or against two in a heat map. A distribution has no axis."""

    axes: tuple[str, ...]
    outcomes: tuple[str, ...]
    kind: str = LINE
    where: dict[str, Any] = field(default_factory=dict)
    estimator: str | float | None = MEDIAN
    errorbar: tuple[str, float] | None = QUARTILES
    xscale: str = ""
    yscale: str = ""
    slope: bool = False
    # It is a function, a `FunctionInFile`, a `WorstCase`, `PAPERS_BOUND` or `IF_PROVED`.
    bound: Any = None
    xlim: tuple[float, ...] = ()
    ylim: tuple[float, ...] = ()


@dataclass(frozen=True)
class TableLayout:
    outcomes: tuple[str, ...]
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    where: dict[str, Any]
    estimator: str | float
    errorbar: tuple[str, float] | None
    bold: str
    digits: int


def _with_defaults(declared: Mapping[str, Parameter], given: Any) -> dict[str, Any]:
    """Check the keys that have a type. The others stay as they were given."""
    if not isinstance(given, Mapping):
        raise InputError(f"needs keys with values, such as {next(iter(declared))}: ...")
    untyped = {name for name, own in declared.items() if own.kind is object}
    typed = {key: value for key, value in given.items() if key not in untyped and value != ""}
    values = {name: own.default for name, own in declared.items()} | dict(given)
    if not isinstance(where := values["where"] or {}, Mapping):
        raise InputError("where must give parameters their values, as in {delta: 1e-3}")
    return values | checked_values(declared, typed, "key") | {"where": dict(where)}


def _names(key: str, given: Any, fewest: int, most: int) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not fewest <= len(names) <= most or not all(isinstance(name, str) for name in names):
        raise InputError(f"{key} must be a name, or a list of up to {most}, not {given!r:.80}")
    return tuple(dict.fromkeys(names))


def _estimator(given: Any) -> Any:
    if str(given).lower() in (MEDIAN, MEAN, "none"):
        return {"none": None}.get(str(given).lower(), str(given).lower())
    with suppress(InputError):
        if 0 <= (share := as_number(given, float)) <= 1:
            return MEDIAN if share == 0.5 else share
    raise InputError(
        f"estimator must be median, mean, a quantile from 0 to 1, or None, not {given!r:.80}"
    )


def _errorbar(given: Any, estimator: Any) -> tuple[str, float] | None:
    if given == "auto":
        given = "quartiles" if estimator in (MEDIAN, MEAN) else None
    name, *level = given if isinstance(given, list | tuple) and len(given) == 2 else [given]
    if (name := str(name).lower()) not in (known := ("quartiles", *_USUAL_LEVELS, "none")):
        raise unknown("errorbar", name, known)
    if name == "none" or estimator is None:
        return None
    if name == "quartiles":
        return QUARTILES
    declared = {"errorbar": Parameter(0.0, "", float, above=0, at_most=100)}
    chosen = {"errorbar": level[0] if level else _USUAL_LEVELS[name]}
    return name, checked_values(declared, chosen)["errorbar"]


def _bound(given: Any, functions: str) -> Any:
    if str(given).lower() == "worst-case":
        return WorstCase(functions)
    if isinstance(given, Mapping) and given.keys() == {*FunctionInFile._fields}:
        return FunctionInFile(str(given["name"]), str(given["file"]))
    if str(given).lower() in ("true", "false", "none"):
        return PAPERS_BOUND if str(given).lower() == "true" else None
    if not callable(given):
        raise InputError(
            "bound must be true, worst-case or a function, which a config names as {name: rate, "
            f"file: theory.py}}, and not {given!r:.80}"
        )
    return given


def _limits(key: str, given: Any) -> tuple[float, ...]:
    with suppress(InputError, TypeError):
        ends = tuple(as_number(end, float) for end in given or ())
        if len(ends) in (0, 2) and len(set(ends)) == len(ends):
            return ends
    raise InputError(f"{key} must be two numbers, as in [0, 100], not {given!r:.80}")


def plot_of(given: Any) -> Plot:
    keys = _with_defaults(PLOT_KEYS, given)
    if not keys["x"]:
        raise InputError("needs at least the key x, as in {x: delta, y: gap}")
    axes: tuple[str, ...]
    kind, axes, outcomes = keys["kind"], (keys["x"],), _names("y", keys["y"], 1, _MOST_OUTCOMES)
    estimator, bound = _estimator(keys["estimator"]), _bound(keys["bound"], keys["functions"])
    if isinstance(bound, WorstCase) and (axes[0], outcomes[0]) != ("steps", "gap"):
        raise InputError("the worst case needs x: steps and y: gap")
    if (kind == ECDF or keys["color"]) and (keys["slope"] or bound):
        raise InputError("slope and bound need lines, and not color or kind: ecdf")
    if kind == ECDF:
        if keys["color"] or outcomes != ("gap",):
            raise InputError("an ecdf takes its outcome as x, and neither y nor color")
        axes, outcomes, estimator = (), axes, None
    elif keys["color"]:
        if "y" not in given or len(outcomes) > 1 or outcomes == axes or estimator is None:
            raise InputError("with color, x and y must be two parameters, with an estimator")
        kind, axes, outcomes = HEAT_MAP, axes + outcomes, (keys["color"],)
    errorbar = None if kind == HEAT_MAP else _errorbar(keys["errorbar"], estimator)
    look = keys["xscale"], keys["yscale"], keys["slope"], bound
    xlim, ylim = (_limits(key, keys[key]) for key in ("xlim", "ylim"))
    return Plot(axes, outcomes, kind, keys["where"], estimator, errorbar, *look, xlim, ylim)


def layout_of(given: Any) -> TableLayout:
    keys = _with_defaults(TABLE_KEYS, given)
    outcomes = _names("outcome", keys["outcome"], 1, _MOST_TABULATED)
    rows, columns = (
        _names(key, keys[key] or (), 0, _MOST_TABULATED) for key in ("rows", "columns")
    )
    for name in set(rows) & set(columns):
        raise InputError(f"{name} cannot be along both the rows and the columns")
    if (estimator := _estimator(keys["estimator"])) is None:
        raise InputError("a table needs an estimator; study.runs has each run by itself")
    if not (columns or "solver" in rows):
        columns = ("solver",)
    look = _errorbar(keys["errorbar"], estimator), keys["bold"], keys["digits"]
    return TableLayout(outcomes, rows, columns, keys["where"], estimator, *look)


def named_in(key: str, given: Any, read: Callable[[Any], _Item]) -> dict[str, _Item]:
    """Return the config's figures or tables, by the names of their files."""
    if not isinstance(given, Mapping) or len(given) > _MOST_NAMED:
        raise InputError(f"{key} must name up to {_MOST_NAMED} {key}, as in main: {{...}}")
    found = {}
    for name, keys in given.items():
        if not re.fullmatch(r"\w[\w-]{0,59}", str(name)):
            raise InputError(
                f"{key}: {name!r:.80} becomes a file, so its name may hold only up to 60 "
                "letters, digits, dashes and underscores"
            )
        try:
            found[str(name)] = read(keys)
        except InputError as error:
            raise InputError(f"{key}.{name}: {error}") from None
    return found


def labels_in(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise InputError("labels must give each name a text, as in {gap: '$f - f^*$', sgd: SGD}")
    return {str(name): str(text) for name, text in given.items()}


def check_mathematics(labels: Mapping[str, str]) -> None:
    for name, text in labels.items():
        for formula in MATHEMATICS.findall(text):
            from matplotlib.mathtext import MathTextParser  # It is slow to import.

            try:
                MathTextParser("path").parse(formula)
            except ValueError as error:
                why = str(error).strip().splitlines()[-1]
                raise InputError(
                    f"labels.{name}: matplotlib cannot draw {formula}: {why}"
                ) from None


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
