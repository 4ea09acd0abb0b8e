"""Times each of plgd's interfaces beside a plain program, at a usual size and at ten times that.

Usage: python benchmarks/speed [WORD ...], which runs the cases whose titles have any of the words.
It prints the figures in docs/speed.md. All of it takes about 25 minutes, and needs scikit-learn.
"""

import math
import statistics
import sys
import tempfile
from pathlib import Path

import analysis
import solving
import studies
from case import Case, cost_of

ROUNDS = 3


def row_of(case: Case, folder: Path) -> str:
    rounds = []
    # The sides take turns, so that a busy moment slows them alike.
    for _ in range(ROUNDS):
        case.prepare(folder)
        ours, plain = (cost_of(side, folder, case.is_wall_time) for side in (case.ours, case.plain))
        start_up = cost_of(case.start_up, folder).seconds if case.start_up else 0.0
        assert ours.f is None or math.isclose(ours.f, plain.f, rel_tol=1e-6), (ours.f, plain.f)
        rounds.append((ours.seconds - start_up, plain.seconds, ours.megabytes, plain.megabytes))
    ours, plain, our_mb, plain_mb = map(statistics.median, zip(*rounds, strict=True))
    cells = f"{ours:.3g}", f"{plain:.3g}", f"{ours / plain:.1f}", f"{our_mb:.0f}, {plain_mb:.0f}"
    return f"| {' | '.join([case.title, *cells])} |"


def main(words: list[str]) -> None:
    print("| task | plgd, s | plain, s | ratio | MB of each |\n|---|--:|--:|--:|--:|")
    for module in (studies, analysis, solving):
        with tempfile.TemporaryDirectory() as folder:
            for case in module.CASES:
                if not words or any(word in case.title for word in words):
                    print(row_of(case, Path(folder)), flush=True)


main(sys.argv[1:])
