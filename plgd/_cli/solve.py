"""`plgd solve`: one run, as plain Python, so that it starts at once."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from plgd._cli.progress import Progress
from plgd._core.errors import InputError
from plgd._core.parameters import checked_values, parameters_of
from plgd._core.status import Status
from plgd._minimize.messages import UNBOUNDED_CODE
from plgd._minimize.options import check_takes_bounds, solver_name
from plgd._minimize.result import result_of
from plgd._provenance.files import file_state
from plgd._provenance.origin import fingerprint, origin_of
from plgd._run.builder import Run, RunBuilder
from plgd._run.outcome import outcome_of
from plgd._spec.part import NO_NOISE, Part
from plgd._spec.spec import RunMode, Spec, StoppingCriteria
from plgd._store.formats import to_json
from plgd._store.records import Batch, Origin
from plgd._store.trace import footer_head, open_trace, write_trace

_DATA_FLAGS = (
    *("data", "label", "ignore", "intercept", "l2", "scale", "header", "encode", "drop_missing"),
    *("not_missing", "totals", "case", "decimal", "encoding", "format", "l1"),
)
_BUDGET_FLAGS = {
    "maxiter": "--max-steps",
    "maxcalls or maxfun": "--max-calls",
    "maxtime": "--max-seconds",
}
_MOST_PRINTED = 30
# A lasso's own method needs the exact data, so under noise FISTA takes its place. Near a sparse
# solution the curvature is far below L, and a search finds that.
_FOR_A_PENALTY = {"L": "0", "restart": "true"}
_LASSO_METHOD = Part("solver", "proximal-newton")
_GAP = " A duality gap shows that f is within {:.2g} of its least value."
_LASSO_MESSAGES = {
    Status.CONVERGED: "Reached the minimum.",
    Status.LINE_SEARCH_FAILED: "Rounding ended the steps before the point was shown to be the "
    "minimum. Some columns may be nearly dependent; a larger --l1, --l2 or --intercept can help.",
}


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {
        name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None
    }


def _pairs(texts: list[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{text!r} must have the form KEY=VALUE")
    return dict(text.split("=", 1) for text in texts)


def _spec(arguments: Namespace) -> Spec:
    problem, noise = Part("problem", arguments.problem), Part("noise", arguments.noise or "sphere")
    if arguments.data is not None and "data" not in problem.definition.parameters:
        raise InputError(f"{problem.name} takes no data file; logistic and least-squares do")
    if arguments.data == "":
        raise InputError("--data is empty; name a file")
    exact = not arguments.noise and "delta_share" not in _pairs(arguments.noise_set)
    level = _given(arguments, "delta") or ({"delta": 0.0} if exact else {})
    budgets = _given(arguments, "max_steps", "max_calls", "max_seconds", "gtol")
    # With no noise, a feature that no row has keeps the coefficient 0, and need not be held.
    compact = {"compact": True} if arguments.data and level == {"delta": 0.0} else {}
    given = compact | _pairs(arguments.set) | _given(arguments, *_DATA_FLAGS)
    problem = problem.with_parameters(given)
    method, options = solver_name(arguments.method), _pairs(arguments.option)
    if problem.sets_penalty and arguments.method is None:
        method, options = "fista", _FOR_A_PENALTY | options
    return Spec(
        problem,
        noise.with_parameters(level | _pairs(arguments.noise_set)),
        Part("solver", method).with_parameters(options),
        StoppingCriteria.stated(**checked_values(parameters_of(StoppingCriteria), budgets)),
        RunMode(compiled=False),
    )


def _leaves_the_method_open(arguments: Namespace, spec: Spec) -> bool:
    """Return whether nothing asks for a method that works through the oracle."""
    asks = arguments.method or arguments.option or arguments.gtol or spec.problem.variation
    return spec.noise == NO_NOISE and not asks


def _check_replaceable(path: Path) -> None:
    if path.exists():
        try:
            with open_trace(path):
                pass
        except InputError:
            raise InputError(
                f"{path} exists and is not a trace; give --trace another name"
            ) from None


def run(arguments: Namespace) -> int:
    spec = _spec(arguments)
    if arguments.trace:
        _check_replaceable(arguments.trace)
    with Progress(lambda: f"preparing {spec.problem.name}") as progress:
        builder = RunBuilder(spec)
        if builder.instance.properties.box:
            check_takes_bounds(spec.solver.name)
        if builder.unknown_constants:
            name = builder.unknown_constants[0]
            raise InputError(f"{spec.solver.name} must be given {name}: add --option {name}=VALUE")
        if obstacle := builder.obstacle():
            raise InputError(obstacle)
        # A problem with a warning has no minimiser, so no step is taken.
        budget = (
            builder.new_budget({"max_steps": 0}) if builder.instance.properties.warning else None
        )
        single = builder.build_run(arguments.seed, bool(arguments.trace), budget)
        monitor, problem, setup = single.monitor, builder.instance.properties, builder.setup()
        progress.describe = lambda: f"step {monitor.budget.steps:,}, ‖g‖ = {monitor.g_norm:.3g}"
        stored = spec
        if problem.l1 is not None and _leaves_the_method_open(arguments, spec):
            from plgd._problems.lasso import LassoSolver

            single = replace(single, solver=LassoSolver(problem.row_loss, problem.l1))
            progress.describe = lambda: f"step {monitor.budget.steps:,}, f = {monitor.f:.8g}"
            stored = replace(spec, solver=_LASSO_METHOD)
            setup = replace(setup, info=replace(setup.info, options={}))
        single.start()

    outcomes = [outcome_of(single)] if arguments.trace else []
    result = _result(builder, single, whole=arguments.json)
    print(to_json(result) if arguments.json else _as_text(result))
    if arguments.trace:
        batch = Batch(stored, [arguments.seed], fingerprint(spec))
        data = {name: file_state(name) for name in filter(None, [spec.problem.input_file])}
        head = footer_head(batch, setup, origin_of(spec, Origin(data)))
        write_trace(
            arguments.trace, head, outcomes, monitor.budget.seconds, list(outcomes[0].extra_columns)
        )
    return 0 if result["success"] else 1


def _result(builder: RunBuilder, single: Run, whole: bool) -> dict[str, Any]:
    """Return `minimize`'s result, but with the exact f, and with x in the problem's own units."""
    monitor, case = single.monitor, single.case
    truth, units, start = case.truth, case.units, case.start
    status = Status(monitor.budget.status)
    with np.errstate(all="ignore"):
        monitor.f = truth.value(monitor.x)
        first = start, truth.value(start), truth.gradient(start)
        name, constraint = builder.spec.solver.name, case.box or case.penalty
        result = result_of(
            name, single.solver, monitor, first, truth.value, truth.gradient, constraint
        )
    if lasso := getattr(single.solver, "last", None):
        message = _LASSO_MESSAGES.get(status, result.message) + _GAP.format(lasso.gap)
        result.update(fun=lasso.f, gap_estimate=lasso.gap, message=message)
    if builder.instance.properties.warning:
        result.update(
            success=False, status=UNBOUNDED_CODE, message=builder.instance.properties.warning
        )
    for option, flag in _BUDGET_FLAGS.items():
        result.message = result.message.replace(f"{option}, or start again from x", flag)
    if case.metrics:
        result.metrics = {name: float(metric(monitor.x)) for name, metric in case.metrics.items()}
    if units is not None:
        result.update(x=result.x * units, jac=result.jac / units)
    if dataset := builder.instance.properties.dataset:
        result.x, result.jac = (
            dataset.coefficients(result.x),
            dataset.gradient_in_coefficients(result.jac),
        )
    return dict(result) | {
        "rows": len(dataset.labels) if dataset else None,
        "features": dataset.all_names(None if whole else _MOST_PRINTED) if dataset else None,
        "notes": dataset.notes if dataset else [],
    }


def _as_text(result: dict[str, Any]) -> str:
    x = result["x"]
    lines = [result["message"], ""]
    if result["rows"]:
        lines.append(f"data   {result['rows']:,} rows, {x.size:,} features")
    lines += [f"note   {note}" for note in result["notes"]]
    if result["status"] == UNBOUNDED_CODE and not result["nit"]:
        return "\n".join(lines)
    lines.append(f"f      {result['fun']:.12g}")
    lines += [f"{name} {value:.6g}" for name, value in result.get("metrics", {}).items()]
    lines.append(
        f"work   {result['nit']} steps, {result['nfev']} values, {result['njev']} gradients\n"
    )
    names = result["features"] or [f"x[{i}]" for i in range(min(x.size, _MOST_PRINTED))]
    names = [name if name.isprintable() else repr(name) for name in names]
    width = max(map(len, names))
    lines += [f"{name:<{width}}  {value: .8g}" for name, value in zip(names, x, strict=False)]
    if x.size > _MOST_PRINTED:
        lines.append(f"and {x.size - _MOST_PRINTED:,} more, which --json prints")
    return "\n".join(lines)
