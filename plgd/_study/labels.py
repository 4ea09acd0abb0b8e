"""Short names that tell a study's problems, noise models and solvers apart."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from plgd._core.digest import digest
from plgd._spec.part import NO_NOISE, Part
from plgd._store.plan import NO_NOISE_LABEL, Labels
from plgd._study.config import Cell

_LONGEST_LIST = 200  # In characters.


class _Entry(NamedTuple):
    part: Part
    title: str
    value_noise_ratio: float = 0.0


def spelled(value: Any) -> str:
    """Return a value as text. A number gets the shortest spelling that reads back exactly."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list) and len(str(value)) > _LONGEST_LIST:
        return f"{str(value)[:30]}… {len(value):,} values #{digest(value)[:8]}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def labels_of(cells: Sequence[Cell]) -> list[Labels]:
    problems = _labels([_Entry(c.spec.problem, c.titles.problem) for c in cells])
    noises = _labels([_Entry(c.spec.noise, c.titles.noise) for c in cells])
    solvers = _labels(
        [_Entry(c.spec.solver, c.titles.solver, c.spec.value_noise_ratio) for c in cells]
    )
    return list(map(Labels, problems, noises, solvers))


def _labels(entries: list[_Entry]) -> list[str]:
    """Return each entry's title or name, followed by the values that tell it from its namesakes."""
    keys = [digest([vars(part), title, ratio]) for part, title, ratio in entries]
    by_stem: dict[str, dict[str, _Entry]] = defaultdict(dict)
    for key, entry in zip(keys, entries, strict=True):
        by_stem[entry.title or entry.part.name][key] = entry
    # A variation that the whole study shares tells nothing apart.
    shared = dict(set.intersection(*(set(entry.part.variation.items()) for entry in entries)))

    labels = {}
    for stem, namesakes in by_stem.items():
        given = dict.fromkeys(n for entry in namesakes.values() for n in entry.part.given_values)
        values = {
            key: {
                "name": part.name,
                "file": part.file or None,
                **{name: part.value_of(name) for name in given},
                "value_noise_ratio": ratio or None,
            }
            for key, (part, _, ratio) in namesakes.items()
        }
        names = next(iter(values.values()))
        varying = {name for name in names if len({repr(v[name]) for v in values.values()}) > 1}
        for key, (part, title, _) in namesakes.items():
            shown = set(varying)
            # A problem's or noise model's values say what it is, even where they do not vary.
            if part.kind != "solver" and not title:
                shown |= part.given_values.keys() - shared
            words = [stem]
            for name, value in values[key].items():
                if name in shown and value not in (None, ""):
                    is_only_data_file = name == "data" and name not in varying
                    words.append(
                        f"{name}={Path(value).name if is_only_data_file else spelled(value)}"
                    )
            adds_no_noise = part == NO_NOISE and not title
            labels[key] = NO_NOISE_LABEL if adds_no_noise else " ".join(words)
    return [labels[key] for key in keys]
