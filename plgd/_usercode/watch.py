"""Logs the files and packages that a user's code touches, so that a change to them reruns it.

Each access is written at once, as a line of JSON, so that a crash loses none.
"""

import json
import os
import sys
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import plgd
from plgd._core.data_cache import FOLDER_VARIABLE
from plgd._core.files import size_and_time
from plgd._locations import PACKAGE, SITE_FOLDERS
from plgd._usercode.heartbeat import Phase, heartbeat

# O_RDWR is left out, because `np.memmap` opens a file so even to read it.
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_SYSTEM_FOLDERS = (
    *("/dev/", "/proc/", "/sys/", "/etc/", "/run/", "/usr/lib", "/usr/share/"),
    f"{Path(os.__file__).parent}{os.sep}",  # The standard library.
    f"{PACKAGE}{os.sep}",
)
# A file's modification time can lag this far behind the clock.
_FILE_TIME_LAG_NS = 50_000_000

# The innermost of plgd's files on the stack shows which part of a run has opened a file.
_ADAPTERS = {
    f"{PACKAGE}/_usercode/solver.py": "solver",
    f"{PACKAGE}/_usercode/noise.py": "noise",
    f"{PACKAGE}/_usercode/problem.py": "problem",
    f"{PACKAGE}/_problems/functions.py": "problem",
    f"{PACKAGE}/_run/extra_columns.py": "problem",
    f"{PACKAGE}/_usercode/modules.py": "",
}

# A file is "prepared" if it is written while the problem is built, and else "saved".
Kind = Literal["read", "prepared", "saved", "package", "failed import", "worker started"]


class Access(NamedTuple):
    kind: Kind
    name: str  # An absolute path, or the name of a module.
    relative: bool = False  # Whether the code named the file by a relative path.
    stamp: Sequence[int] = ()  # The file's size and modification time when it was opened.
    part: str = ""  # The kind of part that opened it, if that is known.


def _installed_package_of(path: str) -> str | None:
    for folder in SITE_FOLDERS:
        _, found, rest = path.rpartition(f"{os.sep}{folder}{os.sep}")
        if found:
            return rest.partition(os.sep)[0].partition(".")[0]
    return None


def is_users_file(path: str) -> bool:
    return _installed_package_of(path) is None and not path.startswith(_SYSTEM_FOLDERS)


def _running_part() -> str:
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    files = (frame.f_code.co_filename for frame in frames)
    return next((_ADAPTERS[file] for file in files if file in _ADAPTERS), "")


class _AccessLog:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._seen: set[Access] = set()
        # The files and folders that are made for this worker, or follow from the data files.
        self._temporary = set(
            filter(None, map(os.environ.get, (FOLDER_VARIABLE, "NUMBA_CACHE_DIR")))
        )

    def add(self, kind: Kind, name: str, relative: bool = False, stamp: Sequence[int] = ()) -> None:
        """Log an access once. A file that is read is logged again whenever it has changed."""
        stamp, part = (size_and_time(name), _running_part()) if kind == "read" else (stamp, "")
        if (access := Access(kind, name, relative, tuple(stamp), part)) not in self._seen:
            self._seen.add(access)
            with suppress(OSError):
                os.write(self._descriptor, json.dumps(access).encode() + b"\n")

    def audit_hook(self, event: str, arguments: Any) -> None:
        if event in ("tempfile.mkdtemp", "tempfile.mkstemp"):
            self._temporary.add(os.path.abspath(os.fsdecode(arguments[0])))  # noqa: PTH100
        elif event in ("open", "import", "ctypes.dlopen"):
            # An import event names a file only for an extension module, as its second argument.
            name = arguments[1] if event == "import" else arguments[0]
            if isinstance(name, str | bytes | os.PathLike):
                with suppress(OSError, ValueError):
                    self._add_opened(os.fsdecode(name), arguments[2] if event == "open" else 0)

    def _add_opened(self, given: str, flags: int) -> None:
        # The path is not resolved, since that would hide a link's being pointed elsewhere.
        path = os.path.abspath(given)  # noqa: PTH100
        if f"{os.sep}__pycache__{os.sep}" in path:
            if flags & _WRITING or not path.endswith(".pyc"):
                return
            path = source_from_cache(path)
        if package := _installed_package_of(path):
            self.add("package", package)
        elif is_users_file(path) and self._temporary.isdisjoint(
            [path, *map(str, Path(path).parents)]
        ):
            if flags & _WRITING:
                self.add("prepared" if heartbeat.phase is Phase.BUILD else "saved", path)
            if not flags & (os.O_WRONLY | os.O_TRUNC):
                self.add("read", path, not given.startswith(os.sep))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """Log a failed import. As the last finder, this is asked only for what no other finds."""
        frame = sys._getframe(1)
        while frame.f_back and "importlib" in frame.f_code.co_filename:
            frame = frame.f_back
        if not is_users_file(frame.f_code.co_filename):
            return
        self.add("failed import", name)
        # Creating any of these files would make the import succeed.
        for folder in sys.path if path is None else path:
            stem = Path(folder, name.rpartition(".")[2]).absolute()
            for candidate in filter(is_users_file, (f"{stem}.py", f"{stem}/__init__.py")):
                self.add("read", candidate)


def watch_file_access(descriptor: int) -> None:
    """Log every access in this process from now on, to the open file `descriptor`."""
    log, look_up = _AccessLog(descriptor), plgd.__getattr__

    def look_up_and_log(name: str) -> Any:
        # Code that calls plgd's own problems or solvers depends on them as on any package.
        if name in ("make_problem", "minimize", "scipy_method", "theory"):
            log.add("package", "plgd")
        return look_up(name)

    log.add("worker started", "", stamp=(0, time.time_ns() - _FILE_TIME_LAG_NS))
    plgd.__getattr__ = look_up_and_log
    sys.meta_path.append(log)
    sys.addaudithook(log.audit_hook)
