"""study.json lists a study's cells and their traces. No other trace enters its tables."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.parameters import as_number
from plgd._spec.spec import Spec
from plgd._store.formats import FORMAT_VERSION, read_json, to_json

PLAN = "study.json"
NO_NOISE_LABEL = "no added noise"  # Earlier releases stored this label as "sphere delta=0".


class Labels(NamedTuple):
    """The names that tell a study's parts apart, such as "quadratic mu=0.1"."""

    problem: str
    noise: str
    solver: str


def without_options(label: str, names: Collection[str], left_out: Collection[str]) -> str:
    """Return the label without some of the `names` whose values it may show."""
    stem, texts = split_label(label, names)
    return " ".join([stem, *(f"{n}={text}" for n, text in texts.items() if n not in left_out)])


def split_label(label: str, names: Collection[str]) -> tuple[str, dict[str, str]]:
    """Return a label's stem and its values of `names`. The stem may be a title of any text."""
    stem, *rest = re.split(f" ({'|'.join(map(re.escape, {*names, 'name', 'file'}))})=", label)
    return stem, dict(zip(rest[::2], rest[1::2], strict=True))


@dataclass(frozen=True)
class PlannedCell:
    """One solver on one setting."""

    spec: Spec
    labels: Labels
    # The values of mu, m and delta. They are stored, as a default may be in a file that is gone.
    axes: dict[str, Any]
    traces: dict[str, str]  # Maps each trace's path in the study's folder to its batch's digest.
    tuning_family: str = ""  # The tuned grid that the solver belongs to, if any.
    stop_promise: float | None = None  # The true ‖∇f‖ at the stop of a user's solver, in Δ.
    tuned_for: str = ""  # What its grid is tuned for, as in "lowest test_loss", if not for cost.
    # The values of the parameters that the config names in `different_problems`.
    member: dict[str, Any] = field(default_factory=dict)
    # By kind of part, the defaults of a user's function, whose file may be gone when this is read.
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)
    # These options are tuned for each setting. Without any, one variant serves the whole study.
    tuned_over: tuple[str, ...] = ()

    @property
    def setting(self) -> str:
        return f"{self.labels.problem}, {self.labels.noise}"

    @property
    def first_trace(self) -> str:
        return next(iter(self.traces))

    @cached_property
    def problem_key(self) -> str:
        """Identifies the function. Other starts and units do not count, as they keep its f*."""
        return digest(self.spec.problem.without_variation().to_dict())[:16]

    def optimum_key(self, seed: int, by_seed: bool) -> str:
        """Identify a run's f*. A problem that draws its data anew has one for each seed."""
        return f"{self.problem_key}/{seed}" if by_seed else self.problem_key

    def columns(self) -> dict[str, Any]:
        """Return the values that name the cell in tables."""
        return {
            "problem": self.spec.problem.name,
            "noise": self.spec.noise.name,
            **self.axes,
            "solver": self.labels.solver,
            "instance": self.labels.problem,
            "noise_label": self.labels.noise,
            "setting": self.setting,
        }

    def as_arguments(self) -> dict[str, Any]:
        """Return the fields, for building a subclass."""
        return {own.name: getattr(self, own.name) for own in fields(PlannedCell)}

    def to_dict(self) -> dict[str, Any]:
        stored = {"columns": self.columns(), "spec": self.spec.to_dict(), "traces": self.traces}
        tuning: dict[str, Any] = {"family": self.tuning_family, "tuned_for": self.tuned_for}
        tuning |= {"tuned_over": self.tuned_over} if self.tuned_over else {}
        later = {"promise": self.stop_promise, "member": self.member, "defaults": self.defaults}
        return stored | tuning | later

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        columns = stored["columns"]
        labels = Labels(columns["instance"], columns["noise_label"], columns["solver"])
        return cls(
            Spec.from_dict(stored["spec"]),
            labels,
            {name: columns[name] for name in ("mu", "m", "delta")},
            stored["traces"],
            stored.get("family", ""),  # Earlier releases lack some of these.
            stored.get("promise"),
            stored.get("tuned_for", ""),
            stored.get("member", {}),
            stored["defaults"] if "defaults" in stored else _defaults_in(labels, stored["spec"]),
            tuple(stored.get("tuned_over", ())),
        )


def _defaults_in(labels: Labels, spec: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Migrate a cell of an earlier release, which kept a user's defaults only in its labels."""
    found: dict[str, dict[str, Any]] = {}
    for kind, label in labels._asdict().items():
        texts = split_label(label, re.findall(r" (\w+)=", label))[1] if spec[kind]["file"] else {}
        for name, text in texts.items():
            try:
                value = as_number(text, float)
            except InputError:
                value = {"true": True, "false": False}.get(text, text)
            found.setdefault(kind, {})[name] = value
    return found


@dataclass(frozen=True)
class Plan:
    name: str
    config: dict[str, Any]
    timing_share: float
    cells: list[PlannedCell]

    @property
    def asks_about_time(self) -> bool:
        """Whether the config ranks, draws or tabulates by time, or says how long to measure it."""
        named = repr([self.config.get(key) for key in ("cost", "figures", "tables")])
        return "timing_share" in self.config or bool(re.search(r"\b(seconds|time_ms)", named))

    def to_json(self) -> str:
        stored = vars(self) | {"cells": [cell.to_dict() for cell in self.cells]}
        return to_json({"format_version": FORMAT_VERSION, **stored}, indent=1)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        cells = list(map(PlannedCell.from_dict, stored["cells"]))
        # Format 1 did not time runs side by side.
        return cls(stored["name"], stored["config"], stored.get("timing_share", 0.0), cells)


def read_plan(folder: Path) -> Plan:
    if not (folder / PLAN).exists():
        raise InputError(f"{folder} has no {PLAN}; name a study's folder under results/")
    return read_json(folder / PLAN, Plan.from_dict)
