"""Writes a study's tables as CSV, Markdown and LaTeX, and its verdicts as CSV."""

from dataclasses import replace
from pathlib import Path

from plgd._core.files import write_text
from plgd._report.names import plain_panel
from plgd._report.report import Report
from plgd._report.tables.latex import as_latex
from plgd._report.tables.markdown import as_markdown
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.tables.verdicts import endings_table, pairs_table, standings_table
from plgd._report.warnings import partial_note
from plgd._store.tables import write_csv


def write_tables(report: Report, folder: Path) -> None:
    verdicts, partial = report.verdicts, bool(report.results.unfinished)
    # A study that no longer has the paper's settings must not keep their tables.
    for old in folder.glob("tables/table[1-5].*"):
        if old.suffix in (".csv", ".md", ".tex"):
            old.unlink()
    makers = overview_table, standings_table, endings_table, pairs_table
    for table in (*(make(report) for make in makers), *paper_tables(report)):
        if partial:
            table = replace(table, notes=[partial_note(report.results), *table.notes])
        write_csv(table.data, folder / f"tables/{table.name}.csv", partial)
        write_text(folder / f"tables/{table.name}.md", as_markdown(table))
        write_text(folder / f"tables/{table.name}.tex", as_latex(table))

    write_csv(verdicts.stops_by_setting, folder / "stop_audit.csv", partial)
    write_csv(verdicts.theorem_audit, folder / "theorem_audit.csv", partial)
    write_csv(verdicts.profiles, folder / "profiles.csv", partial)
    write_csv(verdicts.pairs, folder / "pairs.csv", partial)
    write_csv(verdicts.by_setting.drop(columns="cell"), folder / "by_setting.csv", partial)
    write_csv(verdicts.by_ending.drop(columns="cell"), folder / "by_ending.csv", partial)
    slopes = verdicts.slopes.assign(panel=verdicts.slopes["panel"].map(plain_panel))
    for name, rows in {
        "tuning.csv": verdicts.tuning,
        "comparison.csv": verdicts.comparison,
        "slopes.csv": slopes,
    }.items():
        if len(rows) or (name == "slopes.csv" and any(s.slope for s in report.sweeps.values())):
            write_csv(rows, folder / name, partial)
        else:
            (folder / name).unlink(missing_ok=True)
