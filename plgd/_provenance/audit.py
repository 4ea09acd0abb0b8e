"""Logs the files, folders and packages that a user's code touches, so that a change reruns it.

Each `Access` is written at once, as a line, so that a crash loses none. Every Python process that
the code starts runs this file too, so it imports only what is quick to load, and none of plgd.
"""

from __future__ import annotations

import os
import sys
import time
from _thread import get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

# The names in a folder that match a pattern are watched as a file of this name in that folder.
LISTING = "the names like "
_LOG_VARIABLE = "PLGD_ACCESS_LOG"
_PACKAGE = os.path.dirname(os.path.dirname(__file__))
# O_RDWR is left out, because `np.memmap` opens a file so even to read it.
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_SYSTEM_FOLDERS = (
    *("<", "/dev/", "/proc/", "/sys/", "/etc/", "/run/", "/usr/lib", "/usr/share/", "/usr/bin/"),
    *("/bin/", f"{os.path.dirname(os.__file__)}/", f"{sys.prefix}/bin/python", f"{_PACKAGE}/"),
)
# A file's modification time can lag this far behind the clock.
_FILE_TIME_LAG_NS = 50_000_000
# The innermost of plgd's files on the stack shows which part of a run has opened a file.
_ADAPTERS = {
    f"{_PACKAGE}/_usercode/solver.py": "solver",
    f"{_PACKAGE}/_usercode/noise.py": "noise",
    f"{_PACKAGE}/_usercode/problem.py": "problem",
    f"{_PACKAGE}/_problems/functions.py": "problem",
    f"{_PACKAGE}/_run/extra_columns.py": "problem",
    f"{_PACKAGE}/_usercode/modules.py": "",
}
_COMPILE_CACHE = f"{_PACKAGE}/_native/cache.py"  # What it opens is no input of a user's code.
# These read a Python file as code: to import it, to quote it in a warning, and to load it for plgd.
_READERS_OF_CODE = ("exec_module", "updatecache", "load_source")
# Where each event that starts a program has its command.
_COMMANDS = {"subprocess.Popen": 1, "os.system": 0, "os.exec": 1, "os.posix_spawn": 1}


def _installed_package_of(path: str) -> str | None:
    for folder in ("/site-packages/", "/dist-packages/"):
        if folder in path:
            return path.rpartition(folder)[2].partition("/")[0].partition(".")[0]
    return None


def is_users_file(path: str) -> bool:
    return _installed_package_of(path) is None and not path.startswith(_SYSTEM_FOLDERS)


def stamp_of(path: str) -> list[int]:
    """Return a file's size and time, or [] if it is not there. For a listing, return a hash."""
    folder, name = os.path.split(path)
    if name.startswith(LISTING):
        import glob
        import hashlib

        pattern, results = (
            name.removeprefix(LISTING).replace("\\", "/"),
            {os.path.abspath("results")},
        )
        found = glob.glob(pattern, root_dir=folder, recursive=True)
        # Running a study adds to these folders, which must not make it stale.
        found = [own for own in found if "__pycache__" not in own]
        if not is_within(folder, results):
            found = [own for own in found if not is_within(f"{folder}/{own}", results)]
        return [int(hashlib.sha256(ascii(sorted(found)).encode()).hexdigest()[:15], 16), 0]
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return []
    return [status.st_size, status.st_mtime_ns]


def _callers() -> Iterator[Any]:
    frame: Any = sys._getframe()
    while frame := frame.f_back:
        if frame.f_code.co_filename != __file__:
            yield frame.f_code


