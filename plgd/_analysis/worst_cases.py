"""The worst case of a study's solver on its setting, for a plot. Results are kept in its folder."""

import json
import math
from contextlib import suppress
from typing import Any

from plgd._analysis.curves import steps_of
from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._core.status import Status
from plgd._provenance.code import code_digest
from plgd._provenance.files import file_state
from plgd._provenance.origin import changed_code
from plgd._provenance.sources import Sources
from plgd._store.records import Origin
from plgd._store.results import CellResult, Results
from plgd._store.trace import read_footer
from plgd._usercode.modules import function_in
from plgd._worst_case import require_pepit, steps_as_it_ran
from plgd._worst_case.program import PL, Assumptions, worst_gap

_COUNTS = (1, 2, 3, 5, 7, 10, 14, 20)  # Thirty steps would take five times as long as all these.


def worst_cases(results: Results, index: int, functions: str) -> tuple[dict[int, float], str]:
    """Return a cell's worst gap by the number of steps, and why there is no further one."""
    cell, runs = results.cells[index], results.runs[results.runs["cell"] == index]
    if why := _obstacle(cell, functions):
        return {}, why
    assert cell.info.L
    mu, radius = cell.info.mu if cell.info.mu_is_proven else None, math.inf
    if not mu:  # The first gap alone then guarantees no decrease.
        radii = ((own.constants or {}).get("radius") for own, _ in steps_of(results, runs, ()))
        radius = max(math.inf if own is None else own for own in radii)
    errors, first_gap = (cell.info.level, cell.info.ratio), max(runs["first_gap"].max(), 0.0)
    assumed = Assumptions(functions, cell.info.L, mu or 0.0, *errors, first_gap, radius)
    # The worst case leaves the stop rule out, so it is not drawn where that has ended a run.
    last = int((runs["iterations"] - (runs["status"] == Status.CONVERGED.stored)).min())
    counts = sorted({min(count, last) for count in _COUNTS})

    origin = read_footer(results.folder / cell.first_trace).origin or Origin()
    key = cell.spec.solver.name, cell.info.options, origin.parts.get("solver"), assumed
    name = digest([repr(key), code_digest(worst_gap.__module__, steps_as_it_ran.__module__)])[:16]
    path, stored = results.folder / f"aggregates/worst-cases/{name}.json", {}
    with suppress(OSError, ValueError):
        stored = json.loads(path.read_bytes())
    if due := [count for count in counts if str(count) not in stored]:
        require_pepit()
        if cell.spec.solver.file and _has_changed(origin):
            return {}, "its code is no longer the one that made these runs"
        stored |= _computed(cell, due, assumed)
        with suppress(OSError):  # The study may be read-only.
            write_text(path, json.dumps(stored))
    found = {count: stored[str(count)] for count in counts}
    reasons = [own for own in found.values() if isinstance(own, str)]
    return {k: own for k, own in found.items() if isinstance(own, float)}, "".join(reasons[:1])


def _obstacle(cell: CellResult, functions: str) -> str:
    info, noise = cell.info, cell.spec.noise.capabilities
    is_bounded = noise.is_bounded and noise.states_its_error and info.level >= 0
    has_mu = functions != PL or (info.mu and info.mu_is_proven)
    takes_radius = cell.spec.solver.file and "radius" in info.options
    obstacles = {
        "the error has no true bound": not is_bounded,
        "the problem has a penalty": info.has_penalty,
        "L, or a proven μ, is not known": not (info.L and has_mu),
        "f* is not given": cell.f_star_from != "given",
        "each seed gives it another radius": takes_radius and info.start_varies,
    }
    return next((text for text, applies in obstacles.items() if applies), "")


def _has_changed(origin: Origin) -> bool:
    files = origin.files.items()
    return bool(changed_code(origin, Sources())) or any(file_state(n) != s for n, s in files)


def _computed(cell: CellResult, counts: list[int], assumed: Assumptions) -> dict[str, Any]:
    """Return the value for each count. From the first that has none, give the reason instead."""
    part, found = cell.spec.solver, dict[str, Any]()
    try:
        solver = function_in(part.file, part.name) if part.file else part.name
        # Those that a built-in solver was not given are stored with a default that it may refuse.
        declared = part.definition.parameters
        options = {
            name: value
            for name, value in cell.info.options.items()
            if value is not None and (name in part.parameters or declared[name].supplied)
        }
        steps = steps_as_it_ran(solver, options)
        for count in counts:
            if count >= len(steps.reported):
                raise InputError("it would need too many gradients")
            found[str(count)] = worst_gap(steps, count, assumed)
    except InputError as error:
        return dict.fromkeys(map(str, counts), str(error)) | found
    return found
