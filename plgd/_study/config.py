"""Checks a config and expands its grid into cells. config/README.md describes the keys."""

import itertools
import math
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from plgd._core.capabilities import USUAL_STOP_PROMISE
from plgd._core.digest import digest
from plgd._core.errors import InputError, MissingExtra, unknown
from plgd._core.files import check_file
from plgd._core.limits import (
    MAX_DATA_BYTES,
    MAX_RUNS,
    MAX_SEEDS_PER_JOB,
    MAX_SETTINGS_PER_JOB,
    MAX_TRACES,
)
from plgd._core.parameters import Parameter, checked_values, parameters_of
from plgd._spec.analysis_options import (
    ANALYSIS_KEYS,
    STANDARD_COSTS,
    AnalysisOptions,
    analysis_options_of,
    check_style,
    check_tuning_families,
)
from plgd._spec.figure_options import check_mathematics, check_styles
from plgd._spec.part import BUILT_IN, Part
from plgd._spec.spec import RunMode, Spec, StoppingCriteria
from plgd._spec.variation import Variation
from plgd._store.plan import Labels
from plgd._study.checks import (
    check_constants,
    check_cost,
    check_cost_is_charged,
    checked_goal,
    criteria_of,
)
from plgd._study.config_file import check_size

CONFIG_VERSION = 1
STUDY_KEYS = {
    "name": Parameter("study", "the folder under results/; by default the file's name", str),
    "seeds_per_job": Parameter(
        11,
        "the seeds that one job runs; an experiment may set a lower number",
        int,
        at_least=1,
        at_most=MAX_SEEDS_PER_JOB,
    ),
    "settings_per_job": Parameter(
        0,
        "the traces of one solver that a job makes; by default short runs share jobs by "
        "themselves; an experiment may set its own",
        int,
        at_least=1,
        at_most=MAX_SETTINGS_PER_JOB,
    ),
    "timing_share": Parameter(
        0.2,
        "the most that timing the runs side by side adds to the study's time; 0 turns it off",
        float,
        at_least=0,
        at_most=100,
    ),
    "max_job_minutes": Parameter(
        24 * 60, "the most time that a job asks a cluster for", int, at_least=1
    ),
    "max_job_mb": Parameter(
        64_000, "the most memory that a job asks a cluster for", int, at_least=1
    ),
    "format_version": Parameter(CONFIG_VERSION, "the version of these keys", int, at_least=1),
}
# These stand in an entry beside the parameters of its problem, noise model or solver.
ENTRY_KEYS = {
    "name": Parameter("", "a built-in name, or the name of a function in `file`", str),
    "title": Parameter(
        "", "its name in tables and figures, in place of its name and parameters", str
    ),
    "file": Parameter("", "a Python file of your own", str),
    "different_problems": Parameter(
        (),
        "for a problem: the parameter, or a list of them, whose values are different problems and "
        "not variants of one",
    ),
    "optional": Parameter(
        False, "for a built-in solver: leave it out, with a note, if it is not installed", bool
    ),
    "show_best": Parameter(
        "false",
        "for a solver: show only the best variant of its grid; `true` tunes for `rank_by`, or name "
        "a goal, as in `lowest gap` or `highest test_accuracy`",
        str,
        switch=True,
    ),
    "tune_over": Parameter(
        (),
        "for a solver: the option, or a list of them, to tune for each setting and each value of "
        "its other options",
    ),
    "stop_promise": Parameter(
        USUAL_STOP_PROMISE,
        "for your own solver: its stop counts as correct if the true ‖∇f‖ is at most this times Δ",
        float,
        at_least=0,
    ),
    "value_noise_ratio": Parameter(
        0.0,
        "for a solver: add noise of δ = ratio·Δ² to its values alone, as the paper's Table 3 does",
        float,
        at_least=0,
    ),
}
_JOB_SIZE_KEYS = ("seeds_per_job", "settings_per_job")
# An experiment takes these from the top level, unless it sets its own.
_INHERITED_KEYS = (
    "seeds",
    *parameters_of(StoppingCriteria),
    *parameters_of(RunMode),
    *parameters_of(Variation),
)
_LIST_KEYS = {"problem": "problems", "noise": "noise", "solver": "solvers"}
# These keys of an entry name some of its parameters.
_KEY_OF_NAMES = {"problem": "different_problems", "solver": "tune_over"}
_NO_NOISE = {"name": "sphere", "delta": 0.0}
_SEED = Parameter(0, "", int, at_least=0, at_most=2**32 - 1)
SEEDS = Parameter(11, "the number of seeds, or a list of them", int, at_least=1, at_most=MAX_RUNS)


