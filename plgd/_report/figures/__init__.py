"""A study's figures, each as PNG and PDF, with its caption in a text file."""

import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages

from plgd._analysis.results import Results
from plgd._analysis.verdicts import Verdicts
from plgd._core.errors import InputError, unknown
from plgd._core.files import write_text, written_whole
from plgd._report.figures import along_runs, comparison, cost, profiles
from plgd._report.figures.canvas import Drawn, Request
from plgd._report.figures.theme import fit_fonts, settings_for
from plgd._store.plan import read_plan
from plgd._study.analysis_options import analysis_options_of

_PER_PROBLEM = {
    "gap": along_runs.gap,
    "convergence": along_runs.convergence,
    "estimates": along_runs.estimates,
}
_PER_STUDY = {
    "cost-by-noise": cost.cost_by_noise,
    "cost-by-condition": cost.cost_by_condition,
    "profiles": profiles.profiles,
    "comparison": comparison.ours_against_printed,
}
_KINDS = _PER_PROBLEM | _PER_STUDY
_OURS = re.compile(rf"({'|'.join(_PER_PROBLEM)})-.+|({'|'.join(_PER_STUDY)})(\.page\d+)?")
_MOST_PAGES_WRITTEN = 4


def missing_font_warning(characters: str) -> str:
    return (
        f"no installed font has {characters[:20]}, so figures show boxes there. Install one, such "
        "as Noto Sans CJK, and delete matplotlib's font cache; or use another title"
    )


def draw(
    verdicts: Verdicts, name: str, width: float, style: str, page: int = 1
) -> tuple[Drawn, str]:
    """With the characters that no font has."""
    figures = verdicts.results.plan["figures"]
    if name not in figures:
        raise unknown("figure", name, figures)
    kind, problem = figures[name]
    with mpl.rc_context(settings_for(style)):
        drawn = _KINDS[kind](Request(verdicts, width, problem, page))
        return drawn, fit_fonts(drawn.figure)


@cache
def _verdicts(folder: Path) -> Verdicts:
    return Verdicts(Results(folder))


def write_figures(folder: Path, processes: int) -> None:
    _verdicts.cache_clear()
    plan = read_plan(folder)
    names, style = list(plan["figures"]), analysis_options_of(plan["config"]).figure_style
    try:
        settings_for(style)
    except InputError:  # a stored study may be far from its style file
        print(f"Warning: figure_style {style!r} was not found, and is not used.", file=sys.stderr)
        style = ""
    for old in folder.glob("figures/*"):  # those of an earlier config, and further pages
        if old.suffix in (".png", ".pdf", ".txt") and _OURS.fullmatch(old.stem):
            old.unlink()
    jobs = [folder] * len(names), names, [style] * len(names)
    if processes == 1:
        missing = list(map(_write, *jobs))
    else:
        # Forked before any Parquet is read, so before Arrow starts its threads.
        with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
            missing = list(pool.map(_write, *jobs))
    if characters := "".join(sorted(set("".join(missing)))):
        print(f"Warning: {missing_font_warning(characters)}.", file=sys.stderr)


def _write(folder: Path, name: str, style: str) -> str:
    """The PDF holds all its pages. Each has a PNG of its own."""
    verdicts, stem = _verdicts(folder), folder / "figures" / name
    page, pages, missing = 0, 1, ""
    with (
        mpl.rc_context(settings_for(style)),  # fonts are embedded when the PDF is closed
        written_whole(f"{stem}.pdf") as pdf_path,
        PdfPages(pdf_path, metadata={"CreationDate": None}) as pdf,
    ):
        while (page := page + 1) <= min(pages, _MOST_PAGES_WRITTEN):
            drawn, lacking = draw(
                verdicts, name, verdicts.results.options.figure_width, style, page
            )
            pages, missing = drawn.pages, missing + lacking
            pdf.savefig(drawn.figure)
            with written_whole(f"{stem}{f'.page{page}' * (page > 1)}.png") as scratch:
                drawn.figure.savefig(scratch, format="png")
            if page == 1:
                caption = drawn.caption
    if pages > 1:
        caption += f" The PDF has {min(pages, _MOST_PAGES_WRITTEN)} of them"
        caption += "; plgd.read_study draws the others." if pages > _MOST_PAGES_WRITTEN else "."
    write_text(f"{stem}.txt", caption + "\n")
    return missing
