"""Follows the files that a job's runs use, and notices when one changes under them.

The job then goes on in a new worker, so that no run rests on two versions of a file. Nothing shows
who wrote a file, so that is told from behaviour: the code's own outputs change again on each try.
"""

import os
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from plgd._core.errors import InputError
from plgd._provenance.access import Access
from plgd._provenance.audit import is_within, stamp_of
from plgd._provenance.files import file_state, files_named_by, is_listing, stamps_at, stored_name
from plgd._provenance.sources import Sources
from plgd._spec.spec import Spec
from plgd._store.records import Origin

# What changes in this many tries of one run is its output. Two will do if Python is seen to write.
_TRIES = 3


@dataclass
class _File:
    """A file as it was when the worker first came to depend on it."""

    stamps: dict[str, list[int]]
    state: str | None
    relative: bool


class Watcher:
    def __init__(self, study_folder: Path) -> None:
        self.study_folder = study_folder
        self._outputs: set[str] = set()
        self._written: set[str] = set()  # By Python, in any try.
        # By seed, for each try in which inputs changed, those of them that Python wrote.
        self._tries: dict[int | None, list[set[str]]] = defaultdict(list)
        self._temporary: set[str] = set()
        self._own_folders = {str(study_folder.absolute()), str(Path(".snakemake").absolute())}
        self.restart()

    def restart(self) -> None:
        """Call this when the worker is replaced by one that has read nothing."""
        self._sources, self._files = Sources(), dict[str, _File]()
        self._written_in_try: set[str] = set()
        self._started = time.time_ns()

    def expect(self, spec: Spec) -> None:
        """Note the files that the spec names, before any of its code runs."""
        self._spec, self._accesses_seen = spec, 0
        # By file, the kinds of part that were seen to open it. "" stands for an unknown one.
        self._opened_by: dict[str, set[str]] = defaultdict(set)
        self._read_as_data: set[str] = set()  # That is, in any other way than by an import.
        self._named: dict[str, set[str]] = defaultdict(set)  # The kinds of part, by file.
        for part in spec.parts:
            for path, relative in files_named_by(part, self._sources, self.study_folder):
                self._named[path].add(part.kind)
                self._file(path, relative)

    def _file(self, path: str, relative: bool) -> _File:
        if path not in self._files:
            self._files[path] = _File(stamps_at(path), file_state(path), relative)
        return self._files[path]

    def changed_files(self, accesses: Sequence[Access], seed: int | None = None) -> list[str]:
        """Return the inputs that changed during this seed's run, or else before the first run."""
        new, self._accesses_seen = accesses[self._accesses_seen :], len(accesses)
        self._note_writes(new)
        reads = (access for access in new if access.kind in ("read", "imported"))
        changed = {access.name for access in reads if self._note_read(access, seed)}
        # A file that the run only writes is its output, and is not watched.
        saved = [Path(access.name) for access in new if access.kind == "saved"]
        for path in self._named.keys() - self._opened_by.keys():
            if any(own.is_relative_to(path) for own in saved):
                self._outputs.add(path)
        for path in self._named.keys() - self._outputs:
            if stamps_at(path) != self._files[path].stamps:
                changed.add(path)
        if changed := changed - self._outputs:
            self._note_outputs(changed, self._tries[seed])
        return sorted(map(self._stored_name, changed - self._outputs))

    def _note_writes(self, accesses: Sequence[Access]) -> None:
        for kind, path, _, stamp, _ in accesses:
            if kind == "started":
                self._started = stamp[1]
            elif kind == "temporary":
                self._temporary.add(path)
            elif kind in ("prepared", "saved"):
                self._written.add(path)
                self._written_in_try.add(path)

    def _note_read(self, access: Access, seed: int | None) -> bool:
        """Return whether the file may have been another version than the one that is on record."""
        kind, path, relative, stamp, part = access
        if path in self._outputs or is_within(path, self._temporary) or Path(path).is_dir():
            return False
        if is_listing(path) and is_within(path, self._own_folders):
            return False
        is_new = bool(stamp) and self._started < stamp[1] < time.time_ns()
        is_known = path in self._files
        if not is_known and not stamp_of(path) and (is_new or path in self._written):
            return False  # A temporary file has come and gone.
        expected = [self._file(path, relative).stamps.get(path, [])]
        if module := self._sources.modules.get(path):
            expected.append(module.stamp)
        self._opened_by[path].add(part)
        if kind == "read":
            self._read_as_data.add(path)
        # A build may make its data if they are missing, or else write them anew each time.
        is_suspect = is_new and not is_known and seed is None
        return is_suspect or any(list(stamp) != own for own in expected)

    def _note_outputs(self, changed: set[str], earlier_tries: list[set[str]]) -> None:
        written = list(map(Path, self._written_in_try))
        by_python = {path for path in changed if any(w.is_relative_to(path) for w in written)}
        self._outputs |= by_python & set().union(*earlier_tries)
        earlier_tries.append(by_python)
        if len(earlier_tries) >= _TRIES:
            inputs = [os.path.abspath(part.input_file) for part in self._spec.parts]  # noqa: PTH100
            for path in changed - by_python:
                if path in inputs or path.endswith(".py"):
                    raise InputError(f"{self._stored_name(path)} keeps changing while runs use it")
            self._outputs |= changed

    @property
    def outputs_found(self) -> int:
        return len(self._outputs)

    def end_batch(self) -> None:
        self._tries.clear()

    def _stored_name(self, path: str) -> str:
        relative = path in self._files and self._files[path].relative
        return stored_name(path, relative, self._spec.user_files)

    def origin(self) -> Origin:
        """Return the files that the runs have used so far, and which part used each."""
        spec, name = self._spec, self._stored_name
        used = sorted((self._opened_by.keys() | self._named.keys()) - self._outputs)
        imported = [
            p for p in used if p.endswith(".py") and self._files[p].state and not is_listing(p)
        ]
        parts: dict[str, dict[str, str | None]] = {part.kind: {} for part in spec.parts}
        code, followed, names = [], set[str](), list(map(name, imported))
        for part in filter(lambda part: part.file, spec.parts):
            reached = self._sources.code_of(part.file, part.name, imported)
            parts[part.kind] |= {name(path): state for path, state in reached.hashes.items()}
            version = self._sources.version_of(part.file, part.name, imported)
            code.append([part.file, part.name, names, version])
            followed.update(reached.files)
        # Nothing shows what a script or an unforeseen import uses, so all that it imports counts.
        followed -= self._read_as_data | self._named.keys()
        for path in set(imported) - followed:
            followed -= set(self._sources.code_of(path, None, imported).files)

        files = {path: self._files[path].state for path in used if path not in followed}
        for path, state in files.items():
            kinds = self._opened_by.get(path, set()) | self._named.get(path, set())
            if kinds == {""}:
                kinds = {part.kind for part in spec.parts if part.file}
            for kind in kinds & parts.keys():
                parts[kind][name(path)] = state
        return Origin(
            files={name(path): state for path, state in files.items()},
            parts=parts,
            outputs=sorted(map(name, self._outputs)),
            created=sorted(map(name, self._written & files.keys())),
            code=code,
        )
