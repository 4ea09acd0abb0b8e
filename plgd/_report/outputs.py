"""Which files a study's report consists of. Snakemake must know that before anything has run."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from plgd._core.digest import digest
from plgd._core.files import slug
from plgd._paper.published import TABLES_OF_PROBLEM, printed_row_of
from plgd._spec.analysis_options import AnalysisOptions, analysis_options_of
from plgd._store.plan import Plan, PlannedCell
from plgd._store.plots import sweeps_of

PAGE = "report.html"
FINDINGS = "aggregates/findings.txt"  # `plgd run` prints these sentences at its end.


class FigurePlan(NamedTuple):
    kind: str
    problem: str = ""  # It is set if the figure shows only one.
    quantities: tuple[str, ...] = ()  # What a figure along the runs shows.


def _in_file_name(name: str) -> str:
    return name if slug(name).lower() == name else f"{slug(name)}-{digest(name)[:6]}"


def reruns_the_paper(cells: Sequence[PlannedCell], options: AnalysisOptions) -> bool:
    """Return whether the study compares the paper's methods on its settings, and nothing else."""
    compares = len({cell.labels.solver for cell in cells}) > 1 and options.ranks_by_cost
    return compares and all(printed_row_of(cell.spec) for cell in cells)


def figures_of(cells: Sequence[PlannedCell], options: AnalysisOptions) -> dict[str, FigurePlan]:
    """Return the figures by file name."""
    problems = dict.fromkeys(cell.spec.problem.name for cell in cells)
    along_runs = {"gap": ("gap",), "convergence": ("grad_norm",), "estimates": ("L", "delta")}
    figures = {
        f"{kind}-{_in_file_name(name)}": FigurePlan(kind, name, quantities)
        for (kind, quantities), name in itertools.product(along_runs.items(), problems)
    }
    for quantity, name in itertools.product(options.draw, problems):
        stem = f"curve-{_in_file_name(quantity)}-{_in_file_name(name)}"
        figures[stem] = FigurePlan("curve", name, (quantity,))
    applies = {
        "profiles": True,
        "by-setting": True,
        "by-ending": not options.ranks_by_cost,
        "whole-runs": reruns_the_paper(cells, options),
        "comparison": any(printed_row_of(cell.spec) for cell in cells),
    }
    figures |= {kind: FigurePlan(kind) for kind, wanted in applies.items() if wanted}
    # A figure in the config replaces one of ours that has its name.
    return figures | dict.fromkeys(sweeps_of(cells, options), FigurePlan("sweep"))


def figure_files(plan: Plan) -> list[str]:
    """Return the files that the report may write. It leaves out figures with nothing to show."""
    figures = figures_of(plan.cells, analysis_options_of(plan.config))
    return [f"figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf", "txt")]


def report_files(plan: Plan) -> list[str]:
    """Return their paths in the study's folder."""
    cells = plan.cells
    printed_rows = filter(None, (printed_row_of(cell.spec) for cell in cells))
    papers = sorted({f"table{n}" for row in printed_rows for n in TABLES_OF_PROBLEM[row.problem]})
    tables = ["overview", "standings", "endings", "pairs", *papers]
    files = [PAGE, FINDINGS, "stop_audit.csv", "theorem_audit.csv", "profiles.csv"]
    files += ["pairs.csv", "by_setting.csv", "by_ending.csv"]
    if papers:
        files.append("comparison.csv")
    if any(cell.tuning_family for cell in cells):
        files.append("tuning.csv")
    if any(sweep.slope for sweep in sweeps_of(cells, analysis_options_of(plan.config)).values()):
        files.append("slopes.csv")
    return files + [f"tables/{name}.{end}" for name in tables for end in ("csv", "md", "tex")]
