"""report.html: one file, with nothing fetched from elsewhere."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from plgd._core.budget import UNLIMITED
from plgd._core.files import write_text
from plgd._core.status import CAPPED
from plgd._report.names import in_print
from plgd._report.outputs import FINDINGS, PAGE, WrittenFigure
from plgd._report.page import glossary, sections
from plgd._report.page.charts import chart_data
from plgd._report.page.findings import findings, on_costs, on_endings
from plgd._report.page.reproduction import answer
from plgd._report.page.template import render
from plgd._report.picture import Picture, cost_picture, ending_picture, paper_picture
from plgd._report.report import Report
from plgd._report.tables import verdicts as verdict_tables
from plgd._report.tables.checks import checks_table
from plgd._report.tables.model import printable
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables
from plgd._report.warnings import data_notes, study_warnings
from plgd._store.plots import plots_of

_MOST_TILES = 20_000  # With more, the page would be slow to open.


class Question(NamedTuple):
    anchor: str
    heading: str
    lines: list[str]  # The first is the verdict.
    pictures: dict[str, Picture]  # By the target that the reader can choose.


def write_page(report: Report, folder: Path, figures: Mapping[str, WrittenFigure]) -> list[Path]:
    """Write the page, which embeds some of the figures, given by their files. Return its own."""
    pages = {name: [p for p in own.files if p.suffix == ".png"] for name, own in figures.items()}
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
        warnings=study_warnings(results),
        data_notes=data_notes(results),
        questions=_questions(report),
        checks=checks_table(report),
        claims=report.verdicts.claims.to_dict("records"),
        is_tuned=len(report.verdicts.tuning) > 0,
        winners={in_print(t): report.names.solver(w) for t, w in report.verdicts.winners.items()},
        terms=glossary.terms(report),
        problem_descriptions=glossary.problem_descriptions(report),
        solver_descriptions=glossary.solver_descriptions(report),
        parameter_meanings=glossary.parameter_meanings(report),
        ending_pairs=verdict_tables.ending_pairs_table(report),
        standings=verdict_tables.standings_table(report),
        endings=verdict_tables.endings_table(report),
        pairs=verdict_tables.pairs_table(report),
        tuning=verdict_tables.tuning_table(report),
        measure_note=verdict_tables.measure_note(report),
        common_cases_note=verdict_tables.common_cases_note(report),
        targets={repr(target): in_print(target) for target in results.options.targets},
        failures=sections.failures(report),
        overview=overview_table(report),
        paper_tables=list(paper_tables(report)),
        comparison=sections.comparison_table(report),
        stop_audits=sections.stop_tables(report),
        theorem_audits=sections.theorem_tables(report),
        sweeps=(sweeps := [n for n in plots_of(results.cells, results.options) if n in figures]),
        images={
            n: _image(pages[n], figures[n].caption) for n in figures if n in ("comparison", *sweeps)
        },
        has_slopes=len(report.verdicts.slopes) > 0,
        figures={name: [path.name for path in pages[name]] for name in figures},
        config=config,
        environments=results.environments,
        charts=chart_data(report),
    )
    write_text(folder / PAGE, page)
    write_text(folder / FINDINGS, "".join(f"{printable(line)}\n" for line in findings(report)))
    return [folder / PAGE, folder / FINDINGS]


def _questions(report: Report) -> list[Question]:
    """Return the blocks that the page starts with. The study's own question comes first."""
    options = report.results.options
    by_target = {"the tightest that was reached": cost_picture(report)}
    if len(report.verdicts.by_setting) <= _MOST_TILES:
        by_target |= {in_print(target): cost_picture(report, target) for target in options.targets}
    costs = Question("costs", "Who gets there first?", on_costs(report), by_target)
    heading = f"Who ends {report.best_ending}{_within_budget(report)}?"
    endings = Question("endings", heading, on_endings(report), {"": ending_picture(report)})
    if report.reruns_the_paper:
        heading, paper = "Does the paper reproduce?", {"": paper_picture(report)}
        return [Question("reproduction", heading, answer(report), paper), costs, endings]
    return [costs, endings] if options.ranks_by_cost else [endings, costs]


def _within_budget(report: Report) -> str:
    """Name the budget that ended runs, if there is one such and all runs had it."""
    cells = report.results.cells
    spent = {status for cell in cells for status in cell.statuses if status in CAPPED}
    budgets = {(getattr(cell.spec.criteria, key), key[4:]) for cell in cells for key in spent}
    if len(budgets) != 1 or (budget := budgets.pop())[0] >= UNLIMITED:
        return ""
    return f" within {budget[0]:,.10g} {report.cost.noun if budget[1] == 'cost' else budget[1]}"


def _image(pages: list[Path], caption: str) -> dict[str, Any]:
    return {
        "pages": [base64.b64encode(path.read_bytes()).decode() for path in pages],
        "caption": caption,
    }
