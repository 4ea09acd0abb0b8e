"""Checks that traces belong together: that each problem, noise model and solver has one version."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._store.plan import Plan, PlannedCell
from plgd._store.records import PLGD, Footer, Origin


class _Use(NamedTuple):
    user: str  # A part, as in "the solver gd of u.py", or a whole study.
    file: str
    # Earlier releases stored other hashes, and did not say which part a file belongs to.
    is_old: bool = False


class Versions:
    """Collects the state of each file that traces rest on. `check` refuses two states of one."""

    def __init__(self, may_differ: Collection[str] = ()) -> None:
        """`may_differ` holds kinds of part, or `PLGD` for plgd's own code."""
        self._may_differ = may_differ
        # For each use of a file, the first study that has each of its states.
        self._studies: dict[_Use, dict[str | None, Path]] = defaultdict(dict)
        self._outputs: set[str] = set()
        self._created: set[str] = set()

    def add(self, folder: Path, plan: Plan, cell: PlannedCell, footer: Footer) -> None:
        origin = footer.origin or Origin()
        self._outputs.update(origin.outputs)
        self._created.update(origin.created)
        states = list(self._states(cell, footer, origin))
        if origin.parts and "merged" not in plan.config:  # A study has one version of every file.
            states += [(_Use(str(folder), file), state) for file, state in origin.files.items()]
        for use, state in states:
            self._studies[use].setdefault(state, folder)

    def _states(
        self, cell: PlannedCell, footer: Footer, origin: Origin
    ) -> Iterator[tuple[_Use, str | None]]:
        for part in (part for part in cell.spec.parts if part.kind not in self._may_differ):
            kind = "noise model" if part.kind == "noise" else part.kind
            user = f"the {kind} {part.name}" + (f" of {part.file}" if part.file else "")
            for file, state in origin.parts.get(part.kind, {}).items():
                if file != PLGD or PLGD not in self._may_differ:
                    yield _Use(user, file), state
            # f(x₀) is compared too, but does not show a change in the errors.
            makes_errors = part.kind == "noise" or (
                part.kind == "problem" and footer.setup.info.inexact
            )
            if part.file and makes_errors and not origin.parts and not self._may_differ:
                yield _Use(user, part.file, True), origin.files.get(os.path.normpath(part.file))
        if not self._may_differ:
            files = sorted(filter(None, origin.files.values()))
            user = f"the solver {cell.labels.solver} on {cell.setting}"
            state = "" if origin.parts else digest([footer.fingerprint, files])
            yield _Use(user, "its code or data", True), state

    def check(self) -> None:
        for use, studies in self._studies.items():
            if use.file in self._created:  # The runs that found it missing made it, or had no need.
                studies.pop(None, None)
            folders = list(dict.fromkeys(studies.values()))
            if len(studies) < 2 or use.file in self._outputs or (use.is_old and len(folders) == 1):
                continue
            if len(folders) == 1:
                raise InputError(
                    f"{folders[0]} has runs from two versions of {use.file}. Run snakemake to "
                    "bring them all up to date"
                )
            hint = ", or use plgd compare" if use.user.startswith("the solver") else ""
            raise InputError(
                f"{folders[0]} and {folders[1]} conflict on {use.user}: they ran two versions of "
                f"{use.file}. Run the older study again{hint}"
            )
