"""The look of a figure: our defaults, a user's matplotlib style, and fonts for their text."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib import font_manager
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text

from plgd._spec.analysis_options import check_style

USUAL_POINTS = 8.5
_OURS = {
    "font.size": USUAL_POINTS,
    "font.sans-serif": ["DejaVu Sans"],
    **dict.fromkeys(("axes.titlesize", "axes.labelsize", "legend.fontsize"), "medium"),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), "medium"),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.92",
    "axes.axisbelow": True,
    "axes.linewidth": 1.0,
    "lines.linewidth": 1.2,
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "0.15"),
    **dict.fromkeys(("xtick.color", "ytick.color"), "0.15"),
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 200,
}
# No style may change these: a $ that is not escaped starts a formula, and the layout is ours.
_FIXED = {
    "text.parse_math": True,
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.titley": 1.0,
}


def embed_fonts_quickly() -> None:
    """Have fontTools drop a font's layout tables unread, in this process.

    A PDF never uses them, as matplotlib places each glyph itself. Cutting them down to the glyphs
    in use takes as long as drawing the figure, and matplotlib has no option to skip that.
    """
    from fontTools.subset import Options

    with suppress(AttributeError):
        unused = ["GDEF", "GPOS", "GSUB", "MATH"]
        Options._drop_tables_default = [*Options._drop_tables_default, *unused]


def settings_for(style: str) -> Any:
    """Return matplotlib's settings for a user's style, which may be ""."""
    styles: list[Any] = ["default", _OURS]
    if style:
        check_style(style)
        styles.append(style)
    with mpl.style.context([*styles, _FIXED]):
        return {key: value for key, value in mpl.rcParams.items() if key != "backend"}


def points(setting: Any) -> float:
    return font_manager.FontProperties(size=mpl.rcParams[setting]).get_size_in_points()


class StyledFigure(Figure):
    """Saves itself in its own style, whatever matplotlib's settings are by then."""

    def __init__(self, size: tuple[float, float]) -> None:
        super().__init__(size)
        self._settings: Any = {
            key: value for key, value in mpl.rcParams.items() if key != "backend"
        }

    def savefig(self, *arguments: Any, **options: Any) -> None:
        settings = self._settings
        if arguments and isinstance(arguments[0], PdfPages):
            # That embeds its fonts when it is closed, and the text must be written to match them.
            settings = settings | {"pdf.fonttype": mpl.rcParams["pdf.fonttype"]}
        with mpl.rc_context(settings), warnings.catch_warnings():
            # The caller of `fit_fonts` has already warned of these, once.
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            super().savefig(*arguments, **options)


@cache
def _characters_in(path: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    return frozenset()


def _families_for(characters: set[str]) -> Iterable[str]:
    """Yield installed fonts that have some of the characters, and remove those from the set."""
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda f: (f.name != "DejaVu Sans", f.name)
    )
    for font in fonts:
        # The font Last Resort draws a box for every character.
        usable = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if characters and usable and characters & _characters_in(font.fname):
            characters -= _characters_in(font.fname)
            yield font.name


def fit_fonts(figure: Figure) -> str:
    """Add fonts for the characters that the style's font lacks. Return those that none has."""
    texts = figure.findobj(Text)
    wanted = {c for text in texts for c in text.get_text() if c.isprintable()} | set("⁻⁰⁴⁵⁶⁷⁸⁹")
    wanted -= _characters_in(font_manager.findfont(font_manager.FontProperties()))
    if families := list(_families_for(wanted)):
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *families])
    return "".join(sorted(wanted))
