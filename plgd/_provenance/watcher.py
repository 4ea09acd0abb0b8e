"""Follows the files that a job's runs use, and notices when one changes under them.

The job then goes on in a new worker, so that no run rests on two versions of a file. Nothing shows
who wrote a file, so that is told from behaviour: the code's own outputs change again on each try.
"""

import os
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from plgd._core.errors import InputError
from plgd._core.files import size_and_time
from plgd._provenance.files import file_state, files_named_by, stamps_at, stored_name
from plgd._provenance.sources import Sources
from plgd._spec.spec import Spec
from plgd._store.records import Origin
from plgd._usercode.watch import Access

# What changes in this many tries of one run is its output. Two will do if Python is seen to write.
_TRIES = 3


@dataclass
class _File:
    """A file as it was when the worker first came to depend on it."""

    stamps: dict[str, list[int]]
    state: str | None
    relative: bool
    # The kinds of part that were seen to open it. "" stands for an unknown one.
    opened_by: set[str] = field(default_factory=set)


class Watcher:
    def __init__(self, study_folder: Path) -> None:
        self.study_folder = study_folder
        self._outputs: set[str] = set()
        self._written: set[str] = set()  # By Python, in any try.
        # By seed, for each try in which inputs changed, those of them that Python wrote.
        self._tries: dict[int | None, list[set[str]]] = defaultdict(list)
        self._user_files: list[str] | None = None
        self.restart()

    def restart(self) -> None:
        """Call this when the worker is replaced by one that has read nothing."""
        self._sources, self._files = Sources(), dict[str, _File]()
        self._written_in_try: set[str] = set()
        self._accesses_seen, self._started = 0, time.time_ns()

    def expect(self, spec: Spec) -> None:
        """Note the files that the spec names, before any of its code runs."""
        if spec.user_files != self._user_files:  # The dispatcher starts a new worker too.
            self.restart()
        self._spec, self._user_files = spec, spec.user_files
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
        changed = set(self._changed_before_reading(accesses[self._accesses_seen :], seed))
        self._accesses_seen = len(accesses)
        for path in self._named.keys() - self._outputs:
            if stamps_at(path) != self._files[path].stamps:
                changed.add(path)
        if changed := changed - self._outputs:
            self._note_outputs(changed, self._tries[seed])
        return sorted(map(self._stored_name, changed - self._outputs))

    def _changed_before_reading(
        self, accesses: Sequence[Access], seed: int | None
    ) -> Iterator[str]:
        for kind, path, relative, stamp, part in accesses:
            if kind == "worker started":
                self._started = stamp[1]
            elif kind in ("prepared", "saved"):
                self._written.add(path)
                self._written_in_try.add(path)
            if kind != "read" or path in self._outputs:
                continue
            is_new = bool(stamp) and self._started < stamp[1] < time.time_ns()
            is_known, now = path in self._files, size_and_time(path)
            if Path(path).is_dir() or (
                not is_known and not now and (is_new or path in self._written)
            ):
                continue  # A temporary file has come and gone.
            file = self._file(path, relative)
            file.opened_by.add(part)
            expected = [file.stamps.get(path, [])]
            if module := self._sources.modules.get(path):
                expected.append(module.stamp)
            # A build may make its data if they are missing, or else write them anew each time.
            is_suspect = is_new and not is_known and seed is None
            if is_suspect or any(list(stamp) != own for own in expected):
                yield path
        # What a run saves without ever opening it to read is a log or a result.
        saved = [Path(access.name) for access in accesses if access.kind == "saved"]
        for path in self._named:
            if not self._files[path].opened_by and any(s.is_relative_to(path) for s in saved):
                self._outputs.add(path)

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
        files = {
            path: file
            for path, file in self._files.items()
            if (file.opened_by or path in self._named) and path not in self._outputs
        }
        imported = [p for p, file in files.items() if p.endswith(".py") and file.state]
        parts: dict[str, dict[str, str | None]] = {part.kind: {} for part in spec.parts}
        # The code itself shows who imports these. Any other file belongs to whoever opened it.
        followed: set[str] = set()
        for part in filter(lambda part: part.file, spec.parts):
            followed |= self._sources.code_of(part.file, None, imported).hashes.keys()
            code = self._sources.code_of(part.file, part.name, imported)
            parts[part.kind] |= {name(path): state for path, state in code.hashes.items()}
        for path, file in files.items():
            kinds = file.opened_by | self._named.get(path, set())
            if kinds == {""}:
                kinds = {part.kind for part in spec.parts if part.file}
            for kind in kinds & parts.keys() if path not in followed else ():
                parts[kind][name(path)] = file.state
        return Origin(
            files={name(path): file.state for path, file in files.items()},
            parts=parts,
            outputs=sorted(map(name, self._outputs)),
            created=sorted(map(name, self._written & files.keys())),
        )
