"""The rule `report`: reaches and stores the verdicts, and writes the tables, figures and page.

They are one job because each would spend longer on importing pandas than on its own work.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from plgd._analysis.plots import Plots
from plgd._analysis.results import plan_and_code, results_of, stored_results
from plgd._analysis.study_files import StudyFiles
from plgd._provenance.source_folder import bound_files, keep_copy
from plgd._report.report import Report
from plgd._store.results import Results, Verdicts, save_verdicts
from plgd._store.written import record_written


def run(folder: Path, snapshot_folder: Path, processes: int = 1) -> None:
    results = stored_results(folder) or results_of(StudyFiles.of_finished_study(folder))
    write_report(results, folder, processes)
    for name in bound_files(results.options):
        keep_copy(folder, name)


def write_report(results: Results, folder: Path, processes: int = 1) -> None:
    if processes == 1:
        verdicts, files = _write_verdicts_and_tables(results, folder)
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            pending = pool.submit(_write_verdicts_and_tables, results, folder)
            import_module("plgd._report.figures")  # Matplotlib loads while the child works.
            verdicts, files = pending.result()
    from plgd._report.figures import write_figures
    from plgd._report.page import write_page

    report = Report(results, verdicts, Plots(results))
    figures = write_figures(report, folder, processes)
    files += write_page(report, folder, figures)
    record_written(folder, [*files, *(path for own in figures.values() for path in own.files)])


def _write_verdicts_and_tables(results: Results, folder: Path) -> tuple[Verdicts, list[Path]]:
    from plgd._analysis.verdicts import verdicts_of
    from plgd._report.tables import write_tables

    verdicts = verdicts_of(results)
    if not results.unfinished:
        save_verdicts(folder, verdicts, plan_and_code(folder, verdicts_of.__module__))
    return verdicts, write_tables(Report(results, verdicts, Plots(results)), folder)
