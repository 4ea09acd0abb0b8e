"""Writes a study's tables as CSV, Markdown and LaTeX, and its verdicts as CSV."""

import sys
from dataclasses import replace
from pathlib import Path

from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._report.report import Report
from plgd._report.tables.compact import StudyTable
from plgd._report.tables.latex import as_latex
from plgd._report.tables.markdown import as_markdown
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.tables.verdicts import endings_table, pairs_table, standings_table
from plgd._report.warnings import partial_note
from plgd._store.plots import plots_of
from plgd._store.tables import write_csv


def write_tables(report: Report, folder: Path) -> list[Path]:
    """Return the files that it wrote."""
    verdicts, partial, texts = report.verdicts, bool(report.results.unfinished), {}
    options = report.results.options
    frames = {
        "stop_audit.csv": verdicts.stops_by_setting,
        "theorem_audit.csv": verdicts.theorem_audit,
        "profiles.csv": verdicts.profiles,
        "pairs.csv": verdicts.pairs,
        "by_setting.csv": verdicts.by_setting.drop(columns="cell"),
        "by_ending.csv": verdicts.by_ending.drop(columns="cell"),
    }
    optional = {"tuning.csv": verdicts.tuning, "comparison.csv": verdicts.comparison}
    frames |= {name: rows for name, rows in optional.items() if len(rows)}
    if any(plot.slope for plot in plots_of(report.results.cells, options).values()):
        frames["slopes.csv"] = verdicts.slopes
    makers = overview_table, standings_table, endings_table, pairs_table
    for table in (*(make(report) for make in makers), *paper_tables(report)):
        if partial:
            table = replace(table, notes=[partial_note(report.results), *table.notes])
        frames[f"tables/{table.name}.csv"] = table.data
        texts[f"tables/{table.name}.md"] = as_markdown(table)
        texts[f"tables/{table.name}.tex"] = as_latex(table)
    for name, layout in options.tables.items():
        try:
            own = StudyTable(report, layout, options.labels)
        except InputError as error:
            print(f"Warning: the table {name} is not written: {error}.", file=sys.stderr)
            continue
        frame = own.to_frame()
        if frame.columns.nlevels > 1:
            frame.columns = [" ".join(map(str, names)) for names in frame.columns]
        frames[f"tables/{name}.csv"] = frame.reset_index(allow_duplicates=True)
        texts |= {f"tables/{name}.md": own.to_markdown(), f"tables/{name}.tex": own.to_latex()}

    for name, frame in frames.items():
        write_csv(frame, folder / name, partial)
    for name, text in texts.items():
        write_text(folder / name, text)
    return [folder / name for name in (*frames, *texts)]
