"""The default method and SciPy's on hard kinds of problem.

Usage: python benchmarks/default_method.py [KIND ...]

Each cell has the good points, the false successes, and the geometric mean of the calls.
"""

import one_thread  # noqa: F401

# isort: split
import sys
from functools import partial
from typing import Any

import scipy.optimize
from kinds import KINDS, Case, score

import plgd

MOST_CALLS = 20_000
ours = partial(plgd.minimize, options={"maxcalls": MOST_CALLS})


def scipys(*args: Any, bounds: Any, **keywords: Any) -> Any:
    """Run BFGS, or L-BFGS-B where there are bounds or many variables."""
    method = "L-BFGS-B" if bounds or args[1].size > 200 else "BFGS"
    return scipy.optimize.minimize(*args, method=method, bounds=bounds, **keywords)


def cases_of(name: str) -> list[Case]:
    """Return new cases, since a case's functions may hold a random stream or a warm start."""
    return [KINDS[name](seed) for seed in range(72 if name == "rotated_valley" else 12)]


def main(names: list[str]) -> None:
    print("| kind | runs | the default method | SciPy |\n|---|--:|--:|--:|")
    for name in names or KINDS:
        scores = [score(minimize, cases_of(name)) for minimize in (ours, scipys)]
        cells = " | ".join(f"{s.good}, {s.false_successes}, {s.calls:,}" for s in scores)
        print(f"| {name.replace('_', ' ')} | {scores[0].runs} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
