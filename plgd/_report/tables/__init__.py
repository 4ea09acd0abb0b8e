"""A study's tables and audits, as files."""

from pathlib import Path

from plgd._analysis.results import Results
from plgd._analysis.stop_audit import stop_audit
from plgd._analysis.verdicts import Verdicts
from plgd._core.files import write_text
from plgd._paper.comparison import comparison_of
from plgd._paper.theorem_audit import theorem_audit
from plgd._report.tables.latex import as_latex
from plgd._report.tables.markdown import as_markdown
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.tables.verdicts import endings_table, pairs_table, standings_table
from plgd._store.csv_files import write_csv


def write_tables(folder: Path) -> None:
    results = Results(folder)
    verdicts = Verdicts(results)
    # A study that no longer has the paper's settings must not keep their tables.
    for old in (
        *folder.glob("tables/table[1-5].*"),
        folder / "comparison.csv",
        folder / "tuning.csv",
    ):
        if old.suffix in (".csv", ".md", ".tex"):
            old.unlink(missing_ok=True)
    judged = standings_table(verdicts), endings_table(verdicts), pairs_table(verdicts)
    for table in (overview_table(results), *judged, *paper_tables(results)):
        write_csv(table.data, folder / "tables" / f"{table.name}.csv")
        write_text(folder / "tables" / f"{table.name}.md", as_markdown(table))
        write_text(folder / "tables" / f"{table.name}.tex", as_latex(table))
    write_csv(stop_audit(results), folder / "stop_audit.csv")
    write_csv(theorem_audit(results), folder / "theorem_audit.csv")
    write_csv(verdicts.profiles, folder / "profiles.csv")
    write_csv(verdicts.pairs, folder / "pairs.csv")
    if len(verdicts.tuning):
        write_csv(verdicts.tuning, folder / "tuning.csv")
    if len(comparison := comparison_of(results)):
        write_csv(comparison, folder / "comparison.csv")
