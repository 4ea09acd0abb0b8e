"""report.html: one file, with nothing fetched from elsewhere."""

import base64
from pathlib import Path
from typing import Any

import yaml

from plgd._core.files import write_text
from plgd._report.names import in_print
from plgd._report.outputs import FINDINGS, PAGE
from plgd._report.page import sections
from plgd._report.page.charts import chart_data
from plgd._report.page.findings import findings
from plgd._report.page.template import render
from plgd._report.report import Report
from plgd._report.tables import verdicts as verdict_tables
from plgd._report.tables.model import printable
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.warnings import study_warnings

_EMBEDDED_FIGURES = ("comparison", "cost-by-noise", "cost-by-condition")


def write_page(report: Report, folder: Path) -> None:
    """Write the page, which embeds some of the figures in the folder."""
    results, looks, sentences = report.results, report.looks, findings(report)
    config = yaml.safe_dump(
        results.plan.config, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    page = render(
        "report.html",
        name=results.plan.name + (" (partial)" if results.unfinished else ""),
        runs=len(results.runs),
        settings=results.summary["setting"].nunique(),
        solvers=len(looks),
        looks=looks | {report.names.in_text(name): look for name, look in looks.items()},
        warnings=study_warnings(results),
        findings=sentences,
        standings=verdict_tables.standings_table(report),
        endings=verdict_tables.endings_table(report),
        pairs=verdict_tables.pairs_table(report),
        tuning=verdict_tables.tuning_table(report),
        measure_note=verdict_tables.measure_note(report),
        common_cases_note=verdict_tables.common_cases_note(report),
        targets={repr(target): in_print(target) for target in results.options.targets},
        failures=sections.failures(report),
        overview=overview_table(report),
        time_ties=sections.ties_table(report),
        paper_tables=list(paper_tables(report)),
        comparison=sections.comparison_table(report),
        stop_audits=sections.stop_tables(report),
        theorem_audits=sections.theorem_tables(report),
        images={name: _image(folder, name) for name in _EMBEDDED_FIGURES if name in report.figures},
        figures=list(report.figures),
        config=config,
        environments=results.environments,
        charts=chart_data(report),
    )
    write_text(folder / PAGE, page)
    write_text(folder / FINDINGS, "".join(f"{printable(sentence)}\n" for sentence in sentences))


def _image(folder: Path, name: str) -> dict[str, Any]:
    pages = [folder / f"figures/{name}.png", *sorted(folder.glob(f"figures/{name}.page*.png"))]
    return {
        "pages": [base64.b64encode(path.read_bytes()).decode() for path in pages],
        "caption": (folder / f"figures/{name}.txt").read_text(encoding="utf-8"),
    }
