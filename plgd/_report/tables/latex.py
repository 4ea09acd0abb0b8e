"""A table as LaTeX that needs no package. The file compiles by itself, and works with \\input."""

import re
import unicodedata

from plgd._report.names import SUPERSCRIPTS
from plgd._report.tables.model import Table

_ROWS_PER_PAGE = 36
_OPENING = r"""% Compile this file, or \input it into a document.
\makeatletter
\ifx\documentclass\@notprerr
  \def\plgd@open{}\def\plgdclose{}
\else
  \def\plgd@open{\documentclass{article}\usepackage[landscape,margin=15mm]{geometry}\begin{document}}
  \def\plgdclose{\end{document}}
\fi
\expandafter\makeatother\plgd@open
"""
_FORMULAS = {
    "‖x̂ − x₀‖": r"$\|\hat x - x_0\|$",
    "‖∇f(x̂)‖/Δ": r"$\|\nabla f(\hat x)\|/\Delta$",
    "‖∇f‖": r"$\|\nabla f\|$",
    "L/μ": r"$L/\mu$",
    "f − f*": "$f - f^*$",
    "m": "$m$",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_CHARACTERS = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{c: f"${c}$" for c in "<>|"},
    **{c: f"{{{c}}}" for c in "[]*`-"},  # Bare, these could be syntax or ligatures.
    **{chr(0x3B1 + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split())},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", '"': r'\texttt{"}', "–": "--"},
    **{"Δ": r"$\Delta$", "τ": r"$\tau$", "σ": r"$\sigma$", "ρ": r"$\rho$", "π": r"$\pi$"},
    **{"†": r"\dag{}", "‡": r"\ddag{}", "₀": "$_0$", "∞": r"$\infty$", "−": "$-$"},
    **{"±": r"$\pm$", "≈": r"$\approx$", "§": r"\S{}", "÷": r"$\div$"},
    **{"·": r"$\cdot$", "≤": r"$\le$", "×": r"$\times$", "‖": r"$\|$", "∇": r"$\nabla$"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"},
}
_LOWERED = {ord(chr(plain).translate(SUPERSCRIPTS)): plain for plain in SUPERSCRIPTS}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def _character(c: str) -> str:
    if c in _CHARACTERS:
        return _CHARACTERS[c]
    if " " <= c <= "~":
        return c
    base, *accents = list(unicodedata.normalize("NFD", c))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"(U+{ord(c):04X})"  # Plain pdfLaTeX has no glyph for it.


def escaped(text: str) -> str:
    if power := re.fullmatch(r"([\d.]+)e(-?\d+)([*‡†]*)", text):
        factor = "" if power[1] == "1" else rf"{power[1]}\cdot "
        return f"${factor}10^{{{power[2]}}}${escaped(power[3])}"
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # With the pattern in brackets, every second piece is a raised number.
    pieces = re.split(f"([{''.join(map(chr, _LOWERED))}]+)", text)
    return _FORMULAS.get(text) or "".join(
        f"$^{{{piece.translate(_LOWERED)}}}$" if index % 2 else "".join(map(_character, piece))
        for index, piece in enumerate(pieces)
    )


def as_latex(table: Table) -> str:
    columns = "l" * table.key_columns + "r" * (len(table.header) - table.key_columns)
    head = [" & ".join(escaped(title) for _, title in table.header) + r" \\", r"\hline"]
    if groups := table.groups():
        spans = [rf"\multicolumn{{{span}}}{{c}}{{{escaped(name)}}}" for name, span in groups]
        head.insert(0, " & ".join(spans) + r" \\")
    caption = escaped(re.sub(r"^Table \d\. ", "", table.title))  # LaTeX adds the number itself.
    pages = []
    for start in range(0, len(table.rows) or 1, _ROWS_PER_PAGE):
        rows = table.rows[start : start + _ROWS_PER_PAGE]
        lines = [
            r"\begin{table}[htp]\centering\footnotesize",
            rf"\caption{{{caption}{' (continued)' if start else ''}}}\smallskip",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            *head,
            *(" & ".join(map(escaped, row)) + r" \\" for row in rows),
            r"\hline",
            r"\end{tabular}",
            r"\par\smallskip " + " ".join(map(escaped, table.notes)),
            r"\end{table}",
        ]
        pages.append("\n".join(lines))
    return _OPENING + "\n\\clearpage\n".join(pages) + "\n\\plgdclose\n"
