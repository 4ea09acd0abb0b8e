"""`plgd report`, `plgd compare` and `plgd merge`, which work on stored studies."""

import textwrap
from argparse import Namespace

from plgd._analysis.change import change_between
from plgd._analysis.merge import merge_studies
from plgd._analysis.study_files import StudyFiles
from plgd._core.errors import InputError
from plgd._pipeline.snapshot import mark_undone
from plgd._pipeline.steps.report import write_report
from plgd._pipeline.steps.summarize import summarize
from plgd._report.outputs import PAGE
from plgd._report.page.change import change_table, sentences, write_change
from plgd._report.tables.model import printable
from plgd._store.formats import NotMadeYet


def report(arguments: Namespace) -> None:
    folder = arguments.folder
    try:
        results = summarize(StudyFiles.of_finished_study(folder))
    except NotMadeYet:
        files = StudyFiles.so_far(folder)
        mark_undone(folder, "summarize")  # Snakemake must not take the partial outputs as done.
        results = summarize(files)
    write_report(results, folder)
    print(f"Wrote {folder / PAGE}")


def compare(arguments: Namespace) -> None:
    page = arguments.output or arguments.after / "compare.html"
    if page.suffix != ".html":
        raise InputError(f"the page's name must end in .html, and {page} does not")
    change = change_between(arguments.before, arguments.after)
    table = change_table(change)
    rows = [[title for _, title in table.header], *([*map(printable, r)] for r in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"\n{textwrap.fill(table.notes[0], 100)}\n")
    for sentence in map(printable, sentences(change)):
        print(textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  "))
    write_change(change, f"From {arguments.before} to {arguments.after}", page)
    print(f"\nThe page: {page}")


def merge(arguments: Namespace) -> None:
    merge_studies(arguments.folders, arguments.output)
    report(Namespace(folder=arguments.output))
