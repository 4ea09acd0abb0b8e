"""The command's arguments."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import plgd

_RUN_USAGE = "plgd run --cores N [--configfile FILE] [other arguments of snakemake]"
_CONFIG = "the study's YAML file"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="plgd",
        description="Benchmark gradient methods whose gradient is inexact.",
        epilog="To begin, run `plgd init my-study` and read my-study/docs/tutorial.md.",
    )
    parser.add_argument("--version", action="version", version=f"plgd {plgd.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, more: str, **rest: Any) -> ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}. {more}"
        added = commands.add_parser(name, help=summary, description=description, **rest)
        added.set_defaults(handler=handler)
        return added

    command(
        "init",
        "init:run",
        "create a folder to run studies in",
        "It gets a Snakefile, example configs and the manual. No existing file is changed.",
    ).add_argument("folder", type=Path, help="the folder, which is created if need be")
    command(
        "list",
        "listing:run",
        "show the built-in problems, noise models and solvers",
        "Each parameter is shown with its default and its meaning.",
    ).add_argument(
        "kind", nargs="?", choices=("problems", "noise", "solvers"), help="show only these"
    )
    command(
        "check",
        "check:run",
        "check a config, and list what it would run",
        "Each line has a problem, a noise model, a solver, the seeds and the budgets.",
    ).add_argument("config", type=Path, help=_CONFIG)
    command(
        "run",
        "launch:run",
        "run a study, and print its findings",
        "This starts Snakemake with a progress bar, and passes all arguments on to it; "
        "`snakemake --help` lists them. Without --configfile it runs the paper's study. "
        "Runs that are finished and up to date are not repeated.",
        usage=_RUN_USAGE,
    )
    _add_debug(
        command(
            "debug",
            "debug:run",
            "do one run of a study in the foreground",
            "print and breakpoint() work in your own code there. Nothing is stored.",
        )
    )
    command(
        "report",
        "studies:report",
        "remake a study's tables, figures and report",
        "It solves nothing. For an unfinished study it shows the runs that have finished.",
    ).add_argument("folder", type=Path, help="the study's folder, such as results/paper")
    compare = command(
        "compare",
        "studies:compare",
        "say what got better or worse between two studies",
        "It compares each solver with itself, on the problems and seeds that both studies ran.",
    )
    compare.add_argument("before", type=Path, help="the earlier study's folder")
    compare.add_argument("after", type=Path, help="the later one, whose targets and cost are used")
    compare.add_argument(
        "-o", "--output", type=Path, help="the page to write (default: AFTER/compare.html)"
    )
    merge = command(
        "merge",
        "studies:merge",
        "join studies that were run separately",
        "It copies their runs into a new folder, and makes one report of them.",
    )
    merge.add_argument("folders", type=Path, nargs="+", metavar="FOLDER", help="a study's folder")
    merge.add_argument("-o", "--output", type=Path, required=True, help="the new folder")
    _add_solve(
        command(
            "solve",
            "solve:run",
            "solve one built-in problem, such as a regression on your data",
            "It exits with 0 on success, 1 if the run did not succeed, and 2 on bad input.",
        )
    )
    return parser


def _add_debug(parser: ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help=_CONFIG)
    parser.add_argument(
        "--solver",
        default="",
        metavar="TEXT",
        help="some words of the solver's name, as `plgd check` prints it",
    )
    parser.add_argument(
        "--setting",
        default="",
        metavar="TEXT",
        help="some words of the problem and the noise model",
    )
    parser.add_argument("--seed", type=int, help="the seed to run (default: the study's first)")
    parser.add_argument("--pdb", action="store_true", help="open the debugger if the run raises")


def _add_solve(parser: ArgumentParser) -> None:
    parser.add_argument("problem", help="a name from `plgd list problems`")
    data = parser.add_argument_group("data, for logistic and least-squares")
    data.add_argument(
        "--data", metavar="FILE", help="a CSV, TSV, Parquet or LIBSVM file, which may be compressed"
    )
    data.add_argument(
        "--format", help="csv, tsv, whitespace, libsvm or parquet (default: guess from the content)"
    )
    data.add_argument("--label", metavar="COLUMN", help="the column to predict: a name or number")
    data.add_argument("--ignore", metavar="COLUMNS", help="columns to leave out, comma-separated")
    data.add_argument("--intercept", action="store_const", const=True, help="fit a constant too")
    data.add_argument("--l2", help="add l2·‖x‖²/2, leaving the intercept out")
    data.add_argument("--l1", help="add l1·‖x‖₁, leaving the intercept out")
    switch: dict[str, Any] = {"action": "store_const", "const": True}
    data.add_argument(
        "--scale", help="standardise the features; x is in the file's units", **switch
    )
    optional: dict[str, Any] = {"nargs": "?", "const": "true"}
    data.add_argument(
        "--header", metavar="true|false", help="the first row names the columns", **optional
    )
    data.add_argument(
        "--no-header",
        dest="header",
        action="store_const",
        const="false",
        help="the first row is data",
    )
    data.add_argument(
        "--encode",
        metavar="COLUMNS",
        help="turn these columns, or all columns of text, into features of 0 and 1",
        **optional,
    )
    data.add_argument("--drop-missing", help="drop the rows that have a missing cell", **switch)
    data.add_argument("--not-missing", metavar="WORDS", help="levels such as NA, comma-separated")
    data.add_argument("--totals", choices=("drop", "keep"), help="for rows that look like totals")
    data.add_argument(
        "--case", choices=("ignore", "keep"), help="for levels that differ only in case"
    )
    data.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, if 1,234 is ambiguous"
    )
    data.add_argument("--encoding", help="the file's text encoding, if it is not detected")

    run = parser.add_argument_group("the run")
    pairs: dict[str, Any] = {"action": "append", "default": [], "metavar": "KEY=VALUE"}
    run.add_argument("--set", help="a parameter of the problem", **pairs)
    run.add_argument(
        "--method",
        help="a name from `plgd list solvers` (default: adaptive-lbfgs, or the lasso's own)",
    )
    run.add_argument("--option", help="a parameter of the method", **pairs)
    run.add_argument("--noise", help="a name from `plgd list noise` (default: sphere)")
    run.add_argument("--delta", help="Δ, the size of the gradient's error (default: 0)")
    run.add_argument("--noise-set", help="another parameter of the noise model", **pairs)
    run.add_argument("--seed", type=int, default=0, help="the seed of the noise (default: 0)")
    run.add_argument("--max-steps", help="the budget of steps (default: 20000)")
    run.add_argument("--max-calls", help="the budget of values plus gradients (default: none)")
    run.add_argument("--max-seconds", help="the budget of time (default: 600)")
    run.add_argument("--gtol", help="stop when the gradient's norm is at most this")

    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result as JSON")
    output.add_argument(
        "--trace", type=Path, metavar="FILE", help="save a row for each step, as Parquet"
    )
