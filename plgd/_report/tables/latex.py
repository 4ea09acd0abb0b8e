"""A table as LaTeX that needs no package. The file compiles by itself, and works with \\input."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from plgd._report.names import SUPERSCRIPTS, Labels, keeping_formulas
from plgd._report.tables.model import Table

# Lengths are in points. A default article's text is 345 wide, and holds 57 lines of this size.
_TEXT_WIDTH, _WIDEST_CELL, _COLUMN_GAP, _LINES_PER_PAGE = 345, 80, 6, 48
_KEPT_TOGETHER = 3  # This many columns of one group stay in one block.
_OPENING = r"""% Compile this file, or \input it into a document.
\makeatletter
\ifx\documentclass\@notprerr
  \def\plgd@open{}\def\plgdclose{}
\else
  \def\plgd@open{\documentclass{article}\begin{document}}
  \def\plgdclose{\end{document}}
\fi
\expandafter\makeatother\plgd@open
"""
_FORMULAS = {  # A formula stands before any that is a part of it.
    "f − f* ≤ τ·(f(x₀) − f*)": r"$f - f^* \le \tau\,(f(x_0) - f^*)$",
    "‖x − x₀‖": r"$\|x - x_0\|$",
    "‖x̂ − x₀‖": r"$\|\hat x - x_0\|$",
    "‖∇f‖/Δ": r"$\|\nabla f\|/\Delta$",
    "‖∇f‖": r"$\|\nabla f\|$",
    "‖x − x*‖": r"$\|x - x^*\|$",
    "5Δ²/μ": r"$5\Delta^2/\mu$",
    "L/μ": r"$L/\mu$",
    "f − f*": "$f - f^*$",
    "x₀": "$x_0$",
    "m": "$m$",
}
_POWER = re.compile(r"([\d.]+)e(-?\d+)([*‡†]*)")
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_CHARACTERS = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{c: f"${c}$" for c in "<>|"},
    **{c: f"{{{c}}}" for c in "[]*`"},  # Bare, these could be syntax or ligatures.
    **{chr(0x3B1 + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split())},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", '"': r'\texttt{"}', "–": "--"},
    **{"Δ": r"$\Delta$", "τ": r"$\tau$", "σ": r"$\sigma$", "ρ": r"$\rho$", "π": r"$\pi$"},
    **{"†": r"\dag{}", "‡": r"\ddag{}", "₀": "$_0$", "∞": r"$\infty$", "−": "$-$"},
    **{"±": r"$\pm$", "≈": r"$\approx$", "§": r"\S{}", "÷": r"$\div$"},
    **{"\0": "{}", "…": r"\dots{}", "≥": r"$\ge$"},  # The first keeps hyphens from joining.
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
    if power := _POWER.fullmatch(text):
        factor = "" if power[1] == "1" else rf"{power[1]}\cdot "
        return f"${factor}10^{{{power[2]}}}${escaped(power[3])}"
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # With the pattern in brackets, every second piece is a raised number.
    pieces = re.split(f"([{''.join(map(chr, _LOWERED))}]+)", text)
    return _FORMULAS.get(text) or "".join(
        f"$^{{{piece.translate(_LOWERED)}}}$"
        if index % 2
        else "".join(map(_character, re.sub("-(?=-)", "-\0", piece)))
        for index, piece in enumerate(pieces)
    )


def in_latex(text: str, labels: Labels) -> str:
    """Return a sentence or a cell, with our formulas and those in the user's labels typeset."""
    formulas = (re.escape(plain) for plain in _FORMULAS if len(plain) > 1)
    pattern = "|".join([*formulas, r"(?<![\w.=])\d[\d.]*e-?\d+(?!\w)"])
    ours = {found: escaped(found) for found in re.findall(pattern, text)}
    text = re.sub(pattern, lambda found: ours[found[0]], text)
    return keeping_formulas(text, {**labels, **ours}, escaped)


@lru_cache(4096)
def _width(text: str) -> float:
    """Return a little more than the text's width in Computer Modern of 8 points."""
    lacking = escaped(text).count("(U+")
    narrow, wide = (
        len(re.findall("[ .,:;'()fijlrt-]", text)),
        len(re.findall("[A-Zmw%&#@+=]", text)),
    )
    power = 12 if _POWER.fullmatch(text) else 0
    return 4.6 * len(text) - 1.3 * narrow + 3 * wide + 40 * lacking + power


