"""Did each stop rule stop at the right time, and did the solver know Δ?"""

import pandas as pd

from plgd._analysis.results import CONVERGED, Results, started


def _audited(results: Results, by: list[str]) -> pd.DataFrame:
    runs = started(results.runs)
    if "setting" not in by:  # over several settings, Algorithm 1 is one method
        runs = runs.assign(solver=pd.Series(results.methods)[runs["cell"]].array)
    stopped, reached = runs["status"] == CONVERGED, runs["reached"]
    # A solver that is told Δ reports what it was told, which is no estimate.
    told = pd.Series(["delta" in cell["instance"].get("options", ()) for cell in results.cells])
    estimate = runs["noise_level"].where(~told.to_numpy()[runs["cell"]])
    facts = pd.DataFrame(
        {
            "stopped": stopped,
            "reached": reached,
            "early": stopped & ~reached,
            "missed": ~stopped & runs["calls_to_floor"].notna(),
            "judged": runs["honest_stop"].notna(),
            "broke": (~runs["honest_stop"]).fillna(False),
            "ratio": runs["grad_over_delta"].where(stopped),
            "after": (runs["calls"] - runs["calls_to_floor"]).astype(float),
            "estimate": estimate / runs["true_delta"].where(runs["true_delta"] > 0),
        }
    )
    audit = facts.groupby([runs[key] for key in by], sort=False).agg(
        runs=("stopped", "size"),
        stopped=("stopped", "sum"),
        reached=("reached", "sum"),
        stopped_early=("early", "sum"),
        never_stopped=("missed", "sum"),
        grad_over_delta_median=("ratio", "median"),
        grad_over_delta_max=("ratio", "max"),
        calls_after_floor_median=("after", "median"),
        calls_after_floor_max=("after", "max"),
        estimate_over_delta_median=("estimate", "median"),
        estimate_over_delta_min=("estimate", "min"),
        estimate_over_delta_max=("estimate", "max"),
        stops_judged=("judged", "sum"),
        broke_promise=("broke", "sum"),
    )
    return audit.reset_index()


def stop_audit(results: Results) -> pd.DataFrame:
    return _audited(results, ["setting", "solver"])


def stop_audit_by_noise(results: Results) -> pd.DataFrame:
    return _audited(results, ["noise", "solver"])


def stop_audit_by_solver(results: Results) -> pd.DataFrame:
    return _audited(results, ["solver"])
