"""`plgd list`."""

import textwrap
from argparse import Namespace

from plgd._core.parameters import REQUIRED, Parameter, parameters_of
from plgd._spec.part import BUILT_IN, BuiltIn
from plgd._spec.variation import Variation

_HEADINGS = {"problems": "problem", "noise": "noise", "solvers": "solver"}


def _default(declared: Parameter) -> str:
    if declared.supplied:
        return "supplied"
    if declared.default is REQUIRED:
        return "required"
    if isinstance(declared.default, float):
        return f"{declared.default:.4g}"
    return str(declared.default).lower() or "-"


def _print_parameters(cls: type) -> None:
    for key, declared in parameters_of(cls).items():
        print(f"    {key:<14} {_default(declared):<10} {declared.meaning}")


def run(arguments: Namespace) -> None:
    for heading, kind in _HEADINGS.items():
        if arguments.kind not in (None, heading):
            continue
        print(heading.upper())
        for name, cls in BUILT_IN[kind].items():
            summary = BuiltIn(kind, name).summary
            print(
                textwrap.fill(
                    f"{name}: {summary}", 100, initial_indent="\n  ", subsequent_indent="  "
                )
            )
            _print_parameters(cls)
        if kind == "problem":
            print("\n  Every problem also takes:")
            _print_parameters(Variation)
        print()
    if arguments.kind in (None, "solvers"):
        print("supplied: a study supplies the true value, unless the config gives one.")
