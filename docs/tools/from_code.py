"""The reference pages that are written from the code: the API, the commands and the config."""

import argparse
import inspect
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from markdown_text import escaped, table
from numpydoc.docscrape import NumpyDocString

import plgd
from plgd._cli.parser import build_parser
from plgd._core.budget import UNLIMITED
from plgd._core.parameters import REQUIRED, Parameter, parameters_of
from plgd._read_study import Study
from plgd._spec.analysis_options import ANALYSIS_KEYS
from plgd._spec.figure_options import PLOT_KEYS, TABLE_KEYS
from plgd._spec.part import BUILT_IN, BuiltIn
from plgd._spec.spec import RunMode, StoppingCriteria
from plgd._spec.variation import Variation
from plgd._study.config import ENTRY_KEYS, SEEDS, STUDY_KEYS


def public_objects() -> dict[str, Any]:
    found = {f"plgd.{name}": getattr(plgd, name) for name in plgd.__all__ if name != "theory"}
    found |= {f"plgd.theory.{name}": getattr(plgd.theory, name) for name in plgd.theory.__all__}
    return dict(sorted(found.items(), key=lambda item: item[0].lower()))


def _prose(lines: list[str], indent: str = "") -> str:
    text = escaped("\n".join(lines).replace("``", "`"))
    return text.replace("\n", "\n" + indent).replace(f"\n{indent}\n", "\n\n")


def _signature(name: str, thing: Any) -> str:
    if isinstance(thing, type) and issubclass(thing, Exception):
        return name
    signature = inspect.signature(thing)
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    return name + str(inspect.Signature(bare))


def _described(name: str, thing: Any, heading: str) -> Iterator[str]:
    doc = NumpyDocString(inspect.getdoc(thing))
    yield f"{heading} {name}"
    yield f"`{_signature(name, thing)}`"
    yield from (_prose(doc[part]) for part in ("Summary", "Extended Summary") if doc[part])
    for section in ("Parameters", "Attributes", "Returns", "Raises"):
        if doc[section]:
            yield f"**{section}**"
            yield "\n".join(
                (f"- `{item.name}` ({item.type}): " if item.name else f"- `{item.type}`: ")
                + _prose(item.desc, "  ")
                for item in doc[section]
            ).replace(" (): ", ": ")
    if doc["Notes"]:
        yield _prose(doc["Notes"])
    if doc["Examples"]:
        yield "**Example**\n\n```pycon\n" + "\n".join(doc["Examples"]) + "\n```"


def api() -> str:
    parts = [text for item in public_objects().items() for text in _described(*item, "##")]
    members = {name: member for name, member in vars(Study).items() if not name.startswith("_")}
    methods = {name: member for name, member in members.items() if inspect.isfunction(member)}
    rows = [(f"`{n}`", _prose([m.__doc__])) for n, m in members.items() if n not in methods]
    parts += ["## Study", _prose([inspect.getdoc(Study)]), table(["attribute", "holds"], rows)]
    for name, method in methods.items():
        parts += _described(f"study.{name}", method, "###")
    return "\n\n".join(parts)


def commands() -> str:
    # argparse has no public way to list a parser's arguments.
    group = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    parts = []
    for name, parser in group.choices.items():
        rows, positional = [], []
        for action in parser._actions[1:]:  # The first is --help.
            value = "|".join(action.choices or ()) or action.metavar or action.dest.upper()
            if not action.option_strings:
                positional.append({"?": f"[{value}]", "+": f"{value} ..."}.get(action.nargs, value))
            words = [", ".join(action.option_strings), value if action.nargs != 0 else ""]
            rows.append((f"`{' '.join(words).strip()}`", escaped(action.help)))
        options = ["[options]"] if len(rows) > len(positional) else []
        usage = parser.usage or " ".join(["plgd", name, *positional, *options])
        parts += [f"## plgd {name}", f"`{usage}`", parser.description]
        parts += [table(["argument", "meaning"], rows)] if rows else []
    return "\n\n".join(parts)


def _default(declared: Parameter) -> str:
    value = declared.default
    if declared.supplied:
        return "supplied"
    if value is REQUIRED:
        return "required"
    is_out_of_range = value == 0 and (declared.at_least or 0) > 0
    if value in (None, "", (), math.inf, UNLIMITED) or is_out_of_range:
        return ""
    if isinstance(value, tuple):
        return "[" + ", ".join(f"{number:g}" for number in value) + "]"
    return re.sub(r"e-0", "e-", f"{value:.4g}") if isinstance(value, float) else str(value).lower()


def _keys(declared: Mapping[str, Parameter], heading: str = "key") -> str:
    assert all(p.meaning for p in declared.values()), f"one of {list(declared)} has no meaning"
    rows = [(f"`{key}`", _default(p), escaped(p.meaning)) for key, p in declared.items()]
    return table([heading, "default", "meaning"], rows)


def config_keys(level: str) -> str:
    inherited = (
        {"seeds": SEEDS}
        | parameters_of(StoppingCriteria)
        | parameters_of(RunMode)
        | parameters_of(Variation)
    )
    levels = {"study": STUDY_KEYS | ANALYSIS_KEYS, "experiment": inherited, "entry": ENTRY_KEYS}
    levels |= {"figure": PLOT_KEYS, "table": TABLE_KEYS}
    return _keys(levels[level])


def parameters(kind: str) -> str:
    parts = []
    for name, cls in BUILT_IN[kind].items():
        parts += [f"### {name}", escaped(BuiltIn(kind, name).summary)]
        parts += [_keys(parameters_of(cls), "parameter")]
    return "\n\n".join(parts)
