"""report.html: one file, with nothing fetched from elsewhere."""

import base64
from pathlib import Path
from typing import Any

import yaml

from plgd._analysis.results import Results
from plgd._analysis.verdicts import Verdicts
from plgd._core.files import write_text
from plgd._paper.comparison import comparison_of
from plgd._paper.theorem_audit import theorem_audit
from plgd._pipeline.outline import FINDINGS
from plgd._report.names import in_print
from plgd._report.page import sections
from plgd._report.page.charts import chart_data
from plgd._report.page.findings import findings
from plgd._report.page.template import render
from plgd._report.style import looks_of
from plgd._report.tables.model import printable
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.tables.verdicts import (
    common_ground_note,
    endings_table,
    pairs_table,
    standings_table,
    tuning_table,
    yardstick_note,
)

_EMBEDDED = ("comparison", "cost-by-noise", "cost-by-condition")


def _environments(results: Results) -> list[dict[str, Any]]:
    """Each machine, with every version of each package that ran on it."""
    merged: dict[str, dict[str, Any]] = {}
    for source in results.sources:
        entry = merged.setdefault(repr(source["machine"]), {**source["machine"], "versions": {}})
        for package, version in source["versions"].items():
            entry["versions"].setdefault(package, {})[version] = None
    return list(merged.values())


def _picture(folder: Path, name: str) -> dict[str, Any]:
    pages = [folder / f"figures/{name}.png", *sorted(folder.glob(f"figures/{name}.page*.png"))]
    return {
        "pages": [base64.b64encode(path.read_bytes()).decode() for path in pages],
        "caption": (folder / f"figures/{name}.txt").read_text(encoding="utf-8"),
    }


def write_page(folder: Path) -> None:
    results = Results(folder)
    comparison, theorems = comparison_of(results), theorem_audit(results)
    verdicts = Verdicts(results)
    looks = looks_of(results, verdicts.methods)
    found = findings(verdicts, comparison, theorems)
    page = render(
        "report.html",
        name=results.plan["name"],
        runs=len(results.runs),
        settings=results.columns["setting"].nunique(),
        solvers=len(looks),
        looks=looks | {results.names.in_text(name): look for name, look in looks.items()},
        warnings=results.warnings(),
        findings=found,
        standings=standings_table(verdicts),
        endings=endings_table(verdicts),
        pairs=pairs_table(verdicts),
        tuning=tuning_table(verdicts),
        yardstick=yardstick_note(verdicts),
        common_ground=common_ground_note(verdicts),
        targets={repr(target): in_print(target) for target in verdicts.targets},
        failures=sections.failures(results),
        overview=overview_table(results),
        time_ties=sections.ties_table(results),
        paper_tables=list(paper_tables(results)),
        comparison=sections.comparison_table(results, comparison) if len(comparison) else None,
        stop_audits=sections.stop_tables(results),
        theorem_audits=sections.theorem_tables(results, theorems),
        images={
            name: _picture(folder, name) for name in _EMBEDDED if name in results.plan["figures"]
        },
        figures=list(results.plan["figures"]),
        config=yaml.safe_dump(
            results.plan["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        environments=_environments(results),
        charts=chart_data(verdicts),
    )
    write_text(folder / "report.html", page)
    write_text(folder / FINDINGS, "".join(f"{printable(finding)}\n" for finding in found))
