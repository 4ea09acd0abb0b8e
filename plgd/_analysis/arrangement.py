"""Gives each cell its place in a figure or table: a panel, a line, and a value on each axis.

No two cells share a place, so a figure or table never averages over a parameter.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from plgd._store.parameters import CONDITION, WHOLE_PART, Key
from plgd._store.plots import PanelName
from plgd._store.results import CellResult, Results

_SETTING = ("problem", "noise")


class Place(NamedTuple):
    panel: PanelName
    line: str
    at: tuple[Any, ...]  # A value is None if it is an option that the solver does not have.


def arrange(
    results: Results,
    names: Sequence[str] | None,
    where: Mapping[str, Any],
    judged: Collection[int],
    keeps_all_solvers: bool = True,
) -> tuple[dict[int, Place], set[int]]:
    """Return each cell's place, and the cells that stand for a tuned solver's best variant.

    `names` are the parameters on the axes. With None, each setting is a panel. `judged` are the
    cells that tuning left. A tuned solver shows its whole grid instead, if one of the options that
    it was tuned over is named. With `keeps_all_solvers`, one that lacks an axis's option is shown.
    """
    parameters, cells, everyone = results.parameters, results.cells, range(len(results.cells))
    axes = [parameters.key_of(name, may_be_condition=True) for name in names or ()]
    named = {*axes, *map(parameters.key_of, parameters.without_seed(where))}
    at = {i: tuple(_value(results, i, key) for key in axes) for i in parameters.cells_where(where)}
    stems = [parameters.label_parts(cell, "solver")[0] for cell in cells]
    options = _varying(results, "solver", stems, everyone)
    over = {i: [("solver", name) for name in cells[i].tuned_over] for i in at}
    tuned = {
        i for i in at if cells[i].tuning_family and named.isdisjoint(over[i] or options[stems[i]])
    }
    needed = [k for k, (kind, _) in enumerate(axes) if kind != "solver" or not keeps_all_solvers]
    shown = [i for i in at if all(at[i][k] is not None for k in needed)]
    shown = [i for i in shown if i in judged or i not in tuned]

    # An option that all the solvers vary makes panels. Any other tells one solver's lines apart.
    varied = _varying(results, "solver", stems, shown).values()
    chosen = {key for i in tuned for key in over[i]}
    shared = [key for key in parameters.values if all(key in own for own in varied)]
    shared = [key for key in shared if key not in chosen and names is not None]
    lines = {i: _line(results, cells[i], [*axes, *shared, *over[i] * (i in tuned)]) for i in shown}
    if names is None:
        places = {i: Place((("setting", cells[i].setting),), lines[i], ()) for i in shown}
        return places, tuned.intersection(shown)
    panels = {i: dict[Key, Any]() for i in shown}
    for kind in (kind for kind in _SETTING if (kind, WHOLE_PART) not in axes):
        parts = _part_names(results, kind)
        keys = _varying(results, kind, parts, everyone)
        for i in shown:
            panels[i][kind, WHOLE_PART] = parts[i]
            panels[i] |= {key: parameters.at(key, i) for key in keys[parts[i]]}
    for i in shown:
        panels[i] |= {key: parameters.at(key, i) for key in shared}

    def without(left_out: Collection[Key]) -> dict[int, Place]:
        def panel(i: int) -> Iterable[tuple[str, Any]]:
            own = ((key, value) for key, value in panels[i].items() if key not in left_out)
            return ((_column(results, key), value) for key, value in own if value is not None)

        return {i: Place(tuple(panel(i)), lines[i], at[i]) for i in shown}

    left_out = set(axes)
    # A problem's parameters run along an axis of L/μ, except those that L/μ cannot tell apart.
    for key in parameters.values if CONDITION in axes else ():
        if key[0] == "problem" and len(set(without({*left_out, key}).values())) == len(shown):
            left_out.add(key)
    return without(left_out), tuned.intersection(shown)


def _column(results: Results, key: Key) -> str:
    return key[0] if key[1] == WHOLE_PART else results.parameters.names[key]


def _value(results: Results, index: int, key: Key) -> Any:
    cell, (kind, name) = results.cells[index], key
    if key == CONDITION:
        # It is rounded, so that two problems whose L/μ differ only by rounding share a value.
        return float(f"{cell.info.L / cell.info.mu:.12g}") if cell.info.L and cell.info.mu else None
    if name == WHOLE_PART:
        return getattr(cell.labels, kind)
    return results.parameters.at(key, index)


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
    is_method = len(kept) == len(texts) and not cell.tuned_over
    return cell.method if is_method else " ".join([stem, *kept])
