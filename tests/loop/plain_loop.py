"""A study as a plain loop that keeps every step, with the definitions of the manual.

It takes no shortcut, and uses nothing of plgd but the fields of a `plgd.Problem`.
"""

import inspect
import math
from collections import Counter, namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd

_Point = namedtuple("_Point", "x spent tenths is_measured")


class _Ended(Exception):
    """Its argument is the run's status."""


def norm(x):
    return math.hypot(*x)  # NumPy's overflows early.


def _bounds(problem):
    pairs = problem.bounds or [(None, None)] * len(problem.x0)
    lower, upper = np.array(pairs, float).T
    return np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)


def solve(problem, noise, solver, x0, config):
    """Return the status, every accepted point with what was spent to find it, and the totals."""
    spent, served, requests = Counter(), [], set()
    points = [_Point(x0, Counter(), 0, True)]
    simplex_calls = config.get("max_simplex_gradients", math.inf) * (x0.size + 1)
    has_budget = any(key.startswith("max_") for key in config)

    def count(name):
        if spent["f_evals"] + spent["grad_evals"] >= config.get("max_calls", simplex_calls):
            raise _Ended("max_calls")
        if spent[config["cost"]] >= config.get("max_cost", math.inf):
            raise _Ended("max_cost")
        spent[name] += 1

    def charge(**amounts):
        spent.update(amounts)
        if spent[config["cost"]] > config.get("max_cost", math.inf):
            raise _Ended("max_cost")

    def value(x):
        count("f_evals")
        return problem.fun(x)

    def gradient(x, **request):
        before, jac = spent.copy(), problem.inexact_jac or problem.jac
        count("grad_evals")
        more = {"charge": charge} if "charge" in inspect.signature(jac).parameters else {}
        g = noise(jac(x, **more, **request), x)
        earlier = served.pop()[1] if served and np.array_equal(served[-1][0], x) else Counter()
        served.append((x, spent - before + earlier))
        requests.update(request)
        return g

    def prox(v, step):
        if not problem.prox:
            return v
        if not np.isfinite(v).all():
            raise _Ended("not_finite")
        charge(prox=1)
        return problem.prox(v, step)

    def yielded(**given):
        if (last := (yield from solver(oracle, x0.copy(), **given))) is not None:
            yield last

    oracle, takes = SimpleNamespace(value=value, gradient=gradient), inspect.signature(solver)
    if (problem.bounds or problem.prox) and "prox" not in takes.parameters:
        return "not_applicable", [], spent
    given = {"bounds": _bounds(problem), "prox": prox} if "prox" in takes.parameters else {}
    try:
        for x in yielded(**given):
            if not np.isfinite(norm(x)):
                return "not_finite", points, spent
            # The gradient at the point itself is no part of the cost of finding it.
            here = sum((cost for at, cost in served[-1:] if np.array_equal(at, x)), Counter())
            tenths = math.floor(round(10 * spent["epochs"], 6))
            is_measured = "rows" not in requests or tenths > points[-1].tenths
            points.append(_Point(x, spent - here, tenths, is_measured))
            requests.clear()
            if len(points) > config.get("max_steps", math.inf if has_budget else 20_000):
                return "max_steps", points, spent
    except _Ended as status:
        return str(status), points, spent
    except ValueError:
        return "error", points, spent
    return "converged", points, spent


def measure(problem, x):
    """Return the true objective and gradient norm."""
    (lower, upper), f, g = _bounds(problem), problem.fun(x), problem.jac(x)
    if problem.prox:
        return f + problem.penalty(x), norm(x - problem.prox(x - g / problem.L, 1 / problem.L))
    presses = ((x <= lower) & (g > 0)) | ((x >= upper) & (g < 0))
    return math.inf if (x < lower).any() or (x > upper).any() else f, norm(g[~presses])


def row_of(problem, status, points, spent, f_star, config):
    """Return a run's row of runs.csv."""
    if not points:
        return {"status": status}
    steps = pd.DataFrame(
        {
            **dict(zip(("f", "grad_norm"), measure(problem, point.x), strict=True)),
            "steps": k,
            "calls": config["value_weight"] * point.spent["f_evals"] + point.spent["grad_evals"],
            **{name: point.spent[name] for name in ("epochs", "prox") if name in spent},
        }
        for k, point in enumerate(points)
        if point.is_measured or point is points[-1]
    )
    first, last, x = steps.iloc[0], steps.iloc[-1], points[-1].x
    gaps = steps["f"] - f_star
    if status != "error":
        has_blown_up = not (last.f <= first.f or last.grad_norm <= 1e6 * first.grad_norm)
        if has_blown_up or 1e12 * gaps[0] < gaps.iloc[-1] < math.inf:
            status = "diverged"
        elif not math.isfinite(last.f):
            status = "not_finite"
    row = {
        **{"status": status, "iterations": len(points) - 1, "f_evals": 0, "grad_evals": 0, **spent},
        **{"calls": spent["f_evals"] + spent["grad_evals"], "distance": norm(x - points[0].x)},
        **{"f": last.f, "grad_norm": last.grad_norm, "best_grad_norm": steps["grad_norm"].min()},
        **{"gap": gaps.iloc[-1], "first_gap": gaps[0]},
        **{name: metric(x) for name, metric in (problem.metrics or {}).items()},
        "gap_by_step": gaps.set_axis(steps["steps"]),
    }
    for target in config["targets"]:
        met = steps[gaps <= target * gaps[0]]
        for cost in {"calls", "epochs", "prox", config["cost"]}.intersection(steps):
            row[f"{cost}_to_{target:g}"] = met[cost].iloc[0] if len(met) else math.nan
    return row


