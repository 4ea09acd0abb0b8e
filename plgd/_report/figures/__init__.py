"""Draws a study's figures, and writes each as PNG and PDF with its caption in a text file."""

import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages

from plgd._core.errors import InputError, unknown
from plgd._core.files import write_text, written_whole
from plgd._report.figures import along_runs, by_setting, comparison, cost, profiles
from plgd._report.figures.canvas import Drawn, Request
from plgd._report.figures.theme import embed_fonts_quickly, fit_fonts, settings_for
from plgd._report.report import Report
from plgd._spec.analysis_options import STEPS

_PER_PROBLEM = {
    "gap": along_runs.curve,
    "convergence": along_runs.curve,
    "curve": along_runs.curve,
    "estimates": along_runs.estimates,
}
_PER_STUDY = {
    "cost-by-noise": cost.cost_by_noise,
    "cost-by-condition": cost.cost_by_condition,
    "profiles": profiles.profiles,
    "by-setting": by_setting.by_setting,
    "by-ending": by_setting.by_ending,
    "whole-runs": by_setting.whole_runs,
    "comparison": comparison.ours_against_printed,
}
_KINDS = _PER_PROBLEM | _PER_STUDY
_OUR_FILE_STEM = re.compile(rf"({'|'.join(_PER_PROBLEM)})-.+|({'|'.join(_PER_STUDY)})(\.page\d+)?")
_MOST_PAGES_WRITTEN = 4
_inherited: list[Any] = []  # In a child process, the arguments that all figures share.


def missing_font_warning(characters: str) -> str:
    return (
        f"no installed font has {characters[:20]}, so figures show boxes there. Install one, such "
        "as Noto Sans CJK, and delete matplotlib's font cache; or use another title"
    )


def draw(
    report: Report, name: str, width: float, style: str, page: int = 1, x: str = "", y: str = ""
) -> tuple[Drawn, str]:
    """Return one page of a figure, and the characters in it that no font has."""
    if name not in report.figures:
        raise unknown("figure", name, report.figures)
    kind, problem, quantity = report.figures[name]
    if (x and kind not in _PER_PROBLEM) or (y and _KINDS[kind] is not along_runs.curve):
        raise InputError(
            f"{name} has fixed axes. Choose x and y in a figure such as "
            f"{next(iter(report.figures))}"
        )
    if x and x not in report.costs:
        raise unknown("cost", x, report.costs)
    if y and y not in (quantities := report.results.names_in("curves")):
        raise unknown("quantity", y, quantities)
    x = x or (STEPS if kind in ("convergence", "estimates") else report.cost.name)
    y = y or quantity or ("grad_norm" if kind == "convergence" else "gap")
    with mpl.rc_context(settings_for(style)):
        drawn = _KINDS[kind](Request(report, width, problem, page, x, y))
        return drawn, fit_fonts(drawn.figure)


def write_figures(report: Report, folder: Path, processes: int) -> None:
    style = report.results.options.figure_style
    try:
        settings_for(style)
    except InputError:  # A stored study may have been copied without its style file.
        print(f"Warning: figure_style {style!r} was not found, and is not used.", file=sys.stderr)
        style = ""
    # Snakemake knows nothing of an earlier config's figures, or of a figure's further pages.
    for old in folder.glob("figures/*"):
        if old.suffix in (".png", ".pdf", ".txt") and _OUR_FILE_STEM.fullmatch(old.stem):
            old.unlink()
    embed_fonts_quickly()
    if processes == 1:
        missing = [
            _write_figure(report, folder / "figures", style, name) for name in report.figures
        ]
    else:
        # Forked processes inherit the report and the imports, which are slow to load again.
        fork, arguments = multiprocessing.get_context("fork"), (report, folder / "figures", style)
        with ProcessPoolExecutor(processes, fork, _inherited.extend, (arguments,)) as pool:
            # The last figures have the most panels, so starting with them ends soonest.
            missing = list(pool.map(_write_in_child, reversed(report.figures)))
    if characters := "".join(sorted(set("".join(missing)))):
        print(f"Warning: {missing_font_warning(characters)}.", file=sys.stderr)


def _write_in_child(name: str) -> str:
    report, folder, style = _inherited
    return _write_figure(report, folder, style, name)


def _write_figure(report: Report, folder: Path, style: str, name: str) -> str:
    """Write one PDF, and a PNG for each of its pages. Return the characters that no font has."""
    width = report.results.options.figure_width
    first, missing = draw(report, name, width, style)
    written = min(first.pages, _MOST_PAGES_WRITTEN)
    with (
        mpl.rc_context(settings_for(style)),  # Fonts are embedded when the PDF is closed.
        written_whole(folder / f"{name}.pdf") as pdf_path,
        PdfPages(pdf_path, metadata={"CreationDate": None}) as pdf,
    ):
        for page in range(1, written + 1):
            drawn, also_missing = (
                (first, "") if page == 1 else draw(report, name, width, style, page)
            )
            missing += also_missing
            pdf.savefig(drawn.figure)
            with written_whole(
                folder / (f"{name}.png" if page == 1 else f"{name}.page{page}.png")
            ) as png:
                drawn.figure.savefig(png, format="png")
    caption = first.caption
    if first.pages > written:
        caption += f" The PDF has {written} of them; plgd.read_study draws the others."
    elif written > 1:
        caption += f" The PDF has {written} of them."
    write_text(folder / f"{name}.txt", caption + "\n")
    return missing
