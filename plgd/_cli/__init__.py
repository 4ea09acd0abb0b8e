"""The `plgd` command. Each subcommand imports what it needs when it runs, and no more."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from plgd._cli.parser import build_parser
from plgd._core.errors import InputError

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["run"]:
        arguments = Namespace(handler="launch:run", snakemake=words[1:])
    else:
        arguments = build_parser().parse_args(words)
    if "numpy" not in sys.modules and words[0] != "run":
        # One BLAS thread: times are comparable, and sums keep one order whatever the cores.
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        module, function = arguments.handler.split(":")
        code = getattr(import_module(f"plgd._cli.{module}"), function)(arguments)
        sys.stdout.flush()
        return code or 0
    except BrokenPipeError:  # as in `plgd list | head`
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