class _AccessLog:
    def __init__(self, log: str) -> None:
        self._log, self._busy_threads = log, set[int]()
        self._seen: set[Any] = set()
        # The files and folders that are made for this worker, or follow from the data files.
        self._temporary = {os.path.dirname(log), os.environ.get("PLGD_DATA_CACHE")}
        sys.meta_path.append(self)
        sys.addaudithook(self._on_event)

    def add(self, kind: str, name: str, relative: bool = False, stamp: Any = ()) -> None:
        """Log an access once. A file that is read is logged again whenever it has changed."""
        part = ""
        if kind in ("read", "imported"):
            files = (code.co_filename for code in _callers())
            stamp, part = stamp_of(name), next((_ADAPTERS[f] for f in files if f in _ADAPTERS), "")
        if (access := (kind, name, relative, tuple(stamp), part)) not in self._seen:
            self._seen.add(access)
            with open(self._log, "ab", buffering=0) as log:
                log.write(f"{access!a}\n".encode())

    def _on_event(self, event: str, arguments: Any) -> None:
        if (handler := _HANDLERS.get(event)) and get_ident() not in self._busy_threads:
            self._busy_threads.add(get_ident())  # Its own work raises events too.
            try:
                if not any(code.co_filename == _COMPILE_CACHE for code in _callers()):
                    handler(self, event, arguments)
            except (OSError, ValueError, TypeError):  # It was given no path, but a descriptor.
                pass
            finally:
                self._busy_threads.discard(get_ident())

    def _on_temporary(self, event: str, arguments: Any) -> None:
        self._temporary.add(path := os.path.abspath(os.fsdecode(arguments[0])))
        self.add("temporary", path)

    def _on_open(self, event: str, arguments: Any) -> None:
        # An import event names a file only for an extension module, as its second argument.
        given = os.fsdecode(arguments[1] if event == "import" else arguments[0])
        self._add_opened(given, arguments[2] if event == "open" else 0)

    def _on_command(self, event: str, arguments: Any) -> None:
        """Log each word that names a file, such as the program and its script."""
        import re
        import shutil

        command = arguments[_COMMANDS[event]]
        texts = list(map(os.fsdecode, command if isinstance(command, (list, tuple)) else [command]))
        words = re.findall(r"""[^\s;|&<>()='"]+""", re.sub(r">\s*\S+", "", " ".join(texts)))
        folder = os.fsdecode(arguments[2] or "") if event == "subprocess.Popen" else ""
        programs = filter(None, map(shutil.which, [*texts[:1], *words[:3]]))
        for path in (*programs, *(os.path.join(folder, word) for word in (*texts, *words))):
            if os.path.isfile(path):
                self._add_opened(path, 0)

    def _on_listing(self, event: str, arguments: Any) -> None:
        if event.startswith("os."):
            # A glob has its own event, and an import lists each folder that it searches.
            is_glob = any(code.co_name in ("glob", "rglob", "_iglob") for code in _callers())
            if is_glob or any(
                name in next(_callers()).co_filename for name in ("importlib", "/glob.py")
            ):
                return
            given, pattern = arguments[0] or ".", "*"
        elif event == "glob.glob/2":
            given, pattern = arguments[2] or ".", os.fsdecode(arguments[0])
        else:
            given, pattern = arguments[0], "**/" * event.endswith("rglob") + str(arguments[1])
        given, names = os.fsdecode(given), pattern.split("/")
        while len(names) > 1 and not {*"*?["} & {*names[0]}:
            given = os.path.join(given, names.pop(0) or "/")
        if _installed_package_of(f"{os.path.abspath(given)}/") is None:
            self._add_opened(os.path.join(given, LISTING + "\\".join(names)), 0)

    def _on_unpickling(self, event: str, arguments: Any) -> None:
        """A pickle can reach a class that no code names, so all of that file counts."""
        members = getattr(sys.modules.get(arguments[0]), "__dict__", {})
        if isinstance(members.get(arguments[1]), type):
            self._add_opened(members.get("__file__", "/dev/null"), 0)

    def _add_opened(self, given: str, flags: int) -> None:
        # The path is not resolved, since that would hide a link's being pointed elsewhere.
        path = os.path.abspath(given)
        if "/__pycache__/" in path:
            if flags & _WRITING or not path.endswith(".pyc"):
                return
            folder, _, name = path.rpartition("/__pycache__/")
            path = f"{folder}/{name.partition('.')[0]}.py"
        if package := _installed_package_of(path):
            self.add("package", package)
        elif is_users_file(path) and not is_within(path, self._temporary):
            names = [code.co_name for code in _callers()]
            if flags & _WRITING:
                is_set_up = {"load_all", "_build"} & {*names} and not flags & os.O_APPEND
                self.add("prepared" if is_set_up else "saved", path)
            if not flags & (os.O_WRONLY | os.O_TRUNC):
                is_code = path.endswith(".py") and {*names[:4]}.intersection(_READERS_OF_CODE)
                self.add("imported" if is_code else "read", path, not given.startswith("/"))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """Log a failed import. As the last finder, this is asked only for what no other finds."""
        files = (code.co_filename for code in _callers())
        if not is_users_file(next((file for file in files if "importlib" not in file), "<")):
            return
        self.add("failed import", name)
        # Creating any of these files would make the import succeed.
        for folder in sys.path if path is None else path:
            stem = os.path.abspath(os.path.join(folder, name.rpartition(".")[2]))
            for candidate in filter(is_users_file, (f"{stem}.py", f"{stem}/__init__.py")):
                self.add("read", candidate)


_HANDLERS = {
    "pickle.find_class": _AccessLog._on_unpickling,
    **dict.fromkeys(("open", "import", "ctypes.dlopen", "sqlite3.connect"), _AccessLog._on_open),
    **dict.fromkeys(("tempfile.mkdtemp", "tempfile.mkstemp"), _AccessLog._on_temporary),
    **dict.fromkeys(_COMMANDS, _AccessLog._on_command),
    **dict.fromkeys(("os.listdir", "os.scandir", "glob.glob/2"), _AccessLog._on_listing),
    **dict.fromkeys(("pathlib.Path.glob", "pathlib.Path.rglob"), _AccessLog._on_listing),
}


def is_within(path: str, folders: set[Any]) -> bool:
    while path not in folders and path != (path := os.path.dirname(path)):
        pass
    return path in folders


def watch_as_child() -> None:
    _AccessLog(os.environ[_LOG_VARIABLE])


def watch_with_children(file: str) -> None:
    """Log every access from now on, in this process and in the Python processes that it starts."""
    plgd = sys.modules["plgd"]
    log, look_up = _AccessLog(file), plgd.__getattr__

    def look_up_and_log(name: str) -> Any:
        # Code that calls plgd's own problems or solvers depends on them as on any package.
        if name in ("make_problem", "minimize", "scipy_method", "theory"):
            log.add("package", "plgd")
        return look_up(name)

    log.add("started", "", stamp=(0, time.time_ns() - _FILE_TIME_LAG_NS))
    vars(plgd)["__getattr__"] = look_up_and_log
    search_path = filter(None, [f"{_PACKAGE}/_provenance/startup", os.environ.get("PYTHONPATH")])
    os.environ.update({_LOG_VARIABLE: file, "PYTHONPATH": os.pathsep.join(search_path)})
