"""Notes the files that users' code opens and the modules that it seeks in vain.

Each note is written at once, as a line of JSON, so that a crash loses none.
"""

import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, NamedTuple

import plgd
from plgd._locations import PACKAGE

SITE_FOLDERS = ("site-packages", "dist-packages")
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC  # not O_RDWR, with which `np.memmap` only reads
_NOT_THE_USERS = (
    *("/dev/", "/proc/", "/sys/", "/etc/", "/run/", "/usr/lib", "/usr/share/"),
    f"{Path(os.__file__).parent}{os.sep}",  # the standard library
    f"{PACKAGE}{os.sep}",
)


class Note(NamedTuple):
    kind: str  # "read", "wrote", "package", "missed" or "started"
    name: str
    relative: bool = False  # whether a file was named from the working folder
    stamp: Sequence[int] = ()  # its size and time, when it was opened


def stamp_of(path: str) -> list[int]:
    try:
        stat = Path(path).stat()
    except (OSError, ValueError):
        return []
    return [stat.st_size, stat.st_mtime_ns]


def _installed_name(path: str) -> str | None:
    for folder in SITE_FOLDERS:
        _, found, rest = path.rpartition(f"{os.sep}{folder}{os.sep}")
        if found:
            return rest.partition(os.sep)[0].partition(".")[0]
    return None


def _is_the_users(path: str) -> bool:
    return _installed_name(path) is None and not path.startswith(_NOT_THE_USERS)


class _Notes:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.seen: set[tuple[str, str]] = set()

    def add(self, kind: str, name: str, relative: bool = False, stamp: Sequence[int] = ()) -> None:
        if (kind, name) not in self.seen:
            self.seen.add((kind, name))
            note = Note(kind, name, relative, stamp_of(name) if kind == "read" else stamp)
            with suppress(OSError):
                os.write(self.descriptor, json.dumps(note).encode() + b"\n")

    def opened(self, given: str, writing: bool) -> None:
        path = os.path.abspath(given)  # noqa: PTH100, as resolving would hide a link's being changed
        if f"{os.sep}__pycache__{os.sep}" in path:
            if writing or not path.endswith(".pyc"):
                return
            path = source_from_cache(path)
        if name := _installed_name(path):
            self.add("package", name)
        elif _is_the_users(path):
            self.add("wrote" if writing else "read", path, not given.startswith(os.sep))

    def audit(self, event: str, arguments: Any) -> None:
        if event in ("open", "import", "ctypes.dlopen"):
            name = arguments[event == "import"]  # an import names a file if it is an extension
            if isinstance(name, str | bytes | os.PathLike):
                with suppress(OSError, ValueError):
                    writing = event == "open" and arguments[2] & _WRITING
                    self.opened(os.fsdecode(name), bool(writing))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """As the last finder, it is asked only for what no other finds."""
        frame = sys._getframe(1)
        while frame.f_back and "importlib" in frame.f_code.co_filename:
            frame = frame.f_back
        if _is_the_users(frame.f_code.co_filename):
            self.add("missed", name)
            for folder in sys.path if path is None else path:
                stem = Path(folder, name.rpartition(".")[2]).absolute()
                for candidate in (f"{stem}.py", f"{stem}/__init__.py"):
                    if _is_the_users(candidate):
                        self.add("read", candidate)


def note_reads(descriptor: int) -> None:
    notes, public = _Notes(descriptor), plgd.__getattr__

    def noting(name: str) -> Any:
        if name in ("make_problem", "minimize", "scipy_method", "theory"):
            notes.add("package", "plgd")
        return public(name)

    notes.add("started", "", stamp=(0, time.time_ns() - 50_000_000))  # files' times lag a little
    plgd.__getattr__ = noting
    sys.meta_path.append(notes)
    sys.addaudithook(notes.audit)
