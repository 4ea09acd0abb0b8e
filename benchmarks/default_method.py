"""The default method beside its peers: the tables of docs/default-method.md.

    python benchmarks/default_method.py [paper] [cutest] [real] [exact] [held-out]

With no name it runs them all, in about 15 minutes. CUTEst needs the `cutest` extra. Calls are
values plus gradients, counted here and not by the solvers, as a geometric mean over all runs.
"""

import argparse
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean, geometric_mean

import default_method_cases as cases
import numpy as np
import scipy.optimize
from default_method_cases import Case
from default_method_peer import noise_tolerant_lbfgs
from numpy.linalg import norm

import plgd

NOISY = {"sphere": 1e-5, "bias": 1e-3}
OURS, SCIPY = "adaptive-lbfgs", "L-BFGS-B"


class Halt(Exception):
    """The budget is spent, or hindsight says stop."""


class Run:
    """One solver on one case: counts its calls, and keeps its last accepted point."""

    def __init__(self, case: Case) -> None:
        self.case, self.noisy_jac = case, case.make_jac()
        self.x, self.calls, self.success, self.level = case.x0, 0, False, math.nan

    def count(self) -> None:
        if self.calls >= self.case.max_calls:
            raise Halt
        self.calls += 1

    def fun(self, x: np.ndarray) -> float:
        self.count()
        return self.case.fun(x)

    def jac(self, x: np.ndarray) -> np.ndarray:
        self.count()
        return self.noisy_jac(x)

    def step(self, x: np.ndarray) -> None:
        self.x = x.copy()


def ours(run: Run, method: str = OURS, gtol: float = 0.0) -> None:
    options = {"gtol": gtol, "maxiter": run.case.max_calls}
    result = plgd.minimize(
        run.fun, run.case.x0, jac=run.jac, method=method, callback=run.step, options=options
    )
    run.x, run.success, run.level = result.x, result.success, result.noise_level


def lbfgsb(run: Run) -> None:
    result = scipy.optimize.minimize(
        run.fun, run.case.x0, jac=run.jac, method=SCIPY, callback=run.step
    )
    run.x, run.success = result.x, result.success


def hindsight(run: Run) -> None:
    """L-BFGS-B without its own stop rules, halted at the first iterate that has truly reached."""

    def look(x: np.ndarray) -> None:
        run.step(x)
        run.success = bool(norm(run.case.exact_jac(x)) <= 3 * run.case.delta)
        if run.success:
            raise Halt

    options = {"ftol": 0.0, "gtol": 0.0}
    scipy.optimize.minimize(
        run.fun, run.case.x0, jac=run.jac, method=SCIPY, callback=look, options=options
    )


def told_delta(run: Run) -> None:
    run.success = noise_tolerant_lbfgs(run.fun, run.jac, run.case.x0, run.case.delta, run.step)


Solver = Callable[[Run], None]
PEERS: dict[str, Solver] = {
    SCIPY: lbfgsb,
    "noise-tolerant L-BFGS, told Δ": told_delta,
    "L-BFGS-B, stopped by hindsight": hindsight,
}


@dataclass(frozen=True)
class Outcome:
    name: str
    calls: int
    success: bool
    reached: bool
    level_ratio: float


def attempt(solver: Solver, case: Case) -> Outcome:
    run = Run(case)
    with np.errstate(all="ignore"):
        with suppress(Halt):
            solver(run)
        truth = case.exact_jac(run.x)
        delta = norm(run.noisy_jac(run.x) - truth) if math.isnan(case.delta) else case.delta
        reached = bool(norm(truth) <= 3 * delta)
        return Outcome(case.name, run.calls, run.success, reached, np.divide(run.level, delta))


def compare(title: str, given: Iterable[Case], solvers: dict[str, Solver], base: str) -> None:
    chosen = list(given)
    results = {name: [attempt(solver, case) for case in chosen] for name, solver in solvers.items()}
    calls = {name: geometric_mean(o.calls for o in runs) for name, runs in results.items()}
    print(f"\n{title}: {len(chosen)} runs\n")
    print(f"| method | reached | success = reached | level within 3× | calls | over {base} |")
    print("|---|---|---|---|---|---|")
    for name, runs in results.items():
        estimates = not all(math.isnan(o.level_ratio) for o in runs)
        level = f"{fmean(1 / 3 <= o.level_ratio <= 3 for o in runs):.1%}" if estimates else ""
        print(
            f"| {name} | {fmean(o.reached for o in runs):.1%} "
            f"| {fmean(o.success == o.reached for o in runs):.1%} | {level} "
            f"| {calls[name]:.1f} | {calls[name] / calls[base]:.3f} |"
        )
    for o in results[OURS]:
        if not (o.reached and o.success):
            print(f"missed: {o.name}, reached {o.reached}, success {o.success}, {o.calls} calls")


def paper() -> None:
    solvers = {OURS: ours, "Algorithm 2": partial(ours, method="adaptive-l-delta"), **PEERS}
    compare("The paper's 21 settings", cases.paper(seeds=5), solvers, "Algorithm 2")


def cutest(names: list[str] = cases.LISTED, label: str = "listed", seeds: int = 3) -> None:
    chosen = cases.cutest(names, NOISY, seeds)
    compare(f"CUTEst, {label}, sphere noise and bias", chosen, {OURS: ours, **PEERS}, SCIPY)


def real() -> None:
    for title, chosen in (
        ("Coarse forward differences", cases.forward_differences()),
        ("float32 arithmetic", cases.low_precision(np.float32)),
        ("float16 arithmetic", cases.low_precision(np.float16)),
        ("An inner solve stopped early", cases.inner_solves()),
    ):
        compare(title, chosen, {OURS: ours, SCIPY: lbfgsb}, SCIPY)


def exact(names: list[str] = cases.LISTED, label: str = "listed") -> None:
    """Both solvers run to ‖∇f‖ ≤ 10⁻⁶‖∇f(x₀)‖, which stands in for 3Δ."""
    pairs = []
    for noisy in cases.cutest(names, {"sphere": 1e-6 / 3}, seeds=1):
        case = replace(noisy, make_jac=lambda noisy=noisy: noisy.exact_jac)
        pairs.append((attempt(partial(ours, gtol=3 * case.delta), case), attempt(hindsight, case)))
    ratio = geometric_mean(a.calls / b.calls for a, b in pairs if a.reached and b.reached)
    print(
        f"\nCUTEst, {label}, no noise: of {len(pairs)}, {OURS} solves "
        f"{sum(a.reached for a, _ in pairs)} and {SCIPY} {sum(b.reached for _, b in pairs)}. "
        f"Where both do, the ratio of calls is {ratio:.3f}."
    )


def held_out() -> None:
    cutest(cases.HELD_OUT, "held out", seeds=1)
    exact(cases.HELD_OUT, "held out")


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "paper": paper,
        "cutest": cutest,
        "real": real,
        "exact": exact,
        "held-out": held_out,
    }
    parser = argparse.ArgumentParser(description="The default method beside its peers.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}; choose from {', '.join(parts)}")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
