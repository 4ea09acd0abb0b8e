"""Which tables and figures a study gets. Snakemake must know before anything has run."""

from collections import defaultdict
from collections.abc import Iterable

from plgd._core.digest import digest
from plgd._paper.published import TABLES_OF_PROBLEM, printed_row_of
from plgd._pipeline.outline import FINDINGS
from plgd._spec.spec import Spec
from plgd._store.references import REFERENCES
from plgd._store.times import TIMES
from plgd._study.batches import slug
from plgd._study.config import Study

TABLE_FORMATS = ("csv", "md", "tex")
FIGURE_FORMATS = ("png", "pdf")


def paper_tables(study: Study) -> list[str]:
    rows = filter(None, (printed_row_of(cell.spec.to_dict()) for cell in study.cells))
    return sorted({f"table{n}" for row in rows for n in TABLES_OF_PROBLEM[row.problem]})


def figures_of(specs: Iterable[Spec]) -> dict[str, tuple[str, str]]:
    """By file name, the kind of figure and the problem that it shows, if it shows just one."""
    instances, deltas = defaultdict(set), defaultdict(set)
    conditioned, in_paper = set(), False
    for spec in specs:
        problem, noise = spec.problem, spec.noise
        in_paper = in_paper or printed_row_of(spec.to_dict()) is not None
        instances[problem.name].add(repr(problem))
        if isinstance(noise.parameters.get("delta"), float) and noise.parameters["delta"] > 0:
            deltas[repr(problem), noise.name].add(noise.parameters["delta"])
        if problem.capabilities.knows_L_and_mu:
            conditioned.add(problem.name)

    figures = {}
    for kind in ("gap", "convergence", "estimates"):
        for name in instances:
            suffix = name if slug(name).lower() == name else f"{slug(name)}-{digest(name)[:6]}"
            figures[f"{kind}-{suffix}"] = (kind, name)
    applies = {
        "cost-by-noise": any(len(found) > 1 for found in deltas.values()),
        "cost-by-condition": any(len(instances[name]) > 1 for name in conditioned),
        "profiles": True,
        "comparison": in_paper,
    }
    return figures | {kind: (kind, "") for kind, wanted in applies.items() if wanted}


def outputs_of(study: Study) -> dict[str, list[str]]:
    """What each step writes, within the study's folder."""
    paper = paper_tables(study)
    tables = [
        f"tables/{name}.{end}"
        for name in ("overview", "standings", "endings", "pairs", *paper)
        for end in TABLE_FORMATS
    ]
    audits = ["stop_audit.csv", "theorem_audit.csv", "profiles.csv", "pairs.csv"]
    audits += ["tuning.csv"] * any(cell.family for cell in study.cells)
    figures = figures_of(cell.spec for cell in study.cells)
    lacks_f_star = any(cell.spec.problem.may_lack_f_star() for cell in study.cells)
    return {
        "plan": ["study.json"],
        "reference": [REFERENCES] * lacks_f_star,
        "retime": [TIMES] if study.timing_share else [],
        "summarize": [
            "runs.csv",
            "summary.csv",
            "aggregates/runs.parquet",
            "aggregates/cells.json",
        ],
        "tables": [*tables, *audits, *(["comparison.csv"] if paper else [])],
        "figures": [
            f"figures/{name}.{end}" for name in figures for end in (*FIGURE_FORMATS, "txt")
        ],
        "page": ["report.html", FINDINGS],
    }
