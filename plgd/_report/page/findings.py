"""What the study found, in sentences computed from its results."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.progress import cost_column
from plgd._analysis.results import CONVERGED, Results
from plgd._analysis.verdicts import Verdicts
from plgd._core.status import Status
from plgd._report.names import in_print
from plgd._report.tables.model import percent, with_interval


def _names(names: Iterable[str], most: int = 4) -> str:
    listed = list(names)
    if len(listed) > most:
        listed = [*listed[:3], f"{len(listed) - 3} others"]
    return " and ".join(filter(None, [", ".join(listed[:-1]), listed[-1]]))


def findings(verdicts: Verdicts, comparison: pd.DataFrame, theorems: pd.DataFrame) -> list[str]:
    return [
        *_on_the_paper(comparison),
        *_on_tuning(verdicts),
        *_on_speed(verdicts),
        *_on_quality(verdicts),
        *_on_stops(verdicts),
        *_on_times(verdicts.results),
        *_on_endings(verdicts.results),
        *_on_the_theorems(theorems),
    ]


def _on_the_paper(comparison: pd.DataFrame) -> Iterator[str]:
    if len(comparison):
        cut = (~comparison["agrees"] & (comparison["capped"] > 0)).sum()
        errata = (comparison["verdict"] == "erratum").sum()
        yield (
            f"{comparison['agrees'].sum()} of the {len(comparison)} printed rows that this study "
            "reruns agree with Kuruzov, Stonyakin and Alkousa's paper"
            + (f", {errata} of them with the corrected figure of an erratum." if errata else ".")
            + f" Of the others, {cut} hit this study's budget." * bool(cut)
        )


def _on_tuning(verdicts: Verdicts) -> Iterator[str]:
    for family, variants in verdicts.tuning.groupby("family", sort=False):
        best = variants[variants["chosen"]].iloc[0]
        seeds = best["tuning_seeds"].split()
        if not best["solved"]:
            yield f"No variant of {family} reached a target while tuning, so the first is shown."
            continue
        yield (
            f"Of {len(variants):,} variants of {family}, {best['solver']} was chosen on "
            f"seed{'s' * (len(seeds) > 1)} {_names(seeds)}. Its verdicts use only the other seeds."
        )


def _taus(targets: Iterable[float]) -> str:
    return f"τ = {_names(map(in_print, targets), most=12)}"


def _why_no_winner(verdicts: Verdicts) -> str:
    if verdicts.pairs["low"].isna().all() and verdicts.pairs["ratio"].notna().any():
        return "no winner can be named: an interval needs more than one problem or seed"
    uneven = verdicts.runs.groupby("setting")["method"].nunique().min() < len(verdicts.methods)
    return (
        "no solver is clearly ahead of all the others"
        + " on every setting. The solvers ran different settings, so see the pairs" * bool(uneven)
    )


def _on_speed(verdicts: Verdicts) -> Iterator[str]:
    named, runs = verdicts.results.names.in_text, verdicts.runs
    shares = {t: np.isfinite(runs[cost_column(t)]).mean() for t in verdicts.targets}
    reached = [target for target, share in shares.items() if share]
    if len(verdicts.methods) == 1 and reached:
        parts = (f"{_taus([target])} in {percent(shares[target])}" for target in reached)
        yield f"{named(verdicts.methods[0])} reached {_names(parts, most=12)} of its runs."
    groups: dict[str, list[float]] = {}
    winners = {target: verdicts.winner(target) for target in reached if len(verdicts.methods) > 1}
    for target, pair in winners.items():
        groups.setdefault("" if pair is None else pair["solver"], []).append(target)
    for targets in groups.values():
        if (pair := winners[targets[-1]]) is None:
            yield f"At {_taus(targets)}, {_why_no_winner(verdicts)}."
            continue
        if not pair["solved_by_both"]:
            yield (
                f"{named(pair['solver'])} is ahead at {_taus(targets)}. At {in_print(targets[-1])} "
                f"it solved {pair['solver_alone']:,} of {pair['cases']:,} cases, and its nearest "
                f"rival, {named(pair['rival'])}, none of those."
            )
            continue
        unsolved = pair["solver_alone"] + pair["rival_alone"]
        yield (
            f"{named(pair['solver'])} needs the fewest calls to reach {_taus(targets)}"
            + ", on this one problem" * int(pair["problems"] == 1)
            + f". At {in_print(targets[-1])} it takes {with_interval(pair)} of the calls of its "
            f"nearest rival, {named(pair['rival'])}"
            + f", with a penalty for the {unsolved:,} cases that only one solved" * bool(unsolved)
            + "."
        )
    if missed := [
        target
        for target in verdicts.targets
        if np.isinf(runs[cost_column(target)]).any() and target not in reached
    ]:
        yield f"No run reached {_taus(missed)}."


def _most_often(verdicts: Verdicts, flags: pd.Series) -> str:
    shares = flags.astype(float).groupby(verdicts.runs["method"]).mean()
    worst = map(verdicts.results.names.in_text, shares.index[shares == shares.max()])
    return f"most often with {_names(worst)}: {percent(shares.max())}"


def _on_quality(verdicts: Verdicts) -> Iterator[str]:
    runs, loosest = verdicts.runs, verdicts.targets[0]
    stopped = (runs["status"] == CONVERGED) & (runs["first_gap"] > 0)
    poor = (runs["gap"] > loosest * runs["first_gap"]).astype("boolean").where(stopped)
    if poor.any():
        yield (
            f"{poor.sum():,} of the {stopped.sum():,} runs that met their stop rule left more than "
            f"{in_print(loosest)} of f(x₀) − f*, {_most_often(verdicts, poor)}."
        )
    cells = (
        verdicts.results.cells[index] for index in runs.loc[poor.fillna(False), "cell"].unique()
    )
    if told := {cell["columns"]["solver"]: None for cell in cells if _is_told_a_measure(cell)}:
        yield (
            f"Some of those, by {_names(told)}, stopped by a Δ that was measured at x₀. "
            "To tell a solver a smaller one, set delta in its entry."
        )


def _is_told_a_measure(cell: dict[str, Any]) -> bool:
    instance, given = cell["instance"], cell["spec"]["solver"]["parameters"]
    return instance["level"] is None and "delta" in instance["options"].keys() - given.keys()


def _on_stops(verdicts: Verdicts) -> Iterator[str]:
    broke = ~verdicts.runs["honest_stop"]
    if broke.any():
        yield (
            f"{broke.sum():,} of {broke.count():,} stops broke their solver's promise on ‖∇f‖, "
            f"{_most_often(verdicts, broke)}."
        )
    elif broke.count():
        yield f"All {broke.count():,} stops that promise a small ‖∇f‖ kept that promise."


def _on_times(results: Results) -> Iterator[str]:
    timed = results.summary[results.summary["time_ratio"].notna()]
    contested = timed[timed.duplicated("setting", keep=False)]
    if settings := contested["setting"].nunique():
        tied = contested.loc[contested["time_tied_with"] != "", "setting"].nunique()
        yield (
            f"On {tied:,} of {settings:,} settings, some solvers' times cannot be told apart; "
            "the tables mark them ≈."
            if tied
            else "On each setting, the solvers' times differ by more than a rerun would move them."
        )


def _on_endings(results: Results) -> Iterator[str]:
    summary = results.summary
    endings = {
        "capped": "hit a budget",
        "hung": "hung",
        "failed": "failed",
        "not_applicable": "could not start, for a constant that is not known or for bounds",
    }
    hung = (results.runs["status"] == Status.HUNG.stored).groupby(results.runs["cell"]).sum()
    summary = summary.assign(hung=hung, failed=summary["failed"] - hung)
    for column, what in endings.items():
        if total := summary[column].sum():
            solvers = summary.groupby("solver")[column].sum().sort_values(ascending=False)
            yield (
                f"{total:,} of {summary['runs'].sum():,} runs {what}, with "
                f"{_names(solvers[solvers > 0].index)}."
            )


def _on_the_theorems(theorems: pd.DataFrame) -> Iterator[str]:
    if len(theorems):
        broken = theorems[theorems["violations"] > 0]
        unexplained = (broken["failed_hypotheses"] == "").sum()
        text = (
            f"The bounds of the paper's theorems held for every seed in "
            f"{len(theorems) - len(broken):,} of {len(theorems):,} checks."
        )
        if unexplained:
            text += f" In {unexplained} of the others, no hypothesis was seen to fail."
        elif len(broken):
            text += " In each of the others, a hypothesis of the theorem did not hold."
        yield text
