"""Checks a config and expands it into cells. config/README.md describes the keys."""

import itertools
import math
import re
import sys
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from plgd._core.digest import digest
from plgd._core.errors import InputError, MissingExtra, unknown
from plgd._core.limits import MAX_RUNS, MAX_SEEDS_PER_JOB, MAX_SETTINGS_PER_JOB, MAX_TRACES
from plgd._core.parameters import Parameter, checked_values, parameters_of
from plgd._spec.spec import BUILT_IN, Part, Spec, StoppingCriteria
from plgd._spec.variation import Variation
from plgd._study.analysis_options import (
    ANALYSIS_KEYS,
    analysis_options_of,
    check_families,
    check_style,
)
from plgd._study.config_file import check_size

CONFIG_VERSION = 1
_STUDY_KEYS = {
    "format_version": Parameter(CONFIG_VERSION, "", int, at_least=1),
    "name": Parameter("study", "", str),
    "seeds_per_job": Parameter(11, "", int, at_least=1, at_most=MAX_SEEDS_PER_JOB),
    "settings_per_job": Parameter(1, "", int, at_least=1, at_most=MAX_SETTINGS_PER_JOB),
    "timing_share": Parameter(0.2, "", float, at_least=0, at_most=100),
    "max_job_minutes": Parameter(24 * 60, "", int, at_least=1),
    "max_job_mb": Parameter(64_000, "", int, at_least=1),
}
_JOB_SIZES = ("seeds_per_job", "settings_per_job")
_SHARED_KEYS = ("seeds", *parameters_of(StoppingCriteria), *parameters_of(Variation))
_LISTS = {"problem": "problems", "noise": "noise", "solver": "solvers"}
_DEFAULT_SEEDS = 11
_SEED = Parameter(0, "", int, at_least=0, at_most=2**32 - 1)
_SEED_COUNT = Parameter(_DEFAULT_SEEDS, "", int, at_least=1, at_most=MAX_RUNS)
_TEXT = Parameter("", "", str)
_SWITCH = Parameter(False, "", bool)
_RATIO = Parameter(0.0, "", float, at_least=0)


@dataclass(frozen=True)
class Cell:
    """One solver on one setting, over its seeds."""

    spec: Spec
    seeds: Sequence[int]
    seeds_per_job: int
    settings_per_job: int
    titles: tuple[str, str, str]  # of the problem, the noise and the solver; "" if none
    family: str = ""  # the grid of options of which only the best is shown, if it is in one
    promise: float | None = None  # of a user's solver: ‖∇f‖ at its stop, in Δ


@dataclass(frozen=True)
class Study:
    name: str
    cells: list[Cell]
    config: dict[str, Any]
    timing_share: float
    max_job_minutes: int
    max_job_mb: int


@dataclass(frozen=True)
class _Choice:
    part: Part
    title: str
    value_noise_ratio: float
    family: str
    promise: float | None


class _Placed(InputError):
    """An error that already names its place."""


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except _Placed:
        raise
    except InputError as error:
        raise _Placed(f"{place}: {error}") from None


