"""report.html: one file, with nothing fetched from elsewhere."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import yaml

from plgd._core.files import write_text
from plgd._report.comparison import comparison_of
from plgd._report.page import sections
from plgd._report.page.charts import chart_data
from plgd._report.page.findings import findings
from plgd._report.results import Results
from plgd._report.style import looks_of
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.tables.theorem_audit import theorem_audit
from plgd._study.outline import FINDINGS
from plgd._study.stored import FORMAT_VERSION

_HERE = Path(__file__).parent
_MOST_ROWS = 1000
_EMBEDDED = ("comparison", "cost-by-noise", "cost-by-condition")


def _environments(results: Results) -> list[dict[str, Any]]:
    """Each machine, with every version of each package that ran on it."""
    merged: dict[str, dict[str, Any]] = {}
    for source in results.sources:
        entry = merged.setdefault(repr(source["machine"]), {**source["machine"], "versions": {}})
        for package, version in source["versions"].items():
            entry["versions"].setdefault(package, {})[version] = None
    return list(merged.values())


def write_page(folder: Path) -> None:
    results = Results(folder)
    comparison, theorems = comparison_of(results), theorem_audit(results)
    standings = sections.standings(results)
    found = findings(results, standings, comparison, theorems)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        name=results.plan["name"],
        format_version=FORMAT_VERSION,
        runs=len(results.runs),
        settings=results.columns["setting"].nunique(),
        looks=looks_of(results),
        warnings=results.warnings(),
        findings=found,
        standings=sections.standings_table(standings),
        failures=sections.failures(results),
        overview=overview_table(results),
        time_ties=sections.ties_table(results),
        paper_tables=list(paper_tables(results)),
        comparison=sections.comparison_table(results, comparison) if len(comparison) else None,
        stop_audits=sections.stop_tables(results),
        theorem_audits=sections.theorem_tables(theorems),
        images={
            name: base64.b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode()
            for name in _EMBEDDED
            if name in results.plan["figures"]
        },
        figures=list(results.plan["figures"]),
        config=yaml.safe_dump(
            results.plan["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        environments=_environments(results),
        charts=chart_data(results),
        most_rows=_MOST_ROWS,
    )
    write_text(folder / "report.html", page)
    # For the terminal, where a title's control characters must not act.
    lines = ("".join(c if c.isprintable() else " " for c in finding) for finding in found)
    write_text(folder / FINDINGS, "".join(f"{line}\n" for line in lines))
