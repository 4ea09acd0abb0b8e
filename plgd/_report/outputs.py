"""Which files a study's report consists of. Snakemake must know that before anything has run."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from plgd._core.digest import digest
from plgd._core.files import slug
from plgd._paper.published import TABLES_OF_PROBLEM, printed_row_of
from plgd._spec.analysis_options import STEPS, AnalysisOptions, analysis_options_of
from plgd._spec.figure_options import CURVE, Plot
from plgd._store.plan import Plan, PlannedCell
from plgd._store.plots import plots_of
from plgd._store.tables import STANDARD_TABLES

PAGE = "report.html"
ESTIMATES = ("L", "delta")
_TABLE_FORMATS = ("csv", "md", "tex")
FINDINGS = "aggregates/findings.txt"  # `plgd run` prints these sentences at its end.


class FigurePlan(NamedTuple):
    kind: str
    plot: Plot | None = None


class WrittenFigure(NamedTuple):
    files: list[Path]
    caption: str
    missing: str  # The characters in it that no font has.


def _in_file_name(name: str) -> str:
    return name if slug(name).lower() == name else f"{slug(name)}-{digest(name)[:6]}"


def reruns_the_paper(cells: Sequence[PlannedCell], options: AnalysisOptions) -> bool:
    """Return whether the study compares the paper's methods on its settings, and nothing else."""
    compares = len({cell.labels.solver for cell in cells}) > 1 and options.ranks_by_cost
    return compares and all(printed_row_of(cell.spec) for cell in cells)


def figures_of(cells: Sequence[PlannedCell], options: AnalysisOptions) -> dict[str, FigurePlan]:
    """Return the figures by file name."""
    problems = dict.fromkeys(cell.spec.problem.name for cell in cells)
    curves = {
        "gap": (options.cost, ("gap",)),
        "convergence": (STEPS, ("grad_norm",)),
        "estimates": (STEPS, ESTIMATES),
        **{f"curve-{_in_file_name(name)}": (options.cost, (name,)) for name in options.draw},
    }
    figures = {
        f"{stem}-{_in_file_name(name)}": FigurePlan("plot", Plot((x,), y, CURVE, {"problem": name}))
        for (stem, (x, y)), name in itertools.product(curves.items(), problems)
    }
    applies = {
        "profiles": options.ranks_by_cost and len({cell.labels.solver for cell in cells}) > 1,
        "by-setting": True,
        "by-ending": not options.ranks_by_cost,
        "whole-runs": reruns_the_paper(cells, options),
        "comparison": any(printed_row_of(cell.spec) for cell in cells),
    }
    figures |= {kind: FigurePlan(kind) for kind, wanted in applies.items() if wanted}
    # A figure in the config replaces one of ours that has its name.
    return figures | {n: FigurePlan("plot", plot) for n, plot in plots_of(cells, options).items()}


def optional_files(plan: Plan) -> list[str]:
    """Return the files that the report writes only if they have something to show."""
    options = analysis_options_of(plan.config)
    figures, with_numbers = figures_of(plan.cells, options), plots_of(plan.cells, options)
    files = [f"figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf", "txt")]
    files += [f"figures/{name}.csv" for name in with_numbers]
    return files + [f"tables/{name}.{end}" for name in options.tables for end in _TABLE_FORMATS]


def report_files(plan: Plan) -> list[str]:
    """Return their paths in the study's folder."""
    cells = plan.cells
    printed_rows = filter(None, (printed_row_of(cell.spec) for cell in cells))
    papers = sorted({f"table{n}" for row in printed_rows for n in TABLES_OF_PROBLEM[row.problem]})
    tables = [*STANDARD_TABLES, *papers]
    files = [PAGE, FINDINGS, "stop_audit.csv", "theorem_audit.csv", "profiles.csv"]
    files += ["pairs.csv", "by_setting.csv", "by_ending.csv"]
    if papers:
        files.append("comparison.csv")
    if any(cell.tuning_family for cell in cells):
        files.append("tuning.csv")
    if any(plot.slope for plot in plots_of(cells, analysis_options_of(plan.config)).values()):
        files.append("slopes.csv")
    return files + [f"tables/{name}.{end}" for name in tables for end in _TABLE_FORMATS]