def _gave_no_point(runs):
    return ~((runs["status"] == "converged") | runs["status"].str.startswith("max_"))


def quantile(values, share):
    """Interpolate between the two nearest values, of which either may be infinite."""
    ordered, rank = sorted(values), share * (len(values) - 1)
    low, high = ordered[math.floor(rank)], ordered[math.ceil(rank)]
    return high if math.isinf(high) else low + rank % 1 * (high - low)


def gap_curve(runs, share):
    """Return a quantile of the gap at each step that some run recorded."""
    table = pd.concat(list(runs["gap_by_step"]), axis=1, ignore_index=True).sort_index()
    for k, (own, is_lost) in enumerate(zip(runs["gap_by_step"], _gave_no_point(runs), strict=True)):
        table[k] = own.reindex(table.index, method="ffill").fillna(math.inf)
        table.loc[(table.index > own.index[-1]) & is_lost, k] = math.inf
    return table.apply(quantile, axis=1, share=share)


def final_gap(runs, share):
    return quantile(runs["gap"].mask(_gave_no_point(runs), math.inf), share)


def summary(runs, config):
    """Return the counts and medians of summary.csv, by setting and solver."""
    rows = {}
    for key, own in runs.groupby(["setting", "solver"]):
        row = rows[key] = {
            "runs": len(own),
            "converged": (own["status"] == "converged").sum(),
            "capped": own["status"].str.startswith("max_").sum(),
            "failed": own["status"].isin(["diverged", "not_finite", "error"]).sum(),
        }
        for name in {"iterations", "calls", "gap", "grad_norm"}.intersection(own):
            is_lost = _gave_no_point(own) & own["iterations"].notna() & (name[0] == "g")
            row[f"{name}_median"] = own[name].mask(is_lost, math.inf).median()
        for name in own.columns[own.columns.str.contains("_to_")]:
            has_median = 2 * own[name].isna().sum() < len(own)
            row[f"{name}_median"] = own[name].fillna(math.inf).median() if has_median else math.nan
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))


def ranked_costs(runs, config):
    """Return each run's cost to each target, which is infinite for a miss."""
    costs = runs.reindex(columns=[f"{config['cost']}_to_{t:g}" for t in config["targets"]])
    costs.loc[(runs["status"] == "not_finite") & (runs.get("f") == math.inf)] = math.nan
    return costs.set_axis(config["targets"], axis=1).fillna(math.inf)


def mean_cost(costs):
    costs = costs[np.isfinite(costs)]
    if not costs.size:
        return math.nan
    return np.exp(np.log(costs).mean()) if costs.all() else costs.mean()


def best_variants(runs, config):
    """Return the variants that these runs, which are of the tuning seeds, leave level in front."""
    costs = ranked_costs(runs, config)
    if config["rank_by"] == "cost" and np.isfinite(costs).any(axis=None):
        by_solver = {name: own.to_numpy() for name, own in costs.groupby(runs["solver"])}
        most = max(np.isfinite(own).sum() for own in by_solver.values())
        scores = pd.Series(
            {name: mean_cost(c) for name, c in by_solver.items() if np.isfinite(c).sum() == most}
        )
    else:
        gaps = runs["gap"].mask(_gave_no_point(runs), math.inf)
        means = gaps.groupby([runs["setting"], runs["solver"]]).mean()
        scores = means.groupby("setting").rank().groupby("solver").mean()
    return set(scores.index[scores <= scores.min() * (1 + 1e-6)])


def profiles(runs, config):
    """Return the sorted values that each profile counts, by target, profile and solver."""
    found = {}
    for target, costs in ranked_costs(runs, config).items():
        table = runs.assign(cost=costs).pivot(index=["setting", "seed", "n"], columns="solver")
        table = table["cost"].dropna()
        least, n = table.min(axis=1), table.index.get_level_values("n")
        for solver, own in table.items():
            found[target, "data", solver] = np.sort(own)
            found[target, "data_per_dimension", solver] = np.sort(own / (n + 1))
            ratios = (own / least).mask(own == 0, 1.0).fillna(math.inf)
            found[target, "performance", solver] = np.sort(ratios)
    return found
