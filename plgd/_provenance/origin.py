"""What a trace was made from. It is stored in the trace, so it travels with a copied folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plgd._core.status import Status
from plgd._provenance.code import packages_of
from plgd._provenance.files import file_state, files_read
from plgd._provenance.packages import environment_state, package_state
from plgd._run.runner import Setup
from plgd._spec.spec import Spec
from plgd._usercode.watch import Note

# No environment is ever in this state, so a trace that has it is stale at once.
_FILE_MISSING = "a file was missing"


@dataclass(frozen=True)
class Origin:
    files: dict[str, str | None]  # None: it was sought, and was not there
    packages: dict[str, str | None]
    environment: str = ""  # set where installing anything at all might change the result

    def __or__(self, later: "Origin") -> "Origin":
        """Where they differ, the earlier runs are stale, so theirs is the state to keep."""
        states = (self.environment, later.environment)
        environment = _FILE_MISSING if _FILE_MISSING in states else states[0] or states[1]
        return Origin(later.files | self.files, later.packages | self.packages, environment)

    def is_current(self) -> bool:
        return (
            all(file_state(name) == state for name, state in self.files.items())
            and all(package_state(name) == state for name, state in self.packages.items())
            and (not self.environment or self.environment == environment_state())
        )


def origin_of(spec: Spec, notes: Sequence[Note] = ()) -> Origin:
    packages = {"python", "numpy", "numba" if spec.compiles() else "scipy"}  # SciPy for its BLAS
    for part in spec.parts():
        packages |= set() if part.file else packages_of(part.source().__module__)
    packages |= {note.name for note in notes if note.kind == "package"}
    return Origin(
        files_read(spec, notes),
        {name: package_state(name) for name in sorted(packages)},
        environment_state() if any(note.kind == "missed" for note in notes) else "",
    )


def environment_of(setup: Setup, record: Mapping[str, Any]) -> Origin:
    """What a run that was hindered rests on. Its cause need not be among the things it read."""
    if record["message"].startswith(FileNotFoundError.__name__):
        return Origin({}, {}, _FILE_MISSING)
    hindered = setup.not_compiled_because or record["status"] == Status.ERROR.stored
    return Origin({}, {}, environment_state() if hindered else "")
