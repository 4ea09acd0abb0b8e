"""One look for each solver, in every figure and on the page."""

import colorsys
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Dashes = tuple[float, ...]

# The palette of Okabe and Ito, with a brown and a grey, which colour-blind readers can tell apart.
_COLOURS = {
    "constant": "#0072B2",
    "adaptive-l": "#56B4E9",
    "adaptive-l-linear": "#E69F00",
    "adaptive-l-delta": "#009E73",
    "adaptive-lbfgs": "#D55E00",
    "adgd": "#CC79A7",
    "l-bfgs-b": "#8C510A",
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
_SPARE_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7")
_DASHES: dict[str, Dashes] = {"-": (), "--": (5, 1.5), ":": (1, 1.2), "-.": (4, 1.2, 1, 1.2)}
_SPELLED_OUT = dict(zip(("solid", "dashed", "dotted", "dashdot"), _DASHES, strict=True))
_MARKERS = "osD^vP<X>"


class Look(NamedTuple):
    """Its fields are keywords of matplotlib's `plot`."""

    color: str
    linestyle: str = "-"
    marker: str = "o"
    linewidth: float | None = None

    @property
    def dashes(self) -> Dashes:
        return _DASHES[self.linestyle]


class LineNames(NamedTuple):
    built_in_name: str
    names: Sequence[str]  # All that `styles` may call it, with the most specific last.


def _spare_looks(colours: Sequence[str], turn: int) -> Iterator[Look]:
    """Yield solid lines first, and never the same look twice."""
    # Steps of the golden ratio keep the hues apart, however many are needed.
    hues = (colorsys.hls_to_rgb(0.618034 * step % 1, 0.42, 0.7) for step in itertools.count())
    further = (("-", "#{:02x}{:02x}{:02x}".format(*(int(255 * c) for c in rgb))) for rgb in hues)
    pairs = itertools.chain(itertools.product(_DASHES, colours), further)
    for linestyle, colour in pairs:
        yield Look(colour, linestyle, _MARKERS[turn % len(_MARKERS)])


def looks_of(
    lines: Mapping[str, LineNames],
    styles: Mapping[str, Mapping[str, Any]],
    colours: Sequence[str] = (),
    earlier: Mapping[str, Look] | None = None,
) -> dict[str, Look]:
    """Return each line's look. No two have the same colour and dashes, unless `styles` says so.

    `colours` are those of a matplotlib style. Without them, a built-in solver looks the same in
    every study. `earlier` are the looks that these lines have in other figures.
    """
    built_in = {n: Look(c, "-", m) for (n, c), m in zip(_COLOURS.items(), _MARKERS, strict=False)}
    built_in |= {name: built_in[like]._replace(linestyle="--") for name, like in _DASHED.items()}
    own_styles = {label: _style_of(line, styles) for label, line in lines.items()}
    wishes = {label: (earlier or {}).get(label) for label in lines}
    if not colours:
        wishes = {
            label: wish or built_in.get(lines[label].built_in_name)
            for label, wish in wishes.items()
        }

    looks: dict[str, Look] = {}
    taken: set[tuple[str, str]] = set()
    # Lines with a style or a wish choose first, so that a spare look never takes theirs.
    for label in sorted(lines, key=lambda label: (not own_styles[label], not wishes[label])):
        style = own_styles[label]
        palette = dict.fromkeys(colours or [*_SPARE_COLOURS, *_COLOURS.values()])
        used = {colour for colour, _ in taken}
        spares = _spare_looks(
            sorted(palette, key=lambda colour: colour.lower() in used), len(looks)
        )
        offers = itertools.islice(spares, len(lines) + len(_DASHES) * (len(colours) + 14))
        styled = [offer._replace(**style) for offer in filter(None, [wishes[label], *offers])]
        free = (look for look in styled if (look.color.lower(), look.linestyle) not in taken)
        looks[label] = look = next(free, styled[0])
        taken.add((look.color.lower(), look.linestyle))
    return {label: looks[label] for label in lines}


def _style_of(line: LineNames, styles: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    style = {key: value for name in line.names for key, value in styles.get(name, {}).items()}
    if "linestyle" in style:
        style["linestyle"] = _SPELLED_OUT.get(style["linestyle"], style["linestyle"])
    if "color" in style:
        from matplotlib.colors import to_hex  # The page needs a colour that a browser knows.

        style["color"] = to_hex(style["color"])
    return style


def colours_in(settings: Mapping[Any, Any]) -> list[str]:
    """Return the colours in matplotlib's settings, unless they are its default ones."""
    import matplotlib as mpl

    cycle = settings["axes.prop_cycle"]
    if cycle == mpl.rcParamsDefault["axes.prop_cycle"]:
        return []
    return list(dict.fromkeys(map(mpl.colors.to_hex, cycle.by_key().get("color", ()))))


def colours_of_style(style: str) -> list[str]:
    import matplotlib.style

    try:
        with matplotlib.style.context(["default", style]):
            return colours_in(matplotlib.rcParams)
    except (OSError, ValueError):  # A stored study may have been copied without its style file.
        return []
