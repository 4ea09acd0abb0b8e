"""The rule `summarize`: turns the traces into runs.csv, summary.csv and the stored results."""

import sys
from pathlib import Path

from plgd._analysis.results import plan_and_code, results_of
from plgd._analysis.study_files import StudyFiles
from plgd._provenance.source_folder import write_requirements
from plgd._report.warnings import failure_warnings, study_warnings
from plgd._store.results import Results, forget_analysis, save_results
from plgd._store.tables import write_csv


def run(folder: Path, snapshot_folder: Path) -> None:
    write_requirements(folder, summarize(StudyFiles.of_finished_study(folder)).environments)


def summarize(files: StudyFiles) -> Results:
    folder, results = files.folder, results_of(files)
    partial = bool(results.unfinished)
    if partial:
        forget_analysis(folder)
    else:
        save_results(folder, results, plan_and_code(folder))
    for name, table in zip(("runs.csv", "summary.csv"), results.public_tables(), strict=True):
        write_csv(table, folder / name, partial)
    for warning in (*study_warnings(results), *failure_warnings(results)):
        print(f"Warning: {warning}", file=sys.stderr)
    return results
