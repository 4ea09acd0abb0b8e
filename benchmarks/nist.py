"""Minimisers on NIST's certified nonlinear regressions. Usage: python benchmarks/nist.py FOLDER

FOLDER holds the 27 .dat files of the nonlinear regression section of NIST's Statistical Reference
Datasets, which are not part of plgd. Each cell has the fits solved, the false successes, and the
geometric mean of the calls.
"""

import one_thread  # noqa: F401

# isort: split
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from asteval import Interpreter
from default_method import MOST_CALLS, ours, scipys
from kinds import Case, Score, score

MODES = ("exact", "none", "float32")
_FIRST_DATA_LINE = 60


class Fit(NamedTuple):
    name: str
    residuals: Callable[[np.ndarray], np.ndarray]  # It computes in the precision of its argument.
    starts: np.ndarray
    certified: float  # The least sum of squares.


def read(path: Path) -> Fit:
    text = path.read_text()
    lines = text.splitlines()
    left, model = re.search(r"Model:.*?(\S*y\]?)\s+=(.*?)\+\s+e\s*\n", text, re.S).groups()
    interpreter = Interpreter()
    formula = interpreter.parse(" ".join(model.translate(str.maketrans("[]", "()")).split()))
    rows = [line.split()[2:4] for line in lines if re.match(r"\s*b\d+ =", line)]
    y, *predictors = np.loadtxt(lines[_FIRST_DATA_LINE:]).T
    names = ["x"] if len(predictors) == 1 else ["x1", "x2"]
    y = np.log(y) if left.startswith("log") else y

    def residuals(b: np.ndarray) -> np.ndarray:
        dtype = b.real.dtype
        interpreter.symtable.update({f"b{i}": value for i, value in enumerate(b, 1)})
        interpreter.symtable.update(zip(names, np.array(predictors, dtype), strict=True))
        return interpreter.run(formula) - y.astype(dtype)

    certified = float(re.search(r"Residual Sum of Squares:\s*(\S+)", text)[1])
    return Fit(path.stem, residuals, np.array(rows, float).T, certified)


def case_of(fit: Fit, start: np.ndarray, mode: str, units: np.ndarray, is_solved: bool) -> Case:
    """A good point has the certified sum if `is_solved`, and else need only be a local minimum."""
    real, complex_ = (np.float32, np.complex64) if mode == "float32" else (float, complex)

    def fun(x: np.ndarray) -> float:
        return float(np.sum(fit.residuals((x * units).astype(real)) ** 2))

    def jac(x: np.ndarray) -> np.ndarray:
        b = x * units
        steps = 1e-12 * np.maximum(np.abs(b), 1e-12)
        slopes = [fit.residuals((b + 1j * s).astype(complex_)).imag for s in np.diag(steps)]
        return 2 * (slopes @ fit.residuals(b.astype(real))) / steps * units

    def is_good(x: np.ndarray) -> bool:
        value = np.sum(fit.residuals(x * units) ** 2)
        if value <= 1.001 * fit.certified or is_solved or not np.isfinite(value):
            return value <= 1.001 * fit.certified
        polished = scipy.optimize.least_squares(
            fit.residuals, x * units, x_scale="jac", max_nfev=30
        )
        return 2 * polished.cost >= 0.99 * value

    return Case(fun, None if mode == "none" else jac, start / units, is_good)


def cases(fits: list[Fit], mode: str, spread: float, is_solved: bool) -> Iterator[Case]:
    """The variables' units are drawn from 10^±spread."""
    rng = np.random.default_rng(0)
    for fit in fits:
        # These residuals are below the rounding of the model.
        if not fit.name.startswith("Lanczos" if mode == "float32" else "Lanczos1"):
            for start in fit.starts:
                units = 10 ** rng.uniform(-spread, spread, start.size)
                yield case_of(fit, start, mode, units, is_solved)


def nist_score(minimize: Callable[..., Any], fits: list[Fit], mode: str, spread: float) -> Score:
    results = []

    def remembered(*args: Any, **keywords: Any) -> Any:
        results.append(minimize(*args, **keywords))
        return results[-1]

    found = score(remembered, cases(fits, mode, spread, is_solved=True))
    with np.errstate(all="ignore"):
        judged = zip(results, cases(fits, mode, spread, is_solved=False), strict=True)
        false_successes = sum(r.success and not case.is_good(r.x) for r, case in judged)
    return found._replace(false_successes=false_successes)


def minuit(fun: Any, x0: np.ndarray, jac: Any, bounds: None) -> Any:
    from iminuit import Minuit

    fit = Minuit(fun, x0, grad=jac)
    fit.errordef, fit.tol = 1, 1e-6
    fit.migrad(MOST_CALLS)
    return scipy.optimize.OptimizeResult(x=np.array(fit.values), success=fit.valid)


def read_folder(folder: str) -> list[Fit]:
    return [read(path) for path in sorted(Path(folder).glob("*.dat"))] or sys.exit(__doc__)


def main(folder: str) -> None:
    fits = read_folder(folder)
    print("| gradient | runs | the default method | in random units | SciPy's BFGS | MINUIT |")
    print("|---|--:|--:|--:|--:|--:|")
    for mode in MODES:
        entrants = ((ours, 0), (ours, 4), (scipys, 0), (minuit, 0))
        scores = [nist_score(minimize, fits, mode, spread) for minimize, spread in entrants]
        cells = " | ".join(f"{s.good}, {s.false_successes}, {s.calls:,}" for s in scores)
        print(f"| {mode} | {scores[0].runs} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
