"""The records in a trace's footer. Their field names are stored, so they must not be changed.

A new field needs a default, which is what it is read as from an older trace.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.digest import digest
from plgd._core.status import Status
from plgd._spec.spec import Spec
from plgd._store.columns import STEP_COLUMNS
from plgd._store.formats import from_json

PLGD = "plgd"  # In `Origin.parts`, this stands for plgd's own code.
NO_ROWS = np.empty((0, len(STEP_COLUMNS)))


def work_of(steps: Any, f_evals: Any, grad_evals: Any) -> Any:
    """Return the count that a run's time is taken to be proportional to. It is at least 1."""
    total = steps + f_evals + grad_evals
    return np.maximum(total, 1) if isinstance(total, np.ndarray) else max(total, 1)


@dataclass(kw_only=True)
class RunRecord:
    """How one run ended. Most fields are columns of runs.csv, which docs/outputs.md describes."""

    seed: int
    status: str
    message: str = ""
    started: bool = True  # If not, the run has none of the measurements below.
    iterations: int = 0
    f_evals: int = 0
    grad_evals: int = 0
    time_ms: float = math.nan
    f: float = math.nan
    grad_norm: float = math.nan
    distance: float = math.nan
    first_f: float = math.nan
    first_grad_norm: float = math.nan
    best_grad_norm: float = math.nan
    grad_error: float = math.nan
    noise_level: float = math.nan
    reached: bool = False
    calls_to_floor: int | None = None
    # The counts of values and gradients when the last point was accepted.
    evals_at_last_step: list[int] | None = None
    # These are stored only where they are set.
    f_star: float | None = None  # It is set where each seed has an f* of its own.
    constants: dict[str, float] | None = None  # The problem's, with L, mu and radius.
    log: str | None = None  # What a run printed, if it did not converge.
    cpu: str | None = None  # It is set where another CPU wrote the rest of the trace.
    costs: dict[str, float] | None = None  # The totals that it was charged.
    self_reported: list[str] | None = None  # The costs that the solver charged itself.
    charged_for_values: list[str] | None = None  # The costs that some value of f added to.
    metrics: dict[str, float] | None = None  # They are those of the returned point.
    metric_errors: dict[str, str] | None = None  # What each metric that raised first said.

    @property
    def work(self) -> int:
        return work_of(self.iterations, self.f_evals, self.grad_evals)

    def to_dict(self) -> dict[str, Any]:
        optional = (
            "f_star",
            "constants",
            "log",
            "cpu",
            "costs",
            "self_reported",
            "charged_for_values",
            "metrics",
            "metric_errors",
        )
        names = [name for name in vars(self) if name not in ("started", *optional)]
        if not self.started:
            names = ["seed", "status", "message"]
        names += [name for name in optional if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in names}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return from_json(cls, {**stored, "started": "iterations" in stored})


@dataclass
class Outcome:
    """All that one run leaves behind: its record, and its rows of the trace."""

    record: RunRecord
    rows: Matrix = field(default_factory=NO_ROWS.copy)
    extra_columns: dict[str, Vector] = field(default_factory=dict)
    x: Vector = field(default_factory=lambda: np.empty(0))  # It is empty unless `keep_x` is set.

    @classmethod
    def without_run(cls, seed: int, status: Status, message: str) -> Self:
        return cls(RunRecord(seed=seed, status=status.stored, message=message, started=False))


@dataclass(frozen=True, kw_only=True)
class SettingInfo:
    """What was known of a problem and its noise, and what the solver was given."""

    n: int = 0  # It is 0 if the problem could not be built, and nothing is known.
    L: float | None = None
    mu: float | None = None
    mu_is_proven: bool = True
    f_star: float | None = None
    inexact: bool = False  # The problem has an error of its own, or serves only values.
    has_penalty: bool = False  # Its objective has a part that is known only by its prox.
    unsound: bool = False  # Its exact gradient does not match its values.
    by_seed: bool = False  # Each seed has another f, and so another f*.
    start_varies: bool = False  # Each seed has another f(x₀).
    warning: str = ""
    notes: list[str] = field(default_factory=list)  # What reading its data skipped or assumed.
    level: float = math.nan  # Δ as it was set, or NaN where it is measured.
    ratio: float = 0.0  # The gradient's error is at most level + ratio·‖∇f‖.
    value_delta: float = 0.0
    options: dict[str, Any] = field(default_factory=dict)  # All of the solver's.


@dataclass(frozen=True)
class RunSetup:
    """What the runs of one spec share."""

    info: SettingInfo = field(default_factory=SettingInfo)
    compiled: bool = False
    not_compiled_because: str = ""
    seconds_to_build: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        others = {name: value for name, value in vars(self).items() if name != "info"}
        return {"instance": vars(self.info) if self.info.n else {}, **others}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return from_json(cls, {**stored, "info": from_json(SettingInfo, stored["instance"])})


@dataclass(frozen=True)
class Origin:
    """The files and packages that a trace's runs used. `plgd._provenance` fills and checks it."""

    # Each maps a name to its state, which is None if it was sought and not found.
    files: dict[str, str | None] = field(default_factory=dict)
    packages: dict[str, str | None] = field(default_factory=dict)
    # The state of the whole environment, where installing anything might change the result.
    environment: str = ""
    # By kind of part, the version of each file that it rests on. Earlier releases stored none.
    parts: dict[str, dict[str, str | None]] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)  # The code rewrites these, so none is watched.
    # The user's code made these of the `files` itself, because they were missing.
    created: list[str] = field(default_factory=list)
    # For each of a user's parts: its file, its function, the Python files that were imported, and
    # the version of the code that it can reach. Those files are not among `files`.
    code: list[list[Any]] = field(default_factory=list)

    @property
    def imported(self) -> list[str]:
        return sorted({name for _, _, names, _ in self.code for name in names})


@dataclass(frozen=True)
class Batch:
    """One spec with some seeds, which together make one trace."""

    spec: Spec
    seeds: Sequence[int]
    fingerprint: str  # A digest of the code and data that the spec names.

    def to_dict(self) -> dict[str, Any]:
        seeds = list(self.seeds)
        return {"spec": self.spec.to_dict(), "seeds": seeds, "fingerprint": self.fingerprint}

    def digest(self) -> str:
        return digest(self.to_dict())


@dataclass(frozen=True)
class Machine:
    cpu: str
    cores: int | None = None
    system: str = ""
    host: str = ""


@dataclass(frozen=True, kw_only=True)
class Footer:
    """All that a trace holds beside its steps, from any version of the format."""

    batch_digest: str
    fingerprint: str
    seeds: list[int]  # Those of its batch. A journal may not have all their runs yet.
    identity: str  # It changes whenever the numbers of the runs can.
    origin: Origin | None  # Format 1 has none.
    setup: RunSetup
    runs: list[RunRecord]
    seconds: float  # All the time that making the trace took.
    versions: dict[str, str]
    machine: Machine

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        origin = stored.get("made_from")
        return cls(
            batch_digest=digest(stored["job"]),
            fingerprint=stored["job"]["fingerprint"],
            seeds=stored["job"].get("seeds", []),
            identity=digest([stored["job"], origin])[:16],
            origin=origin and from_json(Origin, origin),
            setup=RunSetup.from_dict(stored),
            runs=list(map(RunRecord.from_dict, stored["runs"])),
            seconds=stored.get("seconds", 0.0),
            versions=stored["versions"],
            machine=from_json(Machine, stored["machine"]),
        )
