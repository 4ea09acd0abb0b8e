"""The `plgd` command. Each subcommand imports what it needs when it runs, and no more."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from plgd._cli.parser import build_parser
from plgd._core.process import exit_code_of, use_one_blas_thread


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The arguments of `run` are Snakemake's, so they are handed on unparsed.
    if words[:1] == ["run"] and words[1:] not in (["-h"], ["--help"]):
        arguments = Namespace(handler="launch:run", snakemake=words[1:])
    else:
        arguments = build_parser().parse_args(words)
        use_one_blas_thread()
    module, function = arguments.handler.split(":")
    return exit_code_of(lambda: getattr(import_module(f"plgd._cli.{module}"), function)(arguments))
