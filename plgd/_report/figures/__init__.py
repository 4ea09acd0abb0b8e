"""Draws a study's figures, and writes each as PNG and PDF with its caption and its numbers."""

import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.backends.backend_pdf import PdfPages

from plgd._core.errors import InputError
from plgd._core.files import write_text, written_whole
from plgd._report.figures import comparison, plot, profiles, tiles
from plgd._report.figures.canvas import Drawn, FigureRequest
from plgd._report.figures.theme import embed_fonts_quickly, fit_fonts, settings_for
from plgd._report.outputs import WrittenFigure
from plgd._report.report import Report
from plgd._report.tables.latex import in_latex
from plgd._spec.figure_options import MATHEMATICS
from plgd._store.plots import Line, PanelName, plain_panel, plots_of
from plgd._store.tables import write_csv

_KINDS = {
    "plot": plot.plot,
    "profiles": profiles.profiles,
    "by-setting": tiles.by_setting,
    "by-ending": tiles.by_ending,
    "whole-runs": tiles.whole_runs,
    "comparison": comparison.ours_against_printed,
}
_MOST_PAGES_WRITTEN = 4
_inherited: list[Any] = []  # The arguments that all figures share, which a fork inherits.


def missing_font_warning(characters: str) -> str:
    return (
        f"no installed font has {characters[:20]}, so figures show boxes there. Install one, such "
        "as Noto Sans CJK, and delete matplotlib's font cache; or use another title"
    )


def draw(request: FigureRequest, kind: str, style: str) -> tuple[Drawn, str]:
    """Return one page of a figure, and the characters in it that no font has."""
    if request.axes:  # The user's own figure keeps their style and fonts.
        return _KINDS[kind](request), ""
    with mpl.rc_context(settings_for(style)):
        drawn = _KINDS[kind](request)
        return drawn, fit_fonts(drawn.figure)


def write_figures(report: Report, folder: Path, processes: int) -> dict[str, WrittenFigure]:
    style = report.results.options.figure_style
    try:
        settings_for(style)
    except InputError:  # A stored study may have been copied without its style file.
        print(f"Warning: figure_style {style!r} was not found, and is not used.", file=sys.stderr)
        style = ""
    embed_fonts_quickly()
    _inherited[:], names = (report, folder / "figures", style), list(report.figures)
    if processes == 1:
        done = list(map(_write_or_say_why, names))
    else:
        # Forked processes inherit the report and the imports, which are slow to load again.
        with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
            # The last figures have the most panels, so starting with them ends soonest.
            done = list(pool.map(_write_or_say_why, names[::-1]))[::-1]
    found = report.empty_figures | dict(zip(names, done, strict=True))
    for name in report.results.options.figures:
        if isinstance(found[name], str):
            print(f"Warning: the figure {name} is not written: {found[name]}.", file=sys.stderr)
    written = {name: own for name, own in found.items() if isinstance(own, WrittenFigure)}
    if characters := "".join(sorted({c for own in written.values() for c in own.missing})):
        print(f"Warning: {missing_font_warning(characters)}.", file=sys.stderr)
    return written


def _write_or_say_why(name: str) -> WrittenFigure | str:
    try:
        return _write_figure(name, *_inherited)
    except InputError as error:  # A user's bound fails only when it is drawn.
        if name not in _inherited[0].results.options.figures:
            raise
        return str(error)


def _write_figure(name: str, report: Report, folder: Path, style: str) -> WrittenFigure:
    """Write one PDF, and a PNG for each page."""
    options, (kind, own) = report.results.options, report.figures[name]
    request = FigureRequest(
        report=report, width=options.figure_width, labels=options.labels, plot=own
    )
    (first, missing), lines = draw(request, kind, style), list[tuple[PanelName, Line]]()
    written = min(first.pages, _MOST_PAGES_WRITTEN)
    pages = [folder / f"{name}{f'.page{n}' * (n > 1)}.png" for n in range(1, written + 1)]
    with (
        mpl.rc_context(settings_for(style)),  # Fonts are embedded when the PDF is closed.
        written_whole(folder / f"{name}.pdf") as pdf_path,
        PdfPages(pdf_path, metadata={"CreationDate": None}) as pdf,
    ):
        for page in range(1, written + 1):
            drawn, also_missing = (
                (first, "") if page == 1 else draw(replace(request, page=page), kind, style)
            )
            missing, lines = missing + also_missing, [*lines, *drawn.lines]
            pdf.savefig(drawn.figure)
            with written_whole(pages[page - 1]) as png:
                drawn.figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    caption = first.caption.removesuffix(f"Page 1 of {first.pages}.").rstrip()
    if first.pages > written:
        caption += f" These are {written} of {first.pages} pages; plgd.read_study draws the others."
    files = [*pages, folder / f"{name}.pdf", folder / f"{name}.txt"]
    write_text(files[-1], in_latex(caption, options.labels) + "\n")
    if own and name in plots_of(report.results.cells, options):
        if first.pages > written:  # The CSV file also has the panels of the pages left out.
            panels = report.plots.chart(own).panels
            lines = [(panel.name, line) for panel in panels for line in panel.lines()]
        files.append(folder / f"{name}.csv")
        write_csv(_numbers(lines), files[-1], bool(report.results.unfinished))
    if any("$" in label for label in options.labels.values()):  # The page cannot show a formula.
        caption = MATHEMATICS.sub(lambda found: re.sub(r"[${}\\]", "", found[0]), caption)
    return WrittenFigure(files, caption, missing)


def _numbers(lines: list[tuple[PanelName, Line]]) -> pd.DataFrame:
    """Return a row for each point. A column that no line has is left out."""
    frames = []
    for panel, line in lines:
        axes = zip(*line.x, strict=True) if isinstance(line.x, list) else [line.x]
        names = {"panel": plain_panel(panel), "solver": line.solver, "outcome": line.outcome}
        numbers = {name: getattr(line, name) for name in ("seed", "value", "low", "high", "bound")}
        frames.append(pd.DataFrame(names | dict(zip("xy", axes, strict=False)) | numbers))
    return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")
