"""The rule `report`: reaches and stores the verdicts, and writes the tables, figures and page.

They are one job because each would spend longer on importing pandas than on its own work.
"""

from pathlib import Path

from plgd._analysis.results import plan_and_code, results_of, stored_results
from plgd._analysis.sources import Sources
from plgd._analysis.verdicts import verdicts_of
from plgd._report.figures import write_figures
from plgd._report.page import write_page
from plgd._report.report import Report
from plgd._report.tables import write_tables
from plgd._store.results import Results, save_verdicts


def run(folder: Path, snapshot_folder: Path, processes: int = 1) -> None:
    results = stored_results(folder) or results_of(Sources.of_finished_study(folder))
    write_report(results, folder, processes)


def write_report(results: Results, folder: Path, processes: int = 1) -> None:
    verdicts = verdicts_of(results)
    if not results.unfinished:
        save_verdicts(folder, verdicts, plan_and_code(folder, verdicts_of.__module__))
    report = Report(results, verdicts)
    write_tables(report, folder)
    write_figures(report, folder, processes)
    write_page(report, folder)
