"""Fills the compile cache before a study's jobs start."""

from typing import Any

from plgd._core.contracts import Monitor, Noise, Objective, Observer, Oracle, Solver
from plgd._core.oracle import CountedOracle
from plgd._core.referee import Referee
from plgd._runs.recorder import Recorder, Remembering
from plgd._runs.spec import BUILT_IN

_ROLES = {"problem": Objective, "noise": Noise, "solver": Solver}
_LOOP: dict[Any, Any] = {
    Referee: Monitor,
    CountedOracle: Oracle,
    Remembering: Objective,
    Recorder: Observer,
}


def precompile(kind: str, name: str) -> None:
    """One built-in part, or with the kind "loop", what every run shares."""
    from plgd._native import compile_ahead

    for cls, role in (_LOOP if kind == "loop" else {BUILT_IN[kind][name]: _ROLES[kind]}).items():
        compile_ahead(cls, role)
