"""One line on the terminal that shows long work going on."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Self

_QUIET_SECONDS = 1.0
_CLEAR_LINE = "\r\x1b[K"


class Progress:
    def __init__(self, describe: Callable[[], str]) -> None:
        self.describe = describe
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _show(self) -> None:
        started = time.monotonic()
        if not sys.stderr.isatty() or self._done.wait(_QUIET_SECONDS):
            return
        while not self._done.is_set():
            line = f"{self.describe()} ({time.monotonic() - started:.0f} s)"
            print(_CLEAR_LINE + line, end="", file=sys.stderr, flush=True)
            self._done.wait(0.2)
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
