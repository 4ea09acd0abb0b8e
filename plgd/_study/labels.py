"""Short names that tell a study's problems, noise models and solvers apart."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._spec.spec import Part
from plgd._study.config import Cell

LABEL_COLUMNS = {"problem": "instance", "noise": "noise_label", "solver": "solver"}
_LONGEST_LIST = 200  # characters


def spelled(value: Any) -> str:
    """One spelling for each number, the shortest that reads back exactly."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list) and len(str(value)) > _LONGEST_LIST:
        return f"{str(value)[:30]}… {len(value):,} values #{digest(value)[:8]}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def labels_of(cells: Sequence[Cell]) -> list[tuple[str, ...]]:
    """For each cell, the labels of its problem, noise model and solver."""
    columns = [
        _labels(
            [(c.spec.parts()[i], c.titles[i], c.spec.value_noise_ratio * (i == 2)) for c in cells]
        )
        for i in range(3)
    ]
    return list(zip(*columns, strict=True))


def _labels(choices: list[tuple[Part, str, float]]) -> list[str]:
    keys = [digest([vars(part), title, ratio]) for part, title, ratio in choices]
    families: dict[str, dict[str, tuple[Part, str, float]]] = defaultdict(dict)
    for key, (part, title, ratio) in zip(keys, choices, strict=True):
        families[title or part.name][key] = (part, title, ratio)

    labels = {}
    # What the whole study shares tells nothing apart.
    shared = set.intersection(*(set(part.variation.items()) for part, _, _ in choices))
    for stem, family in families.items():
        names = dict.fromkeys(name for part, _, _ in family.values() for name in part.settings())
        values = {
            key: {
                "name": part.name,
                "file": part.file or None,
                **{name: part.value_of(name) for name in names},
                "value_noise_ratio": ratio or None,
            }
            for key, (part, _, ratio) in family.items()
        }
        varying = {
            n for n in next(iter(values.values())) if len({repr(v[n]) for v in values.values()}) > 1
        }
        for key, (part, title, _) in family.items():
            # A solver's fixed options stay out of its label; a setting's are what it is.
            own = part.settings().keys() - dict(shared)
            fixed = own if part.kind != "solver" and not title else ()
            words = [
                f"{n}={Path(v).name if n == 'data' and n not in varying else spelled(v)}"
                for n, v in values[key].items()
                if v not in (None, "") and (n in varying or n in fixed)
            ]
            labels[key] = " ".join([stem, *words])
    return [labels[key] for key in keys]
