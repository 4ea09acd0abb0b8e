"""The errors that bad input raises, and the hints in their messages."""

import difflib
from collections.abc import Iterable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec


class InputError(ValueError):
    """Input that plgd cannot use. The message names the cause and, where it can, the remedy.

    It is a `ValueError`.

    Examples
    --------
    >>> import plgd
    >>> try:
    ...     plgd.make_problem("quadratic", mu=-1)
    ... except plgd.InputError as error:
    ...     print(error)
    mu must be above 0, not -1.0
    """


class MissingExtra(InputError):
    """A problem or solver needs an optional package that is not installed."""


def require_extra(extra: str, package: str, part: str) -> ModuleSpec:
    """Find an optional package without importing it, since an import can take seconds."""
    found = find_spec(package)
    if found is None:
        raise MissingExtra(f'{part} needs an extra: run pip install ".[{extra}]" in plgd\'s folder')
    return found


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `choices`, suggesting the nearest."""
    choices = list(choices)
    if not choices:
        return InputError(f"unknown {kind} {name!r}; it takes none")
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.0)[0]
    listed = ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    return InputError(
        f"unknown {kind} {name!r}; the nearest is {by_lower_case[nearest]!r} (choices: {listed})"
    )


def in_brief(error: BaseException) -> str:
    if type(error).__name__ == "BdbQuit":
        return (
            "a breakpoint cannot stop a study. Use plgd debug, which does one run in the foreground"
        )
    return f"{type(error).__name__}: {error}"[:500]
