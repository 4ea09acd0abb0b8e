"""Says in a few words what the terms and names on the page stand for."""

import re
from collections import defaultdict

from plgd._report.names import declared_parameters, listed, symbol_of, value_text
from plgd._report.report import Report
from plgd._solvers import DEFAULT_SOLVER
from plgd._spec.analysis_options import STANDARD_COSTS
from plgd._spec.part import BUILT_IN, BuiltIn, Part
from plgd._store.results import CellResult

_MOST_VALUES_LISTED = 3
_TERMS = (
    ("gap", "gaps?", "f − f*, where f* is the least value of f. The first gap is f(x₀) − f*."),
    ("target τ", "τ", "A run reaches it when its gap has fallen to τ times the first gap."),
    ("call", "calls", "One value or one gradient of f that a solver asks for."),
    ("setting", "settings?", "A problem with given parameters and noise."),
    ("seed", "seeds?", "It fixes a run's random numbers. All solvers meet the same ones."),
    ("case", "cases?", "One setting with one seed."),
    (
        "clear",
        "clear(ly)?",
        "Unlikely to be chance, by paired tests: they put an equal solver behind in at most about "
        "5% of studies. More seeds make more leads clear.",
    ),
    ("budget", "budget", "The config's limit on a run's steps, calls, seconds or cost."),
)
_NOISE_TERMS = (
    ("Δ", "Δ", "The size of the error in the gradients that the solvers get."),
    ("noise floor", "noise floor", "A run is there if ‖∇f‖ ≤ 3Δ, at a point no worse than x₀."),
)


def _description(part: Part) -> str:
    if part.built_in_name in BUILT_IN[part.kind]:
        return BuiltIn(part.kind, part.name).summary.partition(". ")[0].removesuffix(".")
    return f"Defined in {part.file}" if part.file else ""


def problem_descriptions(report: Report) -> dict[str, str]:
    parts = {cell.problem: cell.spec.problem for cell in report.results.cells}
    return {name: _description(part) for name, part in parts.items()}


def solver_descriptions(report: Report) -> dict[str, str]:
    """Describe each method once, with the options that it ran with."""
    cells: dict[str, list[CellResult]] = defaultdict(list)
    for index in report.verdicts.cells:
        cells[report.method_of(index)].append(report.results.cells[index])
    found = {}
    for name, own in cells.items():
        part, words = own[0].spec.solver, []
        switches = (n for n, p in declared_parameters(part).items() if p.default is True)
        for option in dict.fromkeys(
            [*(n for c in own for n in c.spec.solver.parameters), *switches]
        ):
            values = list(dict.fromkeys(value_text(c.info.options.get(option)) for c in own))
            if option in own[0].tuned_over:
                words.append(f"a tuned {option}")
            elif len(values) > _MOST_VALUES_LISTED:
                words.append(f"{len(values)} values of {option} from {values[0]} to {values[-1]}")
            elif f" {option}=" not in name and values != ["None"]:
                words.append(f"{symbol_of(option)} = {listed(values, last='or')}")
        text = _description(part)
        if part.built_in_name == DEFAULT_SOLVER:
            text = "L-BFGS that measures the noise, which is plgd's default method"
        text += f", with {listed(words, most=6)}" if words else ""
        labels = list(dict.fromkeys(cell.judged_as for cell in own))
        if labels != [name] and own[0].method not in report.verdicts.grids:
            text += f" ({listed(labels)} in the CSV files)"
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


def terms(report: Report) -> list[tuple[str, str, str]]:
    """Return each term, a regular expression for its uses on the page, and its meaning."""
    found = [*_TERMS, *(_NOISE_TERMS if report.has_noise_floor else ())]
    if report.has_stops:
        meaning = "The solver's own test for ending a run, usually a small gradient."
        found.append(("stop rule", "stop rule", meaning))
    if any(cell.info.has_penalty for cell in report.results.cells):
        meaning = "With a penalty, f includes it, and this is the norm of the gradient mapping."
        found.append(("‖∇f‖", "‖∇f‖", meaning))
    if (cost := report.cost.name) not in STANDARD_COSTS:
        reporting = (cell for cell in report.results.cells if cost in cell.self_reported)
        meaning = "The cost that the config names. The problem or the noise model charges it."
        if solvers := dict.fromkeys(report.names.solver(cell.method) for cell in reporting):
            meaning = (
                f"The cost that the config names. It is self-reported by {listed(solvers)}: plgd "
                "adds up what a solver charges itself, and cannot check it."
            )
        found.append((cost, re.escape(cost), meaning))
    return found
