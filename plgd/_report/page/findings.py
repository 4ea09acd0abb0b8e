"""Puts a study's verdicts into sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator

import pandas as pd

from plgd._core.status import CAPPED, Status
from plgd._report.names import in_print, listed
from plgd._report.page.opening import opening_sentences
from plgd._report.report import Report
from plgd._report.tables.model import percent, with_interval
from plgd._store.results import Results

_ENOUGH_SETTINGS = 5


def findings(report: Report) -> list[str]:
    """Return all the sentences, in the page's order."""
    verdicts = report.verdicts
    claims = (
        f"{'Confirmed' if c.confirmed else 'Not confirmed'}. {c.claim}. In our runs, {c.evidence}."
        for c in verdicts.claims.itertuples()
    )
    return [
        *on_the_paper(verdicts.comparison),
        *claims,
        *opening_sentences(report),
        *overall_findings(report),
    ]


def overall_findings(report: Report) -> list[str]:
    return [
        *_on_tuning(report.verdicts.tuning),
        *_on_speed(report),
        *_on_stops(report),
        *_on_times(report.results),
        *_on_endings(report),
        *_on_the_theorems(report.verdicts.theorem_audit),
    ]


def _taus(targets: Iterable[float]) -> str:
    return f"τ = {listed(map(in_print, targets), most=12)}"


def on_the_paper(comparison: pd.DataFrame) -> Iterator[str]:
    if comparison.empty:
        return
    rows, agreeing = len(comparison), comparison["agrees"].sum()
    text = (
        f"This study reruns {rows} {'row' if rows == 1 else 'rows'} of the tables in Kuruzov, "
        "Stonyakin and Alkousa's paper on adaptive gradient methods, and "
        f"{agreeing} {'agrees' if agreeing == 1 else 'agree'}"
    )
    if errata := (comparison["verdict"] == "erratum").sum():
        text += f", {errata} of them once a misprint in the paper is corrected"
    if cut_short := (~comparison["agrees"] & (comparison["capped"] > 0)).sum():
        text += f". Of the others, {cut_short} hit this study's budget"
    yield f"{text}."


def _on_tuning(tuning: pd.DataFrame) -> Iterator[str]:
    for family, variants in tuning.groupby("family", sort=False):
        best = variants[variants["chosen"]].iloc[0]
        seeds = best["tuning_seeds"].split()
        has_metric = pd.notna(best["metric"])
        if best["solved"] or has_metric:
            goal = f" for the {best['tuned_for']}" if has_metric else ""
            yield (
                f"Of {len(variants):,} variants of {family}, {best['solver']} was chosen{goal} on "
                f"{'seeds' if len(seeds) > 1 else 'seed'} {listed(seeds)}. "
                "Its verdicts use only the other seeds."
            )
        else:
            yield f"No variant of {family} reached a target while tuning, so the first is shown."


def _on_speed(report: Report) -> Iterator[str]:
    ranked = {c.method for c in report.results.cells if not (c.uses_no_oracle or c.lacks_cost)}
    methods = [method for method in report.verdicts.methods if method in ranked]
    targets = report.verdicts.targets
    reached = targets[targets["reached"] > 0]
    if len(methods) > 1:
        for winner, own in reached.groupby("winner", sort=False):
            taus = _taus(own["target"])
            if winner:
                yield _on_a_winner(report, taus, own.iloc[-1])
            else:
                yield f"At {taus}, {_why_no_winner(report)}."
    elif len(reached):
        parts = (f"{_taus([row.target])} in {percent(row.reached)}" for row in reached.itertuples())
        yield f"{report.names.solver(methods[0])} reached {listed(parts, most=12)} of its runs."
    if len(missed := targets[(targets["reached"] == 0) & (targets["missed"] > 0)]):
        yield f"No run reached {_taus(missed['target'])}."


def _why_no_winner(report: Report) -> str:
    pairs, cases = report.verdicts.pairs, report.verdicts.common_cases
    if pairs["cases"].max() == 1:
        return "no winner can be named: an interval needs more than one problem or seed"
    if cases.other_methods or cases.settings < cases.all_settings:
        return (
            "no solver is clearly ahead of all the others on every setting. "
            "The solvers ran different settings, so see the pairs"
        )
    if (problems := len({cell.problem for cell in report.results.cells})) > 1:
        return f"no solver is clearly ahead of all the others across the {problems:,} problems"
    if 1 < cases.all_settings < _ENOUGH_SETTINGS:
        return (
            f"no solver is clearly ahead of all the others, but {cases.all_settings} settings are "
            f"too few to show that; use {_ENOUGH_SETTINGS} or more"
        )
    return "no solver is clearly ahead of all the others"


