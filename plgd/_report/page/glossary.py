"""Says in a few words what the names on the page's first screen stand for."""

from collections import Counter, defaultdict

from plgd._report.names import declared_parameters, equations, listed, symbol_of
from plgd._report.report import Report
from plgd._solvers import DEFAULT_SOLVER
from plgd._spec.analysis_options import STANDARD_COSTS
from plgd._spec.part import BUILT_IN, BuiltIn, Part


def _description(part: Part) -> str:
    if part.built_in_name in BUILT_IN[part.kind]:
        return BuiltIn(part.kind, part.name).summary.partition(". ")[0].removesuffix(".")
    return f"Your own, from {part.file}" if part.file else ""


def problem_descriptions(report: Report) -> dict[str, str]:
    parts = {cell.problem: cell.spec.problem for cell in report.results.cells}
    return {name: _description(part) for name, part in parts.items()}


def solver_descriptions(report: Report) -> dict[str, str]:
    parts = {}
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for cell in (report.results.cells[index] for index in report.verdicts.cells):
        name = report.names.solver(cell.method)
        parts[name], labels[name][cell.labels.solver] = cell.spec.solver, None
    found, uses = {}, Counter(part.name for part in parts.values())
    for name, part in parts.items():
        text = _description(part)
        if part.built_in_name == DEFAULT_SOLVER:
            text = "L-BFGS that measures the noise, which is plgd's default method"
        if uses[part.name] > 1 and part.parameters and "=" not in name:
            text += f", with {listed(equations({k: str(v) for k, v in part.parameters.items()}))}"
        if list(labels[name]) != [name]:
            text += f" ({listed(labels[name])} in the CSV files)"
        found[name] = text
    return found


def parameter_meanings(report: Report) -> dict[str, str]:
    """Explain the parameters and noise models that the settings' names show."""
    meanings: dict[str, dict[str, str]] = defaultdict(dict)
    for cell in {cell.setting: cell for cell in report.results.cells}.values():
        problem, noise, _ = cell.spec.parts
        noise_name, levels = report.names.noise_parts(cell)
        if noise_name == noise.built_in_name != "":
            meanings[noise_name][_description(noise)] = noise_name
        for part, names in ((problem, report.names.problem_parts(cell)[1]), (noise, levels)):
            declared = declared_parameters(part)
            for name in names.keys() & declared.keys():
                meaning = declared[name].meaning.removeprefix(f"{symbol_of(name)}, ")
                shown_as = " or ".join(declared[name].one_of) or symbol_of(name)
                meanings[shown_as][meaning.partition("; it")[0]] = part.name
    return {
        symbol: "; ".join(
            f"in {part}, {text}" if len(texts) > 1 else text for text, part in texts.items()
        )
        for symbol, texts in sorted(meanings.items())
    }


def cost_meaning(report: Report) -> str:
    """Say who charges the study's cost, if it is not a standard one."""
    cost, cells = report.cost, report.results.cells
    if cost.name in STANDARD_COSTS:
        return ""
    solvers = dict.fromkeys(
        report.names.solver(c.method) for c in cells if cost.name in c.self_reported
    )
    if solvers:
        return (
            f"It is self-reported by {listed(solvers)}: plgd adds up what a solver charges "
            "itself, and cannot check it."
        )
    return "The problem or the noise model charges it."
