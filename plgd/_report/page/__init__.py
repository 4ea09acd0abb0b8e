"""report.html: one file, with nothing fetched from elsewhere."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from plgd._core.budget import UNLIMITED
from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._core.status import CAPPED
from plgd._report.names import in_print
from plgd._report.outputs import FINDINGS, PAGE, WrittenFigure
from plgd._report.page import glossary, sections
from plgd._report.page.charts import chart_data
from plgd._report.page.findings import findings, on_costs, on_endings
from plgd._report.page.reproduction import answer, tolerances
from plgd._report.page.template import render
from plgd._report.picture import Picture, cost_picture, ending_picture, paper_picture
from plgd._report.report import Report
from plgd._report.tables import verdicts as verdict_tables
from plgd._report.tables.checks import checks_table
from plgd._report.tables.compact import StudyTable
from plgd._report.tables.model import Table, printable
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.warnings import data_notes, study_warnings
from plgd._store.plots import GRID, plots_of

_MOST_TILES = 20_000  # With more, the page would be slow to open.


class Question(NamedTuple):
    anchor: str
    heading: str
    lines: list[str]  # The first is the verdict.
    pictures: dict[str, Picture]  # By the target that the reader can choose.


def write_page(report: Report, folder: Path, figures: Mapping[str, WrittenFigure]) -> list[Path]:
    """Write the page, which embeds some of the figures. Return its own files."""
    results, verdicts, options = report.results, report.verdicts, report.results.options
    config = yaml.safe_dump(
        results.plan.config, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    plots = [name for name in plots_of(results.cells, options) if name in figures]
    # A config's own figures answer its question. Failing those, a grid's values are laid out.
    grids = [name for name in plots if name.startswith(GRID)]
    first = [name for name in plots if name in options.figures] or grids[:1]
    is_compared = len(verdicts.methods) > 1
    by_cost = is_compared and options.ranks_by_cost and report.reaches_a_target
    rankings = {
        verdict_tables.standings_table: by_cost,
        verdict_tables.endings_table: is_compared and report.has_stops,
        verdict_tables.pairs_table: by_cost,
        verdict_tables.ending_pairs_table: len(report.methods) > 2,
        verdict_tables.tuning_table: len(verdicts.tuning) > 0,
    }
    charts, audit = chart_data(report, with_profiles=by_cost), verdicts.theorem_audit
    looks = {report.names.solver(name): look for name, look in report.looks.items()}
    page = render(
        "report.html",
        name=results.plan.name + (" (partial)" if results.unfinished else ""),
        runs=len(results.runs),
        settings=results.summary["setting"].nunique(),
        solvers=len(report.methods),
        has_variants=bool(verdicts.grids) or len(verdicts.tuning) > 0,
        seeds=" to ".join(map(str, results.summary["runs"].agg(["min", "max"]).unique())),
        looks={} if charts["atBestValues"] else looks,
        has_noise_floor=report.has_noise_floor,
        cost=report.cost,
        warnings=study_warnings(results),
        data_notes=data_notes(results),
        questions=_questions(report),
        checks=checks_table(report),
        claims=verdicts.claims.to_dict("records"),
        tolerances=tolerances(report) if len(verdicts.comparison) else [],
        terms=glossary.terms(report),
        problem_descriptions=glossary.problem_descriptions(report),
        solver_descriptions=glossary.solver_descriptions(report),
        parameter_meanings=glossary.parameter_meanings(report),
        rankings=[
            table for make, applies in rankings.items() if applies and (table := make(report)).rows
        ],
        measure_note=verdict_tables.measure_note(report),
        common_cases_note=verdict_tables.common_cases_note(report),
        failures=sections.failures(report),
        own_tables=list(_own_tables(report)),
        overview=overview_table(report),
        paper_tables=list(paper_tables(report)),
        comparison=sections.comparison_table(report),
        stop_audits=sections.stop_tables(report),
        theorem_audits=sections.theorem_tables(report),
        theorem_rows=f"{(audit['failed_hypotheses'] == '').sum():,} of the {len(audit):,}",
        first_figures=first,
        other_plots=[name for name in plots if name not in first],
        figures={
            name: _figure(own, name in ("comparison", *plots)) for name, own in figures.items()
        },
        config=config,
        environments=results.environments,
        charts=charts,
    )
    write_text(folder / PAGE, page)
    write_text(folder / FINDINGS, "".join(f"{printable(line)}\n" for line in findings(report)))
    return [folder / PAGE, folder / FINDINGS]


def _own_tables(report: Report) -> Iterator[Table]:
    for name, layout in report.results.options.tables.items():
        with suppress(InputError):  # Writing its files has said why.
            yield StudyTable(report, layout, report.plain_labels).for_the_page(name)


def _questions(report: Report) -> list[Question]:
    """Return the blocks that the page starts with. The study's own question comes first."""
    options = report.results.options
    by_target = {"the tightest that was reached": cost_picture(report)}
    if len(report.verdicts.methods_by_setting) <= _MOST_TILES:
        by_target |= {in_print(target): cost_picture(report, target) for target in options.targets}
    costs = Question("costs", "Who gets there first?", on_costs(report), by_target)
    heading = f"Who ends {report.best_ending}{_within_budget(report)}?"
    endings = Question("endings", heading, on_endings(report), {"": ending_picture(report)})
    if report.reruns_the_paper:
        heading, paper = "Does the paper reproduce?", {"": paper_picture(report)}
        return [Question("reproduction", heading, answer(report), paper), costs, endings]
    return (
        [costs, endings] if options.ranks_by_cost else [endings, *[costs] * report.reaches_a_target]
    )


def _within_budget(report: Report) -> str:
    """Name the budget that ended runs, if there is one such and all runs had it."""
    cells = report.results.cells
    spent = {status for cell in cells for status in cell.statuses if status in CAPPED}
    budgets = {(getattr(cell.spec.criteria, key), key[4:]) for cell in cells for key in spent}
    if len(budgets) != 1 or (budget := budgets.pop())[0] >= UNLIMITED:
        return ""
    return f" within {budget[0]:,.10g} {report.cost.noun if budget[1] == 'cost' else budget[1]}"


def _figure(written: WrittenFigure, is_embedded: bool) -> dict[str, Any]:
    pages = [path for path in written.files if path.suffix == ".png" and is_embedded]
    return {
        "pages": [base64.b64encode(path.read_bytes()).decode() for path in pages],
        "caption": written.caption,
        "files": [path.name for path in written.files],
    }
