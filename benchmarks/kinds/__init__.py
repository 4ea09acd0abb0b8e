"""Kinds of problem on which minimisers often fail, each with an independent test of a good point.

A kind is a function from a seed to a `Case`. `python benchmarks/default_method.py` scores them.
"""

from kinds import errors, models, shapes
from kinds.case import Case, Kind, Score, score

KINDS: dict[str, Kind] = {
    name: kind
    for module in (shapes, errors, models)
    for name, kind in vars(module).items()
    if getattr(kind, "__module__", "") == module.__name__ and not name.startswith("_")
}

__all__ = ["KINDS", "Case", "Kind", "Score", "score"]
