"""Which files a study's report consists of. Snakemake must know that before anything has run."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from plgd._core.digest import digest
from plgd._core.files import slug
from plgd._paper.published import TABLES_OF_PROBLEM, printed_row_of
from plgd._spec.analysis_options import AnalysisOptions, analysis_options_of
from plgd._store.plan import Plan, PlannedCell

PAGE = "report.html"
FINDINGS = "aggregates/findings.txt"  # `plgd run` prints these sentences at its end.


class FigurePlan(NamedTuple):
    kind: str
    problem: str = ""  # It is set if the figure shows only one.
    quantity: str = ""  # It is set for the figures that the config's `draw` asks for.


def _in_file_name(name: str) -> str:
    return name if slug(name).lower() == name else f"{slug(name)}-{digest(name)[:6]}"


def reruns_the_paper(cells: Sequence[PlannedCell], options: AnalysisOptions) -> bool:
    """Return whether the study compares the paper's methods on its settings, and nothing else."""
    compares = len({cell.labels.solver for cell in cells}) > 1 and options.ranks_by_cost
    return compares and all(printed_row_of(cell.spec) for cell in cells)


def figures_of(cells: Sequence[PlannedCell], options: AnalysisOptions) -> dict[str, FigurePlan]:
    """Return the figures by file name."""
    variants, deltas = defaultdict(set), defaultdict(set)
    with_condition_number, in_paper = set(), False
    for spec in (cell.spec for cell in cells):
        problem, noise = spec.problem, spec.noise
        in_paper = in_paper or printed_row_of(spec) is not None
        variants[problem.name].add(repr(problem))
        if isinstance(noise.parameters.get("delta"), float) and noise.parameters["delta"] > 0:
            deltas[repr(problem), noise.name].add(noise.parameters["delta"])
        if problem.capabilities.knows_L_and_mu:
            with_condition_number.add(problem.name)

    figures = {}
    for kind in ("gap", "convergence", "estimates"):
        for name in variants:
            figures[f"{kind}-{_in_file_name(name)}"] = FigurePlan(kind, name)
    for quantity, name in itertools.product(options.draw, variants):
        stem = f"curve-{_in_file_name(quantity)}-{_in_file_name(name)}"
        figures[stem] = FigurePlan("curve", name, quantity)
    applies = {
        "cost-by-noise": any(len(found) > 1 for found in deltas.values()),
        "cost-by-condition": any(len(variants[name]) > 1 for name in with_condition_number),
        "profiles": True,
        "by-setting": True,
        "by-ending": not options.ranks_by_cost,
        "whole-runs": reruns_the_paper(cells, options),
        "comparison": in_paper,
    }
    return figures | {kind: FigurePlan(kind) for kind, wanted in applies.items() if wanted}


def report_files(plan: Plan) -> list[str]:
    """Return their paths in the study's folder."""
    cells = plan.cells
    printed_rows = filter(None, (printed_row_of(cell.spec) for cell in cells))
    papers = sorted({f"table{n}" for row in printed_rows for n in TABLES_OF_PROBLEM[row.problem]})
    tables = ["overview", "standings", "endings", "pairs", *papers]
    figures = figures_of(cells, analysis_options_of(plan.config))
    files = [PAGE, FINDINGS, "stop_audit.csv", "theorem_audit.csv", "profiles.csv"]
    files += ["pairs.csv", "by_setting.csv", "by_ending.csv"]
    if papers:
        files.append("comparison.csv")
    if any(cell.tuning_family for cell in cells):
        files.append("tuning.csv")
    files += [f"tables/{name}.{suffix}" for name in tables for suffix in ("csv", "md", "tex")]
    return files + [
        f"figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf", "txt")
    ]
