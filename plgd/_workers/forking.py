"""What a worker process does to be forked: it must share nothing with its children but memory."""

import atexit
import gc
import io
import os
import random
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import psutil

from plgd._provenance.audit import is_users_file

# Its input, its pipe to the job, and the one with which psutil counts them.
_OWN_DESCRIPTORS = 3
_open_files: list[Any] = []
_positions: dict[int, int] = {}  # By descriptor.
_unseeded_generators: list[None] = []


def notice_unseeded_generators() -> None:
    """Each fork would repeat the draws of a generator that a user's code made without a seed."""

    def noticing(function: Callable[..., Any], is_seeded: Callable[..., bool]) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
            asker = next((f for f in files if "importlib" in f or is_users_file(f)), "importlib")
            if not is_seeded(*arguments, **keywords) and "importlib" not in asker:
                _unseeded_generators.append(None)
            return function(*arguments, **keywords)

        return call

    module: Any = np.random.bit_generator
    module.randbits = noticing(module.randbits, lambda _: False)
    random.Random.seed = noticing(random.Random.seed, lambda _, a=None, *__, **___: a is not None)  # type: ignore[method-assign]


def is_safe(may_draw: bool) -> bool:
    """Return whether each fork of this process will be as good as a new one that did the same.

    `may_draw` says whether what it has set up may draw random numbers later.
    """
    process = psutil.Process()
    files = process.open_files()
    _positions.update({file.fd: file.position for file in files})
    has_pipe_or_socket = process.num_fds() - len(files) > _OWN_DESCRIPTORS
    shares = process.num_threads() > 1 or process.children() or has_pipe_or_socket
    repeats, _unseeded_generators[:] = may_draw and bool(_unseeded_generators), []
    return not (shares or repeats)


def fork() -> int:
    _flush_files()  # Or each child would write what is still buffered.
    gc.freeze()  # A collection in the child would copy all of this memory.
    if not (pid := os.fork()):
        atexit._clear()  # They are the parent's, and may delete its temporary files.
        for descriptor, position in _positions.items():  # All forks share each open file's.
            with suppress(OSError):
                os.lseek(descriptor, position, os.SEEK_SET)
    return pid


def end() -> None:
    """End a process as Python would, but without the time that freeing its objects takes."""
    atexit._run_exitfuncs()
    _flush_files()
    with suppress(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)  # This is a quick way to see that there are no children.
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
    os._exit(0)


def _flush_files() -> None:
    kinds = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
    _open_files.extend(own for own in gc.get_objects() if type(own) in kinds)
    for file in _open_files:
        with suppress(OSError, ValueError):
            file.flush()
