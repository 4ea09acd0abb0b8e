"""Draws a study's figures, and writes each as PNG and PDF with its caption in a text file."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages

from plgd._core.errors import InputError, unknown
from plgd._core.files import write_text, written_whole
from plgd._report.figures import along_runs, comparison, plot, profiles, tiles
from plgd._report.figures.canvas import Drawn, FigureRequest
from plgd._report.figures.theme import embed_fonts_quickly, fit_fonts, settings_for
from plgd._report.report import Report

_KINDS = {
    "gap": along_runs.curve,
    "convergence": along_runs.curve,
    "curve": along_runs.curve,
    "estimates": along_runs.estimates,
    "profiles": profiles.profiles,
    "by-setting": tiles.by_setting,
    "by-ending": tiles.by_ending,
    "whole-runs": tiles.whole_runs,
    "comparison": comparison.ours_against_printed,
    "sweep": plot.sweep,
}
_MOST_PAGES_WRITTEN = 4
_inherited: list[Any] = []  # In a child process, the arguments that all figures share.


def missing_font_warning(characters: str) -> str:
    return (
        f"no installed font has {characters[:20]}, so figures show boxes there. Install one, such "
        "as Noto Sans CJK, and delete matplotlib's font cache; or use another title"
    )


def draw(request: FigureRequest, name: str, style: str) -> tuple[Drawn, str]:
    """Return one page of a figure, and the characters in it that no font has.

    Without a name, it is the sweep that the request holds.
    """
    kind = request.report.figures[name].kind if name else "sweep"
    if request.axes:  # The user's own figure keeps their style and fonts.
        return _KINDS[kind](request), ""
    with mpl.rc_context(settings_for(style)):
        drawn = _KINDS[kind](request)
        return drawn, fit_fonts(drawn.figure)


def completed(request: FigureRequest, name: str) -> FigureRequest:
    """Check a request for one of the study's figures, and add what that figure shows."""
    report, x, y = request.report, request.x, request.y
    if name in report.verdicts.empty_figures:
        raise InputError(f"{name} has nothing to show: {report.verdicts.empty_figures[name]}")
    if name not in report.figures:
        raise unknown("figure", name, report.figures)
    kind, problem, quantities = report.figures[name]
    if ((x or request.where) and not problem) or (y and len(quantities) != 1):
        raise InputError(
            f"{name} has fixed axes. Choose x, y and where in a figure along the runs, such as "
            f"{next(iter(report.figures))}, or in study.plot"
        )
    if request.axes and _KINDS[kind].__module__ == tiles.__name__:
        raise InputError(f"{name} is a whole page, and cannot be drawn into ax")
    if x and x not in report.costs:
        raise unknown("cost", x, report.costs)
    if y and y not in (known := report.results.names_in("curves")):
        raise unknown("quantity", y, known)
    if kind == "sweep":
        points, slopes = (
            t[t["figure"] == name] for t in (report.verdicts.points, report.verdicts.slopes)
        )
        return replace(request, sweep=report.sweeps[name], points=points, slopes=slopes)
    x = x or report.x_of(report.figures[name])
    return replace(request, problem=problem, x=x, y=y or next(iter(quantities), ""))


def write_figures(report: Report, folder: Path, processes: int) -> dict[str, list[Path]]:
    """Return the files of each figure."""
    style = report.results.options.figure_style
    try:
        settings_for(style)
    except InputError:  # A stored study may have been copied without its style file.
        print(f"Warning: figure_style {style!r} was not found, and is not used.", file=sys.stderr)
        style = ""
    for name, why in report.verdicts.empty_figures.items():
        if name in report.results.options.figures:
            print(f"Warning: the figure {name} is not written: {why}.", file=sys.stderr)
    embed_fonts_quickly()
    if processes == 1:
        done = [_write_figure(report, folder / "figures", style, name) for name in report.figures]
    else:
        # Forked processes inherit the report and the imports, which are slow to load again.
        fork, arguments = multiprocessing.get_context("fork"), (report, folder / "figures", style)
        with ProcessPoolExecutor(processes, fork, _inherited.extend, (arguments,)) as pool:
            # The last figures have the most panels, so starting with them ends soonest.
            done = list(pool.map(_write_in_child, reversed(report.figures)))[::-1]
    if characters := "".join(sorted({character for _, missing in done for character in missing})):
        print(f"Warning: {missing_font_warning(characters)}.", file=sys.stderr)
    return {name: files for name, (files, _) in zip(report.figures, done, strict=True)}


def _write_in_child(name: str) -> tuple[list[Path], str]:
    report, folder, style = _inherited
    return _write_figure(report, folder, style, name)


def _write_figure(report: Report, folder: Path, style: str, name: str) -> tuple[list[Path], str]:
    """Write one PDF, and a PNG for each page. Return the files, and the characters no font has."""
    request = completed(
        FigureRequest(report=report, width=report.results.options.figure_width), name
    )
    first, missing = draw(request, name, style)
    written = min(first.pages, _MOST_PAGES_WRITTEN)
    pages = [folder / f"{name}{f'.page{n}' * (n > 1)}.png" for n in range(1, written + 1)]
    with (
        mpl.rc_context(settings_for(style)),  # Fonts are embedded when the PDF is closed.
        written_whole(folder / f"{name}.pdf") as pdf_path,
        PdfPages(pdf_path, metadata={"CreationDate": None}) as pdf,
    ):
        for page in range(1, written + 1):
            drawn, also_missing = (
                (first, "") if page == 1 else draw(replace(request, page=page), name, style)
            )
            missing += also_missing
            pdf.savefig(drawn.figure)
            with written_whole(pages[page - 1]) as png:
                drawn.figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    caption = first.caption
    if first.pages > written:
        caption += f" The PDF has {written} of them; plgd.read_study draws the others."
    elif written > 1:
        caption += f" The PDF has {written} of them."
    write_text(folder / f"{name}.txt", caption + "\n")
    return [*pages, folder / f"{name}.pdf", folder / f"{name}.txt"], missing
