"""Gives each cell its place in a sweep: a panel, a line, and a value on each axis.

No two cells share a place, so a figure or table never averages over a parameter.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from plgd._spec.figure_options import Sweep
from plgd._store.parameters import CONDITION, WHOLE_PART, Key
from plgd._store.results import CellResult, Results

_SETTING = ("problem", "noise")


class Place(NamedTuple):
    # These are names with their values. The names "problem" and "noise" stand for those parts.
    panel: tuple[tuple[str, Any], ...]
    line: str
    at: tuple[Any, ...]  # A value is None if it is an option that the solver does not have.


def arrange(
    results: Results, sweep: Sweep, judged: Collection[int], keeps_all_solvers: bool
) -> tuple[dict[int, Place], set[int]]:
    """Return each cell's place, and the cells that stand for a tuned solver's best variant.

    `judged` are the cells that tuning left. A tuned solver shows its whole grid instead, if the
    sweep names one of the options that it was tuned over. With `keeps_all_solvers`, a solver is
    shown even if it lacks the option on an axis.
    """
    parameters, cells, everyone = results.parameters, results.cells, range(len(results.cells))
    axes = [parameters.key_of(name, may_be_condition=True) for name in sweep.axes]
    named = {*axes, *map(parameters.key_of, sweep.where)}
    chosen = parameters.cells_where(sweep.where)
    at = {i: tuple(_value(results, i, key) for key in axes) for i in chosen}
    stems = [parameters.label_parts(cell, "solver")[0] for cell in cells]
    options = _varying(results, "solver", stems, everyone)
    tuned = {i for i in at if cells[i].tuning_family and named.isdisjoint(options[stems[i]])}
    needed = [k for k, (kind, _) in enumerate(axes) if kind != "solver" or not keeps_all_solvers]
    shown = [i for i in at if all(at[i][k] is not None for k in needed)]
    shown = [i for i in shown if i in judged or i not in tuned]

    # An option that all the solvers vary makes panels. Any other tells one solver's lines apart.
    varied = _varying(results, "solver", stems, shown).values()
    shared = [key for key in parameters.values if all(key in own for own in varied)]
    lines = {i: _line(results, cells[i], [*axes, *shared]) for i in shown}
    panels = {i: dict[Key, Any]() for i in shown}
    for kind in (kind for kind in _SETTING if (kind, WHOLE_PART) not in axes):
        names = _part_names(results, kind)
        keys = _varying(results, kind, names, everyone)
        for i in shown:
            panels[i][kind, WHOLE_PART] = names[i]
            panels[i] |= {key: parameters.values[key][i] for key in keys[names[i]]}
    for i in shown:
        panels[i] |= {key: parameters.values[key][i] for key in shared}

    def places(left_out: Collection[Key]) -> dict[int, Place]:
        def panel(i: int) -> Iterable[tuple[str, Any]]:
            own = ((key, value) for key, value in panels[i].items() if key not in left_out)
            return ((_column(results, key), value) for key, value in own if value is not None)

        return {i: Place(tuple(panel(i)), lines[i], at[i]) for i in shown}

    left_out = set(axes)
    # A problem's parameters run along an axis of L/μ, except those that L/μ cannot tell apart.
    for key in parameters.values if CONDITION in axes else ():
        if key[0] == "problem" and len(set(places({*left_out, key}).values())) == len(shown):
            left_out.add(key)
    return places(left_out), tuned.intersection(shown)


def _column(results: Results, key: Key) -> str:
    return key[0] if key[1] == WHOLE_PART else results.parameters.names[key]


def _value(results: Results, index: int, key: Key) -> Any:
    cell, (kind, name) = results.cells[index], key
    if key == CONDITION:
        # It is rounded, so that two problems whose L/μ differ only by rounding share a value.
        return float(f"{cell.info.L / cell.info.mu:.12g}") if cell.info.L and cell.info.mu else None
    if name == WHOLE_PART:
        return getattr(cell.labels, kind)
    return results.parameters.values[key][index]


def _varying(
    results: Results, kind: str, groups: Sequence[str], cells: Iterable[int]
) -> dict[str, list[Key]]:
    """Return for each group of cells the parameters of that kind of part which vary within it."""
    members = defaultdict(list)
    for index in cells:
        members[groups[index]].append(index)
    columns = {key: own for key, own in results.parameters.values.items() if key[0] == kind}
    return {
        group: [key for key, values in columns.items() if len({values[i] for i in own}) > 1]
        for group, own in members.items()
    }


def _part_names(results: Results, kind: str) -> list[str]:
    """Name each cell's function by its title, if all its variants have the same one."""
    parts = [getattr(cell.spec, kind) for cell in results.cells]
    titles = defaultdict(set)
    for cell, part in zip(results.cells, parts, strict=True):
        titles[part.name, part.file].add(results.parameters.label_parts(cell, kind)[0])
    names = {key: min(own) if len(own) == 1 else key[0] for key, own in titles.items()}
    uses = Counter(names.values())
    names |= {key: " ".join(key).strip() for key, name in names.items() if uses[name] > 1}
    return [names[part.name, part.file] for part in parts]


def _line(results: Results, cell: CellResult, left_out: Collection[Key]) -> str:
    """Return the solver's name, without the options that the axes or the panels show."""
    stem, texts = results.parameters.label_parts(cell, "solver")
    kept = [f"{name}={text}" for name, text in texts.items() if ("solver", name) not in left_out]
    return cell.method if len(kept) == len(texts) else " ".join([stem, *kept])