def parse_study(config: Mapping[str, Any], default_name: str = "study") -> Study:
    with _at("config"):
        check_size(config)
        head = checked_values(_STUDY_KEYS, {k: v for k, v in config.items() if k in _STUDY_KEYS})
        if head.get("format_version", 1) > CONFIG_VERSION:
            raise InputError(f"format_version {head['format_version']} needs a newer plgd")
        _check_keys(config, (*_STUDY_KEYS, "experiments", *_SHARED_KEYS, *ANALYSIS_KEYS))
        options = analysis_options_of(config)
        if options.figure_style:
            check_style(options.figure_style)
        name = _folder_name(head.get("name", default_name))
        _shared(config)
    with _at("experiments"):
        experiments = _listed(config.get("experiments"))
    head = {key: declared.default for key, declared in _STUDY_KEYS.items()} | head

    cells: dict[str, Cell] = {}
    runs = traces = 0
    for index, experiment in enumerate(experiments):
        place = f"experiments[{index}]"
        with _at(place):
            if not isinstance(experiment, Mapping):
                raise InputError("must be a mapping with the keys problems, noise and solvers")
            _check_keys(experiment, (*_LISTS.values(), *_JOB_SIZES, *_SHARED_KEYS))
            seeds, rules = _shared({**config, **experiment})
            own = checked_values(_STUDY_KEYS, {k: experiment.get(k, head[k]) for k in _JOB_SIZES})
            per_job = min(head["seeds_per_job"], own["seeds_per_job"])
            entries = {
                kind: list(_entries({**config, **experiment}, kind, place)) for kind in _LISTS
            }
            # Counted before anything is expanded.
            count = math.prod(sum(_size(e) for _, e in found) for found in entries.values())
            runs += count * len(seeds)
            traces += count * _batch_count(seeds, per_job)
            _check_grid(runs, traces)
            choices = [
                [choice for at, entry in found for choice in _choices(kind, entry, at)]
                for kind, found in entries.items()
            ]
            tuning = options.seeds_to_tune_on(len(seeds))
            if any(solver.family for solver in choices[2]) and len(seeds) <= tuning:
                raise InputError(
                    f"show_best chooses on the first {tuning} of the seeds and reports on the "
                    f"others, so seeds must be at least {tuning + 1}"
                )
            for problem, noise, solver in itertools.product(*choices):
                _add(cells, problem, noise, solver, rules, seeds, per_job, own["settings_per_job"])
    with _at("experiments"):
        check_families(
            (c.family, repr((c.spec.solver, c.titles[2])), repr(c.spec.parts()[:2]))
            for c in cells.values()
            if c.family
        )
    limits = head["timing_share"], head["max_job_minutes"], head["max_job_mb"]
    return Study(name, list(cells.values()), {**config, "name": name}, *limits)


def _check_keys(mapping: Mapping[str, Any], allowed: Sequence[str]) -> None:
    for key in mapping:
        if key not in allowed:
            raise unknown("key", key, allowed)


def _folder_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    letters = "".join(c for c in name if not unicodedata.category(c).startswith("M"))
    if not re.fullmatch(r"\w[\w .+-]{0,59}", letters) or name != name.strip():
        raise InputError(
            f"name {name!r} becomes a folder, so it must start with a letter or digit and hold at "
            "most 60 letters, digits, spaces, dots, dashes and underscores"
        )
    return name


def _listed(value: Any) -> list[Any]:
    if value is None or value == []:
        raise InputError("is missing or empty; give at least one")
    return value if isinstance(value, list) else [value]


def _shared(keys: Mapping[str, Any]) -> tuple[Sequence[int], StoppingCriteria]:
    declared = parameters_of(StoppingCriteria)
    rules = StoppingCriteria(
        **checked_values(declared, {k: v for k, v in keys.items() if k in declared})
    )
    seeds = keys.get("seeds", _DEFAULT_SEEDS)
    try:
        if isinstance(seeds, list):
            return sorted({_SEED.checked(seed) for seed in _listed(seeds)}), rules
        return range(_SEED_COUNT.checked(seeds)), rules
    except InputError as error:
        raise InputError(f"seeds {error}") from None