def _on_a_winner(report: Report, taus: str, tightest: pd.Series) -> str:
    """`tightest` is the row of the last of the targets that this solver won."""
    pairs = report.verdicts.pairs.set_index(["target", "solver", "rival"])
    pair = pairs.loc[tuple(tightest[["target", "winner", "nearest_rival"]])]
    winner, rival = map(report.names.solver, tightest[["winner", "nearest_rival"]])
    target = in_print(tightest["target"])
    if not pair["solved_by_both"]:
        return (
            f"{winner} is ahead at {taus}. At {target} it solved {pair['solver_alone']:,} of "
            f"{pair['cases']:,} cases, and its nearest rival, {rival}, none of those."
        )
    text = f"{winner} needs {report.cost.least} to reach {taus}"
    if pair["problems"] == 1:
        text += ", on this one problem"
    text += (
        f". At {target} it takes {with_interval(pair)} of the {report.cost.noun} of its nearest "
        f"rival, {rival}"
    )
    return f"{text}."


def _on_stops(report: Report) -> Iterator[str]:
    counts = report.verdicts.stop_counts
    total = counts.sum()

    def most_often(column: str, of: str) -> str:
        shares = counts[column].astype(float) / counts[of]
        worst = map(report.names.solver, shares.index[shares == shares.max()])
        return f"most often with {listed(worst)}: {percent(shares.max())}"

    if total["stopped_far"]:
        yield (
            f"{total['stopped_far']:,} of the {total['stopped']:,} runs that met their stop rule "
            f"left more than {in_print(max(report.results.options.targets))} of f(x₀) − f*, "
            f"{most_often('stopped_far', of='stopped')}."
        )
    if misled := report.verdicts.misled_by_measured_delta:
        yield (
            f"Some of those, by {listed(map(report.names.solver, misled))}, stopped by a gradient "
            "error Δ that was measured at x₀. To give a solver a smaller one, set delta in its "
            "entry."
        )
    if total["broke_promise"]:
        yield (
            f"In {total['broke_promise']:,} of {total['stops_judged']:,} judged stops, the solver "
            "reported convergence while ‖∇f‖ was above its own threshold, "
            f"{most_often('broke_promise', of='stops_judged')}."
        )
    elif total["stops_judged"]:
        yield (
            f"In all {total['stops_judged']:,} judged stops, the true ‖∇f‖ was within the "
            "solver's own threshold."
        )


def _on_times(results: Results) -> Iterator[str]:
    if not results.plan.timing_share:
        return
    timed = results.summary[results.summary["time_ratio"].notna()]
    contested = timed[timed.duplicated("setting", keep=False)]
    settings = contested["setting"].nunique()
    if tied := contested.loc[contested["time_tied_with"] != "", "setting"].nunique():
        yield (
            f"On {tied:,} of {settings:,} settings, some solvers' times cannot be told apart; "
            "the table of ties lists them."
        )
    elif settings:
        yield "On each setting, the solvers' times differ by more than a rerun would move them."


def _on_endings(report: Report) -> Iterator[str]:
    results = report.results
    could_not_start = "could not start, for a constant that is not known or for bounds"
    words = dict.fromkeys(CAPPED, "hit a budget")
    words |= {Status.HUNG.stored: "hung", Status.NOT_APPLICABLE.stored: could_not_start}
    counts = {
        ending: Counter[str]() for ending in ("hit a budget", "hung", "failed", could_not_start)
    }
    for cell in sorted(results.cells, key=lambda cell: cell.labels.solver):
        for status, count in cell.statuses.items():
            if status != Status.CONVERGED.stored:
                counts[words.get(status, "failed")][report.names.solver(cell.method)] += count
    for ending, by_solver in counts.items():
        if by_solver:
            solvers = listed(solver for solver, _ in by_solver.most_common())
            yield f"{by_solver.total():,} of {len(results.runs):,} runs {ending}, with {solvers}."


def _on_the_theorems(audit: pd.DataFrame) -> Iterator[str]:
    if audit.empty:
        return
    broken = audit[audit["violations"] > 0]
    text = (
        f"The bounds of the paper's theorems held for every seed in "
        f"{len(audit) - len(broken):,} of {len(audit):,} checks."
    )
    if unexplained := (broken["failed_hypotheses"] == "").sum():
        text += f" In {unexplained} of the others, no hypothesis was seen to fail."
    elif len(broken):
        text += " In each of the others, a hypothesis of the theorem did not hold."
    yield text
