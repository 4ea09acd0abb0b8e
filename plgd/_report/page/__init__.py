"""report.html: one file, with nothing fetched from elsewhere."""

import base64
from pathlib import Path
from typing import Any

import yaml

from plgd._core.files import write_text
from plgd._report.names import in_print
from plgd._report.outputs import FINDINGS, PAGE
from plgd._report.page import glossary, sections
from plgd._report.page.charts import chart_data
from plgd._report.page.findings import findings, on_the_paper, overall_findings
from plgd._report.page.opening import opening_sentences
from plgd._report.page.template import render
from plgd._report.picture import Picture, picture_of
from plgd._report.report import Report
from plgd._report.tables import verdicts as verdict_tables
from plgd._report.tables.model import printable
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.warnings import study_warnings

_EMBEDDED_FIGURES = ("comparison", "cost-by-noise", "cost-by-condition")
_MOST_TILES = 20_000  # With more, the page would be slow to open.


def write_page(report: Report, folder: Path) -> None:
    """Write the page, which embeds some of the figures in the folder."""
    results, looks = report.results, report.looks
    config = yaml.safe_dump(
        results.plan.config, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    page = render(
        "report.html",
        name=results.plan.name + (" (partial)" if results.unfinished else ""),
        runs=len(results.runs),
        settings=results.summary["setting"].nunique(),
        solvers=len(looks),
        seeds=" to ".join(map(str, results.summary["runs"].agg(["min", "max"]).unique())),
        looks={report.names.solver(name): look for name, look in looks.items()},
        has_noise_floor=report.has_noise_floor,
        cost=report.cost,
        cost_meaning=glossary.cost_meaning(report),
        warnings=study_warnings(results),
        reproduction=list(on_the_paper(report.verdicts.comparison)),
        claims=report.verdicts.claims.to_dict("records"),
        opening=opening_sentences(report),
        pictures=_pictures(report),
        problem_descriptions=glossary.problem_descriptions(report),
        solver_descriptions=glossary.solver_descriptions(report),
        parameter_meanings=glossary.parameter_meanings(report),
        findings=overall_findings(report),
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
    write_text(
        folder / FINDINGS, "".join(f"{printable(sentence)}\n" for sentence in findings(report))
    )


def _pictures(report: Report) -> dict[str, Picture]:
    """Return the picture for each choice of target that the page offers."""
    pictures = {"the tightest τ that any solver reached": picture_of(report)}
    if len(report.verdicts.by_setting) <= _MOST_TILES:
        targets = report.results.options.targets
        pictures |= {f"τ = {in_print(target)}": picture_of(report, target) for target in targets}
    return pictures


def _image(folder: Path, name: str) -> dict[str, Any]:
    pages = [folder / f"figures/{name}.png", *sorted(folder.glob(f"figures/{name}.page*.png"))]
    return {
        "pages": [base64.b64encode(path.read_bytes()).decode() for path in pages],
        "caption": (folder / f"figures/{name}.txt").read_text(encoding="utf-8"),
    }
