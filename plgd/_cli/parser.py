"""The command's arguments."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import plgd


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="plgd", description="Gradient methods for inexact gradients.")
    parser.add_argument("--version", action="version", version=f"plgd {plgd.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    listing = _command(
        commands, "list", "listing:run", "show the problems, noise models and solvers"
    )
    listing.add_argument("kind", nargs="?", choices=("problems", "noise", "solvers"))
    _add_solve(
        _command(commands, "solve", "solve:run", "solve one problem, on your data if you like")
    )
    commands.add_parser("run", help="run Snakemake with a progress bar, and end with the findings")
    init = _command(commands, "init", "init:run", "write a study folder")
    init.add_argument("folder", type=Path)
    check = _command(commands, "check", "check:run", "check a config, and show its grid")
    check.add_argument("config", type=Path)
    _add_debug(
        _command(commands, "debug", "debug:run", "do one run of a study here, for a debugger")
    )
    report = _command(
        commands, "report", "studies:report", "remake a study's outputs from its traces"
    )
    report.add_argument("folder", type=Path, help="such as results/paper")
    compare = _command(commands, "compare", "studies:compare", "say what changed between studies")
    compare.add_argument("before", type=Path, help="a study's folder")
    compare.add_argument("after", type=Path, help="another, whose targets and weights are used")
    compare.add_argument("-o", "--output", type=Path, help="the page (default: AFTER/compare.html)")
    merge = _command(commands, "merge", "studies:merge", "join studies that were run apart")
    merge.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    merge.add_argument("-o", "--output", type=Path, required=True, help="a new folder")
    return parser


def _command(commands: Any, name: str, handler: str, summary: str) -> ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(handler=handler)
    return parser


def _add_debug(parser: ArgumentParser) -> None:
    parser.add_argument("config", type=Path)
    parser.add_argument(
        "--solver", default="", metavar="TEXT", help="part of its name, as plgd check shows it"
    )
    parser.add_argument(
        "--setting", default="", metavar="TEXT", help="part of the problem's or noise model's name"
    )
    parser.add_argument("--seed", type=int, help="(default: the study's first)")
    parser.add_argument("--pdb", action="store_true", help="open the debugger if the run raises")


def _add_solve(parser: ArgumentParser) -> None:
    parser.add_argument("problem", help="a name from `plgd list problems`")
    data = parser.add_argument_group("data, for logistic and least-squares")
    data.add_argument("--data", metavar="FILE", help="CSV, TSV, Parquet or LIBSVM; may be packed")
    data.add_argument(
        "--format", help="csv, tsv, whitespace, libsvm or parquet (default: guess from the content)"
    )
    data.add_argument("--label", metavar="COLUMN", help="the column to predict: a name or number")
    data.add_argument("--ignore", metavar="COLUMNS", help="columns to leave out, comma-separated")
    data.add_argument("--intercept", action="store_const", const=True, help="fit a constant too")
    data.add_argument("--l2", help="add l2·‖x‖²/2, leaving the intercept out")
    switch: dict[str, Any] = {"action": "store_const", "const": True}
    data.add_argument(
        "--scale", help="standardise the features; x is in the file's units", **switch
    )
    optional: dict[str, Any] = {"nargs": "?", "const": "true"}
    data.add_argument(
        "--header", metavar="true|false", help="the first row names the columns", **optional
    )
    data.add_argument(
        "--no-header", dest="header", action="store_const", const="false", help="it is data"
    )
    data.add_argument(
        "--encode",
        metavar="COLUMNS",
        help="use the levels of these, or of all text columns",
        **optional,
    )
    data.add_argument("--drop-missing", help="drop the rows that have a missing cell", **switch)
    data.add_argument("--decimal", choices=("point", "comma"), help="where 1,234 is ambiguous")
    data.add_argument("--encoding", help="where it is not detected")

    run = parser.add_argument_group("the run")
    pairs: dict[str, Any] = {"action": "append", "default": [], "metavar": "KEY=VALUE"}
    run.add_argument("--set", help="a parameter of the problem", **pairs)
    run.add_argument("--method", help="a name from `plgd list solvers` (default: adaptive-lbfgs)")
    run.add_argument("--option", help="a parameter of the method", **pairs)
    run.add_argument("--noise", help="a name from `plgd list noise` (default: sphere)")
    run.add_argument("--delta", help="Δ, the size of the gradient's error (default: 0)")
    run.add_argument("--noise-set", help="another parameter of the noise model", **pairs)
    run.add_argument("--seed", type=int, default=0, help="of the noise (default: 0)")
    run.add_argument("--max-steps", help="(default: 20000)")
    run.add_argument("--max-calls", help="values plus gradients (default: no limit)")
    run.add_argument("--max-seconds", help="(default: 600)")
    run.add_argument("--gtol", help="stop when the gradient's norm is at most this")

    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result as JSON")
    output.add_argument("--trace", type=Path, metavar="FILE", help="save the trace, as Parquet")
