"""`plgd solve`: one run, as plain Python, so that it starts at once."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from plgd._cli.progress import Progress
from plgd._core.errors import InputError
from plgd._core.parameters import checked_values, parameters_of
from plgd._core.status import Status
from plgd._minimize.messages import explain
from plgd._minimize.options import solver_name
from plgd._runs.bench import Bench, Run
from plgd._runs.outcome import outcome_of
from plgd._runs.runner import Setup
from plgd._runs.spec import Part, Rules, Spec
from plgd._study.batches import Batch, fingerprint
from plgd._study.origin import origin_of
from plgd._study.stored import to_json
from plgd._study.trace import open_trace, write_trace

_DATA_FLAGS = ("data", "label", "ignore", "intercept", "decimal", "encoding")
_BUDGET_FLAGS = {"maxiter": "--max-steps", "maxcalls": "--max-calls", "maxtime": "--max-seconds"}
_MOST_PRINTED = 30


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
    if arguments.data is not None and "data" not in problem.declared():
        raise InputError(f"{problem.name} takes no data file; logistic and least-squares do")
    if arguments.data == "":
        raise InputError("--data is empty; name a file")
    level = _given(arguments, "delta") or ({} if arguments.noise else {"delta": 0.0})
    budgets = _given(arguments, "max_steps", "max_calls", "max_seconds", "gtol")
    return Spec(
        problem.with_parameters(_pairs(arguments.set) | _given(arguments, *_DATA_FLAGS)),
        noise.with_parameters(level | _pairs(arguments.noise_set)),
        Part("solver", solver_name(arguments.method)).with_parameters(_pairs(arguments.option)),
        Rules(compiled=False, **checked_values(parameters_of(Rules), budgets)),
    )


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
        bench = Bench(spec)
        if bench.unknown_constants:
            name = bench.unknown_constants[0]
            raise InputError(f"{spec.solver.name} must be told {name}: add --option {name}=VALUE")
        single = bench.fresh_run(arguments.seed, traced=bool(arguments.trace))
        referee = single.referee
        progress.describe = lambda: f"step {referee.ledger.steps:,}, ‖g‖ = {referee.g_norm:.3g}"
        single.start()

    result = _result(bench, single, arguments.seed)
    print(to_json(result) if arguments.json else _as_text(result))
    if arguments.trace:
        batch, setup = Batch(spec, [arguments.seed], fingerprint(spec)), Setup(bench.description())
        outcomes, origin = [outcome_of(single, arguments.seed)], origin_of(spec)
        write_trace(arguments.trace, batch, setup, outcomes, origin, referee.ledger.seconds)
    return 0 if result["success"] else 1


def _result(bench: Bench, single: Run, seed: int) -> dict[str, Any]:
    referee, ledger = single.referee, single.referee.ledger
    status = Status.UNBOUNDED if bench.facts.warning else Status(ledger.status)
    if (
        np.isnan(referee.g_norm) and ledger.steps >= 0
    ):  # the method took its last gradient elsewhere
        referee.g = bench.setting.truth(seed).gradient(referee.x)
    code, message = explain(status, bench.spec.solver.name, referee.g, referee.delta)
    for option, flag in _BUDGET_FLAGS.items():
        message = message.replace(f"{option}, or start again from x", flag)
    dataset = getattr(bench.objective, "dataset", None)
    with np.errstate(all="ignore"):
        fun = bench.setting.truth(seed).value(referee.x)
    return {
        "x": referee.x,
        "fun": fun,
        "jac": referee.g,
        "success": status.success,
        "status": code,
        "message": bench.facts.warning or message,
        "nit": max(ledger.steps, 0),
        "nfev": ledger.f_evals,
        "njev": ledger.grad_evals,
        "noise_level": referee.delta,
        "rows": len(dataset.labels) if dataset else None,
        "features": dataset.names if dataset else None,
        "notes": dataset.notes if dataset else [],
    }


def _as_text(result: dict[str, Any]) -> str:
    x = result["x"]
    names = result["features"] or [f"x[{i}]" for i in range(min(x.size, _MOST_PRINTED))]
    names = [name if name.isprintable() else repr(name) for name in names[:_MOST_PRINTED]]
    width = max(map(len, names))
    lines = [result["message"], ""]
    if result["rows"]:
        lines.append(f"data   {result['rows']:,} rows, {x.size:,} features")
    lines += [f"note   {note}" for note in result["notes"]]
    lines.append(f"f      {result['fun']:.12g}")
    lines.append(
        f"work   {result['nit']} steps, {result['nfev']} values, {result['njev']} gradients\n"
    )
    lines += [f"{name:<{width}}  {value: .8g}" for name, value in zip(names, x, strict=False)]
    if x.size > _MOST_PRINTED:
        lines.append(f"and {x.size - _MOST_PRINTED:,} more, which --json prints")
    return "\n".join(lines)