@dataclass(frozen=True)
class Cell:
    """One solver on one setting, with its seeds. A setting is a problem with a noise model."""

    spec: Spec
    seeds: Sequence[int]
    seeds_per_job: int
    settings_per_job: int
    titles: Labels  # Each is "" unless the config gives one.
    tuning_family: str = ""  # The tuned grid that the solver belongs to, if any.
    stop_promise: float | None = None  # The true ‖∇f‖ at the stop of a user's solver, in Δ.
    # These three are as in `PlannedCell`.
    tuned_for: str = ""
    member: dict[str, Any] = field(default_factory=dict)
    tuned_over: tuple[str, ...] = ()


@dataclass(frozen=True)
class StudyDefinition:
    name: str
    cells: list[Cell]
    config: dict[str, Any]
    timing_share: float
    max_job_minutes: int
    max_job_mb: int


@dataclass(frozen=True)
class _Choice:
    """One point of an entry's grid: a part, and the keys beside its parameters."""

    part: Part
    title: str = ""
    value_noise_ratio: float = 0.0
    show_best: str = "false"  # It may also be "true", or a metric as in `PlannedCell.tuned_for`.
    stop_promise: float | None = None
    set_to_default: tuple[str, ...] = ()  # As in `Spec`.
    member: dict[str, Any] = field(default_factory=dict)  # As in `PlannedCell`.
    tuned_over: tuple[str, ...] = ()

    @property
    def is_tuned(self) -> bool:
        return self.show_best != "false" or bool(self.tuned_over)


class _LocatedError(InputError):
    """An error that already names its place in the config."""


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Add the place to any input error that does not name one yet."""
    try:
        yield
    except _LocatedError:
        raise
    except InputError as error:
        raise _LocatedError(f"{place}: {error}") from None


def parse_study(config: Mapping[str, Any], data_may_come: bool = False) -> StudyDefinition:
    """With `data_may_come`, a data file need not exist yet, as another rule may make it."""
    with _at("config"):
        check_size(config)
        top = {key: declared.default for key, declared in STUDY_KEYS.items()}
        top |= _checked_subset(STUDY_KEYS, config)
        if top["format_version"] > CONFIG_VERSION:
            raise InputError(f"format_version {top['format_version']} needs a newer plgd")
        _check_keys(config, (*STUDY_KEYS, "experiments", *_INHERITED_KEYS, *ANALYSIS_KEYS))
        options = analysis_options_of(config)
        if options.cost not in STANDARD_COSTS:
            check_cost(options.cost)
        if options.figure_style:
            check_style(options.figure_style)
        if options.styles:
            check_styles(options.styles)
        check_mathematics(options.labels)
        name = _checked_name(top["name"])
        _run_keys(config, options)  # An error here belongs to the top level, not an experiment.
    with _at("experiments"):
        experiments = _as_list(config.get("experiments"))

    grid = _GridBuilder(config, top, options)
    for index, experiment in enumerate(experiments):
        with _at(place := f"experiments[{index}]"):
            grid.add_experiment(experiment, place)
    cells = _with_namesakes_numbered(list(grid.cells.values()))
    for data in dict.fromkeys(c.spec.problem.input_file for c in cells if not c.spec.problem.file):
        if data and (not data_may_come or Path(data).exists()):
            with _at("experiments"):
                check_file(data, MAX_DATA_BYTES)
    if options.cost not in STANDARD_COSTS:
        with _at("config"):
            check_cost_is_charged(options.cost, [cell.spec for cell in cells])
    with _at("experiments"):
        check_tuning_families(
            (c.tuning_family, repr((c.spec.solver, c.titles.solver)), repr(c.spec.parts[:2]))
            for c in cells
            if c.tuning_family and not c.tuned_over
        )
    limits = top["max_job_minutes"], top["max_job_mb"]
    return StudyDefinition(name, cells, {**config, "name": name}, top["timing_share"], *limits)


def _with_namesakes_numbered(cells: list[Cell]) -> list[Cell]:
    """Number the problems that share a name: a built-in one first, then in the config's order."""
    files: dict[str, list[str]] = defaultdict(list)
    for name, file in dict.fromkeys((c.spec.problem.name, c.spec.problem.file) for c in cells):
        files[name].insert(len(files[name]) if file else 0, file)
    numbers = (files[c.spec.problem.name].index(c.spec.problem.file) for c in cells)
    return [
        replace(cell, spec=replace(cell.spec, namesake=number)) if number else cell
        for cell, number in zip(cells, numbers, strict=True)
    ]


