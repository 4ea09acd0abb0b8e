"""What the `plgd` command and the pipeline's jobs do as processes."""

import os
import sys
from collections.abc import Callable

from plgd._core.errors import InputError

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def use_one_blas_thread() -> None:
    """This keeps times comparable, and sums in one order whatever the number of cores."""
    if "numpy" not in sys.modules:  # Once it is loaded, the variables have no effect.
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def exit_code_of(program: Callable[[], int | None]) -> int:
    """Run a program. An error that is no bug of ours gets one line, and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = program()
        sys.stdout.flush()
        return code or 0
    except BrokenPipeError:  # This happens in `plgd list | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except InputError as error:
        print(f"plgd: {error}", file=sys.stderr)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"plgd: {place}{error.strerror or error}", file=sys.stderr)
    except MemoryError:
        print("plgd: out of memory; use a smaller problem, or a larger machine", file=sys.stderr)
    except KeyboardInterrupt:
        print("plgd: interrupted", file=sys.stderr)
        return 130
    return 2