def _batch_count(seeds: Sequence[int], per_job: int) -> int:
    if isinstance(seeds, range):
        return math.ceil(len(seeds) / per_job)
    return len({seed // per_job for seed in seeds})


def _check_grid(runs: int, traces: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"the grid reaches {runs:,} runs; the limit is {MAX_RUNS:,}. Split the study"
        )
    if traces > MAX_TRACES:
        raise InputError(
            f"the grid reaches {traces:,} traces; the limit is {MAX_TRACES:,}. "
            "Raise seeds_per_job, or split the study"
        )


def _entries(
    experiment: Mapping[str, Any], kind: str, place: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each entry's place, and its keys."""
    key = _LISTS[kind]
    with _at(f"{place}.{key}"):
        exact = {"name": "sphere", "delta": 0.0}
        entries = _listed(experiment.get(key, exact if kind == "noise" else None))
    for index, entry in enumerate(entries):
        at = f"{place}.{key}" + (f"[{index}]" if isinstance(experiment.get(key), list) else "")
        entry = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        if kind == "problem":
            entry = {k: experiment[k] for k in parameters_of(Variation) if k in experiment} | entry
        built_in = None if "file" in entry else BUILT_IN[kind].get(str(entry.get("name")).lower())
        with _at(at):
            found = getattr(built_in, "expand_filter", lambda entry: [entry])(entry)
        yield from ((at, entry) for entry in found)


def _size(entry: Mapping[str, Any]) -> int:
    return math.prod(len(value) for value in entry.values() if isinstance(value, list))


def _choices(kind: str, entry: dict[str, Any], place: str) -> Iterator[_Choice]:
    """Every list in an entry is an axis of the grid."""

    own = {"name": _TEXT, "title": _TEXT, "file": _TEXT}
    if kind == "solver" and "file" in entry:
        own["stop_promise"] = _RATIO
    if kind == "solver":
        own |= {"value_noise_ratio": _RATIO, "show_best": _SWITCH}
    if kind == "solver" and "file" not in entry:
        own["optional"] = _SWITCH
    with _at(place):
        if "name" not in entry:
            raise InputError(f"needs a name, as in {{name: ..., ...}}; its keys are {list(entry)}")
    axes = {}
    for key, value in entry.items():
        with _at(f"{place}.{key}"):
            axes[key] = _listed(value)
    for point in itertools.product(*axes.values()):
        given = dict(zip(axes, point, strict=True))
        with _at(place):
            head = checked_values(own, {k: given.pop(k) for k in own if k in given})
            file = head.get("file", "")
            part = Part(kind, head["name"] if file else head["name"].strip().lower(), file)
            if not file and part.name not in BUILT_IN[kind]:
                error = unknown(kind, part.name, BUILT_IN[kind])
                raise InputError(f"{error}. A {kind} of your own needs the key file")
            _check_keys(given, (*part.declared(), *part.variations(), *own))
            try:
                part = part.with_parameters(given)
            except MissingExtra as error:
                if not head.get("optional"):
                    raise
                _say_once(f"Note: {error}. This study goes on without it.")
                continue
        title = head.get("title", "")
        family = (title or part.name) if head.get("show_best") else ""
        ratio, promise = head.get("value_noise_ratio", 0.0), head.get("stop_promise")
        yield _Choice(part, title, ratio, family, promise)


@cache
def _say_once(text: str) -> None:
    print(text, file=sys.stderr)


def _add(
    cells: dict[str, Cell],
    problem: _Choice,
    noise: _Choice,
    solver: _Choice,
    rules: StoppingCriteria,
    seeds: Sequence[int],
    seeds_per_job: int,
    settings_per_job: int,
) -> None:
    parts = problem.part, noise.part, solver.part
    sets_delta = not noise.part.file and noise.part.parameters.keys() & {"delta", "delta_share"}
    if solver.value_noise_ratio and not sets_delta:
        raise InputError(f"value_noise_ratio needs a Δ, and noise {noise.part.name!r} sets none")
    spec = Spec(*parts, rules, solver.value_noise_ratio)
    titles = problem.title, noise.title, solver.title
    cell = Cell(spec, seeds, seeds_per_job, settings_per_job, titles, solver.family, solver.promise)
    key = digest([[vars(part) for part in parts], solver.value_noise_ratio])
    if cells.setdefault(key, cell) != cell:
        raise InputError(
            f"{solver.part.name} on {problem.part.name} appears twice with the same parameters "
            "but other budgets, seeds or titles; keep one, or make two studies"
        )
