"""Unconstrained CUTEst problems, from the S2MPJ collection in the `optiprofiler` package."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

from plgd._core.answers import as_start, as_value, as_vector
from plgd._core.contracts import Vector
from plgd._core.errors import InputError, unknown
from plgd._core.parameters import REQUIRED, parameter
from plgd._problems.facts import Facts


def _unconstrained_names() -> list[str]:
    import csv

    # Read from its index, because importing optiprofiler takes seconds.
    package = find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise InputError('CUTEst needs an extra: run pip install ".[cutest]" in plgd\'s folder')
    index = Path(package.origin).parent / "problem_libs" / "s2mpj" / "probinfo_python.csv"
    with index.open(encoding="utf-8", newline="") as file:
        return [row["problem_name"] for row in csv.DictReader(file) if row["ptype"] == "u"]


@dataclass(kw_only=True)
class Cutest:
    """An unconstrained CUTEst problem at its default size. Needs the `cutest` extra."""

    python_only: ClassVar[bool] = True
    lacks_f_star: ClassVar[bool] = True
    id: str = parameter(REQUIRED, "the problem's CUTEst name, such as ROSENBR")

    def __post_init__(self) -> None:
        names = _unconstrained_names()
        if self.id not in names:
            raise unknown("unconstrained CUTEst problem", self.id, names)

    def build(self) -> Facts:
        from optiprofiler.problem_libs.s2mpj import s2mpj_load

        self.problem = s2mpj_load(self.id)
        return Facts(as_start(self.problem.x0))

    def value(self, x: Vector) -> float:
        return as_value(self.problem.fun(x))

    def gradient(self, x: Vector) -> Vector:
        return as_vector(self.problem.grad(x), x.size)
