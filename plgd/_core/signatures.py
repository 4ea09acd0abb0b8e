"""Reads the signatures of users' functions."""

import inspect
import sys
from collections.abc import Callable
from typing import Any


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Annotations may name types that exist only for a type checker, so they are not evaluated."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)  # noqa: TID251
    return inspect.signature(function)  # noqa: TID251