class _GridBuilder:
    """Collects the cells of one experiment after another, within the limits on a study's size."""

    def __init__(
        self, config: Mapping[str, Any], top: dict[str, Any], options: AnalysisOptions
    ) -> None:
        self.config, self.top, self.options = config, top, options
        self.cells: dict[str, Cell] = {}
        self.runs = self.traces = 0

    def add_experiment(self, experiment: Any, place: str) -> None:
        if not isinstance(experiment, Mapping):
            raise InputError("must be a mapping with the keys problems, noise and solvers")
        _check_keys(experiment, (*_LIST_KEYS.values(), *_JOB_SIZE_KEYS, *_INHERITED_KEYS))
        keys = {**self.config, **experiment}
        seeds, criteria, mode = _run_keys(keys, self.options)
        sizes = self.top | _checked_subset(STUDY_KEYS, experiment)
        seeds_per_job = min(self.top["seeds_per_job"], sizes["seeds_per_job"])
        entries = {kind: list(_entries(keys, kind, place)) for kind in _LIST_KEYS}
        # The grid is counted before it is expanded, so that a huge one is refused at once.
        cell_count = math.prod(sum(_grid_size(e) for e, _ in found) for found in entries.values())
        self._count(cell_count, seeds, seeds_per_job)

        problems, noises, solvers = (
            [choice for entry, at in found for choice in _choices(kind, entry, at)]
            for kind, found in entries.items()
        )
        tuning_seeds = self.options.seeds_to_tune_on(len(seeds))
        if any(solver.is_tuned for solver in solvers) and len(seeds) <= tuning_seeds:
            raise InputError(
                f"tuning chooses on the first {tuning_seeds} of the seeds and reports on the "
                f"others, so seeds must be at least {tuning_seeds + 1}"
            )
        check_constants([choice.part for choice in problems], [choice.part for choice in solvers])
        for problem, noise, solver in itertools.product(problems, noises, solvers):
            on_demand = problem.part.capabilities.costs_on_demand
            own = replace(mode, counts_costs=self.options.cost in on_demand)
            spec = Spec(
                problem.part, noise.part, solver.part, criteria, own, solver.value_noise_ratio
            )
            if solver.part.capabilities.makes_requests:
                spec = replace(spec, set_to_default=problem.set_to_default + noise.set_to_default)
            if problem.part.variation or "rng" in problem.part.definition.parameters:
                # No other problem has a start or data to draw.
                spec = replace(spec, member=tuple(sorted(problem.member)))
            titles = Labels(problem.title, noise.title, solver.title)
            family = (solver.title or solver.part.name) if solver.is_tuned else ""
            metric = "" if solver.show_best in ("true", "false") else solver.show_best
            job_sizes = seeds_per_job, sizes["settings_per_job"]
            promise, member = solver.stop_promise, problem.member
            cell = Cell(spec, seeds, *job_sizes, titles, family, promise, metric, member)
            self._add(replace(cell, tuned_over=solver.tuned_over))

    def _count(self, cells: int, seeds: Sequence[int], seeds_per_job: int) -> None:
        self.runs += cells * len(seeds)
        if isinstance(seeds, range):
            self.traces += cells * math.ceil(len(seeds) / seeds_per_job)
        else:
            self.traces += cells * len({seed // seeds_per_job for seed in seeds})
        if self.runs > MAX_RUNS:
            raise InputError(
                f"the grid reaches {self.runs:,} runs; the limit is {MAX_RUNS:,}. Split the study"
            )
        if self.traces > MAX_TRACES:
            raise InputError(
                f"the grid reaches {self.traces:,} traces; the limit is {MAX_TRACES:,}. "
                "Raise seeds_per_job, or split the study"
            )

    def _add(self, cell: Cell) -> None:
        spec = cell.spec
        if spec.value_noise_ratio and not spec.noise.definition.sets_delta:
            raise InputError(
                f"value_noise_ratio needs a Δ, and noise {spec.noise.name!r} sets none"
            )
        key = digest([[vars(part) for part in spec.parts], spec.value_noise_ratio])
        if self.cells.setdefault(key, cell) != cell:
            raise InputError(
                f"{spec.solver.name} on {spec.problem.name} appears twice with the same parameters "
                "but other budgets, seeds or titles; keep one, or make two studies"
            )


def _check_keys(mapping: Mapping[str, Any], allowed: Sequence[str]) -> None:
    for key in mapping:
        if key not in allowed:
            raise unknown("key", key, allowed)


def _checked_subset(declared: Mapping[str, Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked values of those keys that are declared, ignoring the others."""
    return checked_values(declared, {k: v for k, v in given.items() if k in declared})


def _checked_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    without_accents = "".join(c for c in name if not unicodedata.category(c).startswith("M"))
    if not re.fullmatch(r"\w[\w .+-]{0,59}", without_accents) or name != name.strip():
        raise InputError(
            f"name {name!r} becomes a folder, so it must start with a letter or digit and hold at "
            "most 60 letters, digits, spaces, dots, dashes and underscores"
        )
    return name


def _as_list(value: Any) -> list[Any]:
    if value is None or value == []:
        raise InputError("is missing or empty; give at least one")
    return value if isinstance(value, list) else [value]


def _run_keys(
    keys: Mapping[str, Any], options: AnalysisOptions
) -> tuple[Sequence[int], StoppingCriteria, RunMode]:
    mode = RunMode(**_checked_subset(parameters_of(RunMode), keys))
    criteria = criteria_of(_checked_subset(parameters_of(StoppingCriteria), keys), options)
    seeds = keys.get("seeds", SEEDS.default)
    try:
        if isinstance(seeds, list):
            return sorted({_SEED.checked(seed) for seed in _as_list(seeds)}), criteria, mode
        return range(SEEDS.checked(seeds)), criteria, mode
    except InputError as error:
        raise InputError(f"seeds {error}") from None


def _entries(
    experiment: Mapping[str, Any], kind: str, place: str
) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield the experiment's entries of one kind as mappings, each with its place in the config."""
    key = _LIST_KEYS[kind]
    given = experiment.get(key, _NO_NOISE if kind == "noise" else None)
    with _at(f"{place}.{key}"):
        entries = _as_list(given)
    for index, entry in enumerate(entries):
        at = f"{place}.{key}[{index}]" if isinstance(given, list) else f"{place}.{key}"
        entry = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        if kind == "problem":
            entry = {k: experiment[k] for k in parameters_of(Variation) if k in experiment} | entry
        built_in = None if "file" in entry else BUILT_IN[kind].get(str(entry.get("name")).lower())
        # A list is an axis of the grid, except for the ends of a range and a list of names.
        for name, declared in parameters_of(built_in).items() if built_in else ():
            ends = entry.get(name) if declared.is_range else None
            if isinstance(ends, list) and not any(isinstance(end, list) for end in ends):
                entry[name] = [ends]
        if _KEY_OF_NAMES.get(kind) in entry:
            entry[_KEY_OF_NAMES[kind]] = [entry[_KEY_OF_NAMES[kind]]]
        # One entry for a collection such as CUTEst may select many problems by a filter.
        with _at(at):
            expanded = getattr(built_in, "expand_filter", lambda entry: [entry])(entry)
        yield from ((entry, at) for entry in expanded)


def _grid_size(entry: Mapping[str, Any]) -> int:
    return math.prod(len(value) for value in entry.values() if isinstance(value, list))


def _choices(kind: str, entry: dict[str, Any], place: str) -> Iterator[_Choice]:
    """Yield each point of an entry's grid, in which every list is an axis."""
    if "name" not in entry:
        raise _LocatedError(
            f"{place}: needs a name, as in {{name: ..., ...}}; its keys are {list(entry)}"
        )
    names = ["name", "title", "file"]
    if kind == "solver":
        names += ["stop_promise" if "file" in entry else "optional"]
        names += ["value_noise_ratio", "show_best"]
    other_keys = {name: ENTRY_KEYS[name] for name in names}
    axes = {}
    # The options to tune vary fastest, so the solvers keep their order whichever values win.
    (tuned,) = entry.get("tune_over", [[]]) if kind == "solver" else [[]]
    tuned = tuned if isinstance(tuned, list) else [tuned]
    for key, value in sorted(entry.items(), key=lambda item: item[0] in tuned):
        with _at(f"{place}.{key}"):
            axes[key] = _as_list(value)
    for point in itertools.product(*axes.values()):
        given = dict(zip(axes, point, strict=True))
        with _at(place):
            key = _KEY_OF_NAMES.get(kind, "")
            named = given.pop(key, [])
            other = checked_values(other_keys, {k: given.pop(k) for k in other_keys if k in given})
            part = _named_part(kind, other.pop("name"), other.pop("file", ""))
            is_optional = other.pop("optional", False)
            allowed = (*part.definition.parameters, *part.variation_parameters(), *other_keys)
            _check_keys(given, (*allowed, key) if key else allowed)
            try:
                part = part.with_parameters(given)
            except MissingExtra as error:
                if not is_optional:
                    raise
                _say_once(f"Note: {error}. This study goes on without it.")
                continue
            if "show_best" in other:
                other["show_best"] = checked_goal(other["show_best"])
            named = _checked_names(key, named, given)
            if kind == "problem":
                other["member"] = {name: part.value_of(name) for name in named}
            elif named:
                other["tuned_over"] = tuple(named)
        at_default = sorted(given.keys() - part.given_values.keys()) if part.file else []
        yield _Choice(part, **other, set_to_default=tuple(f"{kind}.{name}" for name in at_default))


def _checked_names(key: str, names: Any, given: Mapping[str, Any]) -> list[str]:
    names = names if isinstance(names, list) else [names]
    for name in names:
        if not isinstance(name, str) or name not in given:
            raise InputError(
                f"{key} names {name!r:.80}, which this entry does not set. Its "
                f"parameters are: {', '.join(given) or 'none'}"
            )
    return names


def _named_part(kind: str, name: str, file: str) -> Part:
    if file:
        return Part(kind, name, file)
    if (name := name.strip().lower()) not in BUILT_IN[kind]:
        error = unknown(kind, name, BUILT_IN[kind])
        raise InputError(f"{error}. A {kind} of your own needs the key file")
    return Part(kind, name)


@cache
def _say_once(text: str) -> None:
    print(text, file=sys.stderr)
