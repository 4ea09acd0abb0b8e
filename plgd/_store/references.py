"""`references.json`: for each problem that does not know f*, the least value of exact solves."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._core.status import Status
from plgd._provenance.code import code_digest
from plgd._provenance.packages import package_state
from plgd._run.recorder import COLUMNS
from plgd._spec.spec import Part, Spec, StoppingCriteria
from plgd._store.formats import FORMAT_VERSION, check_version, to_json

if TYPE_CHECKING:
    from plgd._workers.dispatch import Dispatcher

REFERENCES = "references.json"
# Each has a kind of problem on which it stops short of the other.
_SOLVERS = {"l-bfgs-b": {"ftol": 0.0, "gtol": 0.0}, "adaptive-lbfgs": {}}
_CALLS = (1000, 20_000)  # each gets as many as the study's longest run, within these


def problem_key(cell: Mapping[str, Any]) -> str:
    """Other starts and units leave f* as it is."""
    return digest(Part(**cell["spec"]["problem"]).plain().to_dict())[:16]


def optimum_keys(
    cell: Mapping[str, Any], instance: Mapping[str, Any], seeds: Iterable[int]
) -> dict[int, str]:
    """A problem that draws its data from the run's generator has an f* for each seed."""
    key = problem_key(cell)
    return {seed: f"{key}/{seed}" if instance.get("by_seed") else key for seed in seeds}


def read_references(folder: Path) -> dict[str, dict[str, Any]]:
    """By `optimum_keys`. Format 1 has none, nor has a study whose problems all know f*."""
    path = folder / REFERENCES
    try:
        stored = json.loads(path.read_bytes())
        check_version(stored, path)
        return dict(stored["problems"])
    except FileNotFoundError:
        return {}
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeError):
        raise InputError(f"{path} is damaged. Delete it and run snakemake again") from None


def write_references(folder: Path, problems: Mapping[str, Any]) -> None:
    stored = {"format_version": FORMAT_VERSION, "problems": problems}
    write_text(folder / REFERENCES, to_json(stored, indent=1))


def reference_code() -> str:
    modules = (Part("solver", name).source().__module__ for name in _SOLVERS)
    return digest([code_digest(__name__, *modules), package_state("scipy")])


def _solved(dispatcher: "Dispatcher", spec: Spec, calls: int, seed: int) -> dict[str, Any]:
    problem = replace(spec.problem, variation={"reference": True})
    exact = Part("noise", "sphere", parameters={"delta": 0.0})
    rules = StoppingCriteria(max_calls=calls, max_seconds=spec.rules.max_seconds, compiled=False)
    least, unbounded = math.inf, False
    for name, options in _SOLVERS.items():
        solver = Part("solver", name, parameters=options)
        (outcome,) = dispatcher.run(Spec(problem, exact, solver, rules), [seed])[1]
        values = outcome.rows[:, COLUMNS.index("f")].tolist()
        least = min([least, *filter(math.isfinite, values)])
        unbounded = unbounded or outcome.record["status"] == Status.UNBOUNDED.stored
    return {"f": least, "unbounded": unbounded}


def solve_references(folder: Path, plan: Mapping[str, Any]) -> None:
    # Not at the top, since planning reads this module and need not wait for Arrow.
    from plgd._store.trace import open_trace
    from plgd._workers.dispatch import Dispatcher

    cells = defaultdict(list)
    for cell in plan["cells"]:
        cells[problem_key(cell)].append(cell)
    # Snakemake deletes the output first, so earlier solves are remembered in a copy.
    memory, earlier, found = folder / "aggregates", {}, {}
    with suppress(InputError):
        earlier = read_references(memory)
    code = reference_code()
    with Dispatcher() as dispatcher:
        for own in cells.values():
            footers = []
            for cell in own:
                for index, name in enumerate(cell["traces"]):
                    with open_trace(folder / name) as (footer, _):
                        footers += [footer] * bool(footer.instance)
                    if index == 0 and not footer.instance.get("by_seed"):
                        break
            if not footers or footers[0].instance["f_star"] is not None:
                continue
            runs = [run for footer in footers for run in footer.runs]
            calls = max(run.get("f_evals", 0) + run.get("grad_evals", 0) for run in runs)
            calls = min(max(calls, _CALLS[0]), _CALLS[1])
            made_from = digest([footers[0].identity(), calls, code])[:16]
            spec, instance = Spec.from_dict(own[0]["spec"]), footers[0].instance
            seeds = {run["seed"] * instance["by_seed"] for run in runs if "f_star" not in run}
            for seed, key in optimum_keys(own[0], instance, sorted(seeds)).items():
                if earlier.get(key, {}).get("made_from") != made_from:
                    earlier[key] = {
                        "problem": own[0]["columns"]["instance"],
                        "made_from": made_from,
                    }
                    earlier[key] |= _solved(dispatcher, spec, calls, seed)
                    write_references(memory, earlier)
                found[key] = earlier[key]
    write_references(folder, found)
