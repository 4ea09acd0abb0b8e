"""What each part of the default method is worth.

Usage: python benchmarks/ablation.py NIST_FOLDER [PART ...]

Each row switches one part off, and runs the kinds of problem and NIST's fits in all three modes.
"""

import one_thread  # noqa: F401

# isort: split
import sys
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
from default_method import cases_of, ours
from kinds import KINDS, score
from nist import MODES, nist_score, read_folder

import plgd
from plgd._solvers.default.curvature import Curvature


def returning(value: Any) -> Any:
    return lambda *args, **keywords: value


# For each part, the names to replace within `plgd._solvers.default`, and their stand-in.
PARTS: dict[str, tuple[list[str], Any]] = {
    "nothing": ([], None),
    "measured first scales": (
        ["scales._curvature", "scales._curvatures_at_once"],
        lambda state, *rest: (np.ones(state.here.x.size) if len(rest) == 1 else 1.0, 0.0),
    ),
    "the fresh Hessian": (["confirmation.measure_curvature"], returning(Curvature(True))),
    "fitting the sizes": (["start._shrink_until_quadratic"], returning(False)),
    "probing weak variables": (["start._probe_weak_variables"], returning(None)),
    "stretching for clear slopes": (["curvature._stretch_for_clear_slopes"], returning(None)),
    "averaging": (["run.average_more", "confirmation.average_more"], returning(False)),
    "the test for a bias": (["bias.is_shown_by_values"], returning(False)),
    "steps without the bias": (["bias.take_unbiased_steps"], returning(None)),
    "plain steps": (["bias.take_plain_steps", "confirmation.take_plain_steps"], returning(False)),
    "the stall at short gains": (["descent.falls_short"], returning(False)),
    "the longer line for noise": (["noise._rougher_line"], returning(None)),
    "leaving saddles": (["confirmation.escapes_along"], returning(False)),
    "following valleys": (["confirmation.follows_valley"], returning(False)),
    "the test for a kink": (["confirmation.has_kink"], returning(False)),
}


def main(folder: str, chosen: list[str]) -> None:
    fits = read_folder(folder)
    print("| switched off | kinds: good | false | calls | NIST: solved | false | calls |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for part in chosen or PARTS:
        names, stand_in = PARTS[part]
        with ExitStack() as stack:
            for name in names:
                stack.enter_context(patch(f"plgd._solvers.default.{name}", stand_in))
            suites = (
                [score(ours, cases_of(name)) for name in KINDS],
                [nist_score(plgd.minimize, fits, mode, 0) for mode in MODES],
            )
        cells = [
            f"{sum(s.good for s in scores)} | {sum(s.false_successes for s in scores)} | "
            f"{np.exp(np.mean(np.log([s.calls for s in scores]))):.0f}"
            for scores in suites
        ]
        print(f"| {part} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
