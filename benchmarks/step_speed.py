"""A compiled `constant` step against plain NumPy's. Usage: python benchmarks/step_speed.py"""

import one_thread  # noqa: F401

# isort: split
import statistics
import time

import baseline
import numpy as np

from plgd._run.builder import RunBuilder
from plgd._spec.part import Part
from plgd._spec.spec import Spec, StoppingCriteria

STEPS, ROUNDS, DELTA = 5000, 15, 1e-4
PROBLEMS = [("quadratic", {}), ("logistic", {}), *(("trig", {"m": m}) for m in (8, 32, 128))]


def compiled_step(builder: RunBuilder) -> float:
    run = builder.build_run(seed=0, traced=False)
    run.start()
    return run.monitor.budget.seconds / run.monitor.budget.steps


def numpy_step(instance: baseline.Instance) -> float:
    gradient = baseline.noisy(instance.gradient, DELTA, np.random.default_rng(0))
    started = time.perf_counter()
    _, steps = baseline.constant(instance._replace(gradient=gradient), 0.0, STEPS)
    return (time.perf_counter() - started) / steps


def main() -> None:
    print(f"{'problem':<18}{'NumPy, µs':>10}{'compiled':>10}{'ratio':>8}")
    ratios = []
    for name, parameters in PROBLEMS:
        # Neither side may stop early, so both take the same number of steps.
        solver = Part("solver", "constant", parameters={"stop_factor": 0.0})
        noise = Part("noise", "sphere", parameters={"delta": DELTA})
        problem = Part("problem", name, parameters=parameters)
        builder = RunBuilder(Spec(problem, noise, solver, StoppingCriteria(max_steps=STEPS)))
        instance = baseline.instance(name, **parameters)
        # In turns, so that a busy moment slows both.
        rounds = [(numpy_step(instance), compiled_step(builder)) for _ in range(ROUNDS)]
        plain, compiled = (1e6 * statistics.median(times) for times in zip(*rounds, strict=True))
        ratios.append(plain / compiled)
        label = " ".join([name, *(f"{k}={v}" for k, v in parameters.items())])
        print(f"{label:<18}{plain:>10.1f}{compiled:>10.2f}{ratios[-1]:>8.2f}")
    print(f"least {min(ratios):.2f} (target 4), mean {statistics.geometric_mean(ratios):.1f} (5)")


if __name__ == "__main__":
    main()
