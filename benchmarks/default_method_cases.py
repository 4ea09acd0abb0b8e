"""The cases of default_method.py. Each knows the truth, which no solver is shown."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.optimize import rosen, rosen_der
from scipy.sparse.linalg import cg

import plgd

Function = Callable[[np.ndarray], Any]

LISTED = Path(__file__).with_name("cutest-problems.txt").read_text(encoding="utf-8").split()

# S2MPJ's other small unconstrained problems were dealt alternately, in alphabetical order, into
# one half to develop on and this half. Left out for speed: n > 20, and four with long data tables.
# Nothing was left out for being hard: INDEF is unbounded below.
HELD_OUT = """
ARGTRIGLS BOXBODLS BROWNBS BROYDNBDLS CHNROSNB CHWIRUT1LS CLIFF COOLHANSLS CUBE CYCLIC3LS
DENSCHNA DENSCHND DEVGLA1 DIXMAANA1 DIXMAANC DIXMAANE1 DIXMAANG DIXMAANI1 DIXMAANK DIXMAANM1
DIXMAANO DIXON3DQ EGGCRATE ERRINRSM FLETBV3M FLETCBV3 FLETCHCR GENHUMPS GULF HATFLDFL HEART8LS
HILBERTB HIMMELBCLS HIMMELBG INDEF INTEQNELS JUDGE KOWOSB LANCZOS1LS LANCZOS3LS LSC1LS MANCINO
MEYER3 MGH17LS MISRA1ALS MISRA1CLS MODBEALE NELSONLS NONCVXUN NONDQUAR OSBORNEB OSCIPATH
PALMER1D PALMER3C PALMER7C PENALTY2 QUARTC ROSZMAN1LS SBRYBND SENSORS SISSER2 SPIN2LS SSBRYBND
SSI THURBERLS TRIGON2 WATSON
""".split()  # noqa: SIM905


@dataclass(frozen=True)
class Case:
    name: str
    fun: Function
    exact_jac: Function
    x0: np.ndarray
    make_jac: Callable[[], Function]  # every solver meets the same stream of noise
    delta: float  # NaN where nobody injected the error
    max_calls: int


def _unit(rng: np.random.Generator, n: int) -> np.ndarray:
    draws = rng.standard_normal(n)
    return draws / norm(draws)


def _injected(
    name: str, problem: plgd.Problem, kind: str, delta: float, seed: int, max_calls: int
) -> Case:
    x0 = np.asarray(problem.x0)

    def make_jac() -> Function:
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        bias = _unit(rng, x0.size)
        return lambda x: problem.jac(x) + delta * (bias if kind == "bias" else _unit(rng, x.size))

    return Case(f"{name} {kind}", problem.fun, problem.jac, x0, make_jac, delta, max_calls)


def paper(seeds: int) -> Iterator[Case]:
    settings: list[tuple[str, dict[str, float], tuple[float, ...]]] = [
        *(("quadratic", {"mu": mu}, (1e-7, 1e-4, 0.1)) for mu in (0.01, 0.1, 0.9, 0.99)),
        ("logistic", {}, (1e-5, 1e-4, 1e-2)),
        *(("trig", {"m": m}, (1e-4, 0.1)) for m in (8, 32, 128)),
    ]
    for name, parameters, deltas in settings:
        problem = plgd.make_problem(name, **parameters)
        for delta in deltas:
            for seed in range(seeds):
                label = f"{name} {parameters} {delta}"
                yield _injected(label, problem, "sphere", delta, seed, 100_000)


@cache
def _cutest(name: str) -> plgd.Problem:
    """S2MPJ is slow, and solvers often meet at one point, so its answers are remembered."""
    problem = plgd.make_problem("cutest", id=name)
    fun = cache(lambda key: problem.fun(np.frombuffer(key).copy()))
    jac = cache(lambda key: problem.jac(np.frombuffer(key).copy()))
    return plgd.Problem(lambda x: fun(x.tobytes()), lambda x: jac(x.tobytes()).copy(), problem.x0)


def cutest(names: list[str], levels: dict[str, float], seeds: int) -> Iterator[Case]:
    """`levels` gives each kind of noise its Δ, as a share of ‖∇f(x₀)‖."""
    for name in names:
        problem = _cutest(name)
        first = float(norm(problem.jac(np.asarray(problem.x0))))
        for kind, level in levels.items():
            for seed in range(seeds):
                yield _injected(name, problem, kind, level * first, seed, 2000)


def _real(name: str, fun: Function, jac: Function, exact_jac: Function, x0: np.ndarray) -> Case:
    return Case(name, fun, exact_jac, x0, lambda: jac, np.nan, 5000)


def _models(dtype: type) -> Iterator[tuple[str, Function, Function, np.ndarray]]:
    """Least squares, logistic regression and Rosenbrock, with all arithmetic in `dtype`."""

    def within(function: Function) -> Function:
        return lambda x: np.asarray(function(x.astype(dtype)), dtype=float)[()]

    def regressions(n: int) -> Iterator[tuple[str, Function, Function]]:
        rng = np.random.default_rng(n)
        data = rng.standard_normal((3 * n, n)) * np.logspace(0, -1, n) / np.sqrt(n)
        A, b = data.astype(np.float16).astype(dtype), rng.integers(-3, 4, 3 * n).astype(dtype)
        yield "least squares", lambda x: ((A @ x - b) ** 2).sum() / 2, lambda x: (A @ x - b) @ A
        yield (
            "logistic",
            lambda x: np.logaddexp(0, -(A @ x)).sum() + x @ x / 16,
            lambda x: x / 8 - (1 / (1 + np.exp(A @ x))) @ A,
        )

    for n in (2, 5, 20, 50):
        for name, fun, jac in regressions(n):
            yield f"{name} {n}", within(fun), within(jac), np.ones(n)
    for n in (2, 5):
        yield f"Rosenbrock {n}", within(rosen), within(rosen_der), np.resize([-1.2, 1.0], n)


def low_precision(dtype: type) -> Iterator[Case]:
    for (name, fun, jac, x0), exact in zip(_models(dtype), _models(np.float64), strict=True):
        yield _real(name, fun, jac, exact[2], x0)


def forward_differences() -> Iterator[Case]:
    def differences(fun: Function, h: float) -> Function:
        return lambda x: (np.array([fun(x + step) for step in h * np.eye(x.size)]) - fun(x)) / h

    for name, fun, jac, x0 in _models(np.float64):
        for h in (1e-2, 1e-4):
            yield _real(f"{name}, h = {h}", fun, differences(fun, h), jac, x0)


def inner_solves() -> Iterator[Case]:
    """f(x) = ½‖A⁻¹x − b‖² + ‖x‖²/200, where conjugate gradients apply A⁻¹ and stop early."""

    def case(seed: int, rule: dict[str, float]) -> Case:
        rng = np.random.default_rng(seed)
        Q = np.linalg.qr(rng.standard_normal((30, 30)))[0]
        A, b = Q * np.logspace(0, 1.5, 30) @ Q.T, rng.standard_normal(30)
        inverse = np.linalg.inv(A)

        def solve(v: np.ndarray) -> np.ndarray:
            return cg(A, v, **rule)[0]

        return _real(
            f"seed {seed}, {rule}",
            lambda x: norm(solve(x) - b) ** 2 / 2 + x @ x / 200,
            lambda x: solve(solve(x) - b) + x / 100,
            lambda x: inverse @ (inverse @ x - b) + x / 100,
            np.ones(30),
        )

    for seed in range(4):
        for rule in ({"rtol": 1e-2}, {"rtol": 1e-4}, {"rtol": 0.0, "maxiter": 8}):
            yield case(seed, rule)