@lru_cache(4096)
def _cell(text: str, most: float, align: str, edge: str) -> tuple[str, int]:
    """Return a cell that is at most that wide, and about how many lines it takes."""
    if _width(text) <= most:
        return escaped(text), 1
    # A word that is wider than the cell may break anywhere.
    words = (
        escaped(word) if _width(word) <= most else r"\allowbreak{}".join(map(escaped, word))
        for word in text.split()
    )
    shape = {"l": r"\raggedright", "r": r"\raggedleft", "c": r"\centering"}[align]
    box = rf"\parbox[{edge}]{{{most:.1f}pt}}{{{shape}\strut {' '.join(words)}\strut}}"
    return box, math.ceil(1.3 * _width(text) / most)


def _blocks(table: Table, widths: list[float]) -> list[list[int]]:
    """Split the columns into blocks that fit the text. Each repeats those that name the row."""
    keys = list(range(table.has_headings, table.key_columns))
    blocks, others = [keys], range(table.key_columns, len(widths))
    for _, grouped in itertools.groupby(others, lambda column: table.header[column][0] or column):
        group = list(grouped)
        for columns in (
            group[i : i + _KEPT_TOGETHER] for i in range(0, len(group), _KEPT_TOGETHER)
        ):
            if sum(widths[c] + _COLUMN_GAP for c in blocks[-1] + columns) > _TEXT_WIDTH:
                blocks.append(keys)
            blocks[-1] = blocks[-1] + columns
    return [block for block in blocks if block != keys]


def _tabular(
    table: Table, widths: list[float], columns: list[int], rows: list[list[str]]
) -> tuple[str, int]:
    """Return these rows and columns, and about how many lines they take."""
    aligns = {column: "l" if column < table.key_columns else "r" for column in columns}

    def spanning(text: str, span: int, most: float, align: str) -> tuple[str, int]:
        cell, height = _cell(text, most - _COLUMN_GAP, align, "b")
        return rf"\multicolumn{{{span}}}{{{align}}}{{{cell}}}", height

    groups = []
    for name, group in itertools.groupby(columns, lambda column: table.header[column][0]):
        spanned = [widths[column] + _COLUMN_GAP for column in group]
        groups.append(spanning(name, len(spanned), sum(spanned), "c"))
    lines = [groups] if table.groups() else []
    lines.append([_cell(table.header[c][1], widths[c], aligns[c], "b") for c in columns])
    head = len(lines)
    for heading, own in itertools.groupby(rows, lambda row: row[0]):
        lines += [[spanning(heading, len(columns), _TEXT_WIDTH, "l")]] * table.has_headings
        lines += ([_cell(row[c], widths[c], aligns[c], "t") for c in columns] for row in own)
    texts = [" & ".join(text for text, _ in line) + r" \\" for line in lines]
    texts.insert(head, r"\hline\noalign{\smallskip}")
    opening, closing = rf"\begin{{tabular}}{{{''.join(aligns.values())}}}", r"\end{tabular}"
    text = "\n".join([opening, r"\hline", *texts, r"\hline", closing + r"\par\medskip"])
    return text, 2 + sum(max(height for _, height in line) for line in lines)


def _pages(table: Table) -> Iterator[tuple[str, ...]]:
    """Yield each page's blocks, with as many rows as fit above the notes."""
    widths, rows, count = [], table.rows, _LINES_PER_PAGE
    for column, (_, title) in enumerate(table.header):  # A title may break between its words.
        words = [title] if title in _FORMULAS else title.split()
        widths.append(min(max(map(_width, [*words, *(r[column] for r in rows)])), _WIDEST_CELL))
    blocks = _blocks(table, widths)
    room = _LINES_PER_PAGE - _width(" ".join(table.notes)) / _TEXT_WIDTH
    while True:
        texts, lines = zip(*(_tabular(table, widths, b, rows[:count]) for b in blocks), strict=True)
        if sum(lines) > room and count > 1:
            count = min(count - 1, len(rows))
            continue
        yield texts
        if not (rows := rows[count:]):
            return


def as_latex(table: Table) -> str:
    caption = escaped(re.sub(r"^Table \d\. ", "", table.title))  # LaTeX adds the number itself.
    opening = rf"\begin{{table}}[htp]\centering\footnotesize\tabcolsep={_COLUMN_GAP // 2}pt"
    notes, pages = " ".join(map(escaped, table.notes)), []
    for page, blocks in enumerate(_pages(table)):
        title = rf"\caption{{{caption}{' (continued)' if page else ''}}}\smallskip"
        pages.append("\n".join([opening, title, *blocks, notes, r"\end{table}"]))
    return _OPENING + "\n\\clearpage\n".join(pages) + "\n\\plgdclose\n"
