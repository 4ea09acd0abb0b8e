"""CUTEst's problems, from the S2MPJ collection in the `optiprofiler` package."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plgd._core.answers import as_start, as_value, as_vector
from plgd._core.box import as_box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Vector
from plgd._core.errors import InputError, require_extra, unknown
from plgd._core.parameters import REQUIRED, Parameter, checked_values, parameter
from plgd._problems.properties import ProblemProperties

_MAX_VARIABLES = 100_000  # S2MPJ takes minutes to build a problem of that size
_SIZE = Parameter(0, "", int, at_least=1)
_SWITCH = Parameter(False, "", bool)
_FILTER_KEYS = ("min_n", "max_n", "skip", "bounds")
_COMMON_KEYS = {"name", "title", "start_spread", "unit_spread", "values_only"}


class _CatalogueEntry(NamedTuple):
    usual_size: int
    bounded: bool
    arguments: dict[int, float]  # for each listed size, the argument that S2MPJ takes for it

    def argument_for(self, n: int) -> float | None:
        """Return S2MPJ's argument for size n, extrapolating if sizes are proportional to it."""
        factors = {size / argument for size, argument in self.arguments.items()}
        if n not in self.arguments and len(factors) == 1 and n > self.usual_size:
            return argument if (argument := n / factors.pop()).is_integer() else None
        return self.arguments.get(n)


@cache
def _catalogue() -> dict[str, _CatalogueEntry]:
    package = require_extra("cutest", "optiprofiler", "CUTEst")
    path = Path(str(package.origin)).parent / "problem_libs" / "s2mpj" / "probinfo_python.csv"
    with path.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["ptype"] in ("u", "b")]
    return {
        row["problem_name"]: _CatalogueEntry(
            int(row["dim"]),
            row["ptype"] == "b",
            dict(
                zip(map(int, row["dims"].split()), map(float, row["argins"].split()), strict=True)
            ),
        )
        for row in rows
        if row["isfeasibility"] != "1"  # these have no objective
    }


def _as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


@dataclass(kw_only=True)
class Cutest:
    """An unconstrained or bounded CUTEst problem. It needs the `cutest` extra. In a config,
    `min_n`, `max_n`, `bounds`, `skip` or an id with * selects many problems."""

    capabilities = Capabilities(compiles=False, knows_f_star=False, member_parameter="id")
    id: str = parameter(REQUIRED, "the problem's CUTEst name, such as ROSENBR")
    n: int = parameter(0, "its size; 0 is the usual one", at_least=0, at_most=_MAX_VARIABLES)

    @staticmethod
    def expand_filter(entry: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Expand a config entry's filter into entries that list the ids which it selects."""
        rest = {key: value for key, value in entry.items() if key not in _FILTER_KEYS}
        patterns = list(map(str, _as_list(entry.get("id", "*"))))
        if not entry.keys() & {"id", "n", *_FILTER_KEYS}:
            for key in entry.keys() - _COMMON_KEYS:
                raise unknown("key", key, ("id", "n", *_FILTER_KEYS))
            raise InputError("cutest needs an id such as ROSENBR, or a filter such as max_n: 20")
        if len(rest) == len(entry) and not any("*" in p or "?" in p for p in patterns):
            return [rest]
        limits = {key: entry[key] for key in ("min_n", "max_n") if key in entry}
        limits = checked_values(dict.fromkeys(limits, _SIZE), limits)
        bounded = checked_values({"bounds": _SWITCH}, {"bounds": entry.get("bounds", False)})
        skipped = list(map(str, _as_list(entry.get("skip", []))))
        for pattern in patterns + skipped:
            if not any(fnmatchcase(name, pattern) for name in _catalogue()):
                raise unknown("CUTEst problem", pattern, _catalogue())
        entries = []
        for given in _as_list(entry.get("n", 0)):
            n = checked_values({"n": _SIZE}, {"n": given})["n"] if given else 0
            ids = [
                name
                for name, listed in _catalogue().items()
                if any(fnmatchcase(name, pattern) for pattern in patterns)
                and not any(fnmatchcase(name, pattern) for pattern in skipped)
                and (listed.bounded == bounded["bounds"] or name in patterns)
                and n in (0, listed.usual_size, *listed.arguments)
                and limits.get("min_n", 1) <= (n or listed.usual_size)
                and (n or listed.usual_size) <= limits.get("max_n", _MAX_VARIABLES)
            ]
            if not ids:
                at_size = f" at n = {n}" if n else ""
                raise InputError(f"no CUTEst problem passes this filter{at_size}")
            entries.append(rest | {"id": ids, "n": n})
        return entries

    def __post_init__(self) -> None:
        if self.id not in _catalogue():
            raise unknown("CUTEst problem", self.id, _catalogue())
        listed = _catalogue()[self.id]
        if self.n not in (0, listed.usual_size) and listed.argument_for(self.n) is None:
            raise self._no_such_size()

    def _no_such_size(self) -> InputError:
        listed = _catalogue()[self.id]
        sizes = ", ".join(map(str, sorted({listed.usual_size, *listed.arguments})))
        return InputError(f"{self.id} does not come with n = {self.n}; it comes with {sizes}")

    def build(self) -> ProblemProperties:
        from optiprofiler.problem_libs.s2mpj import s2mpj_load

        listed = _catalogue()[self.id]
        arguments = [] if self.n in (0, listed.usual_size) else [listed.argument_for(self.n)]
        try:
            self.problem = s2mpj_load(self.id, *arguments)
        except LookupError:  # n is past the problem's data, or is not a multiple that it needs
            raise self._no_such_size() from None
        if self.n not in (0, len(self.problem.x0)):
            raise self._no_such_size()
        x0 = as_start(self.problem.x0)
        box = as_box(np.column_stack((self.problem.xl, self.problem.xu)), x0.size)
        return ProblemProperties(box.clip(x0) if box else x0, box=box)

    def value(self, x: Vector) -> float:
        return as_value(self.problem.fun(x))

    def gradient(self, x: Vector) -> Vector:
        return as_vector(self.problem.grad(x), x.size)
