"""What the study found, in sentences computed from its results."""

from collections.abc import Iterator

import pandas as pd

from plgd._core.status import Status
from plgd._report.results import Results


def _names(names: pd.Series) -> str:
    listed = list(names)
    if len(listed) > 4:
        listed = [*listed[:3], f"{len(listed) - 3} others"]
    return " and ".join(filter(None, [", ".join(listed[:-1]), listed[-1]]))


def findings(
    results: Results, standings: pd.DataFrame, comparison: pd.DataFrame, theorems: pd.DataFrame
) -> list[str]:
    return [
        *_on_the_paper(comparison),
        *_on_the_solvers(standings),
        *_on_times(results),
        *_on_endings(results),
        *_on_the_theorems(theorems),
    ]


def _on_the_paper(comparison: pd.DataFrame) -> Iterator[str]:
    if len(comparison):
        errata = (comparison["verdict"] == "erratum").sum()
        yield (
            f"{comparison['agrees'].sum()} of the {len(comparison)} printed rows that this study "
            "reruns agree with the paper"
            + (f", {errata} of them with the corrected figure of an erratum." if errata else ".")
        )


def _on_the_solvers(standings: pd.DataFrame) -> Iterator[str]:
    if not standings["reached"].any():
        yield "No run returned a point at the noise floor."
        return
    share = standings["reached"] / standings["runs"]
    best = standings[share == share.max()]
    yield (
        f"{_names(best['solver'])} returned a point at the noise floor "
        + ("most often: in" if len(best) < len(standings) else "in")
        + f" {share.max():.0%} of {'its' if len(best) == 1 else 'their'} runs."
    )
    if len(standings) > 1 and standings["cheapest"].any():
        wins = standings["cheapest"] / standings["contested"]
        cheapest = standings[wins == wins.max()]
        yield (
            f"{_names(cheapest['solver'])} most often returned such a point for the fewest oracle "
            f"calls: in {wins.max():.0%} of the runs that had a rival, ties included."
        )
    early = standings["stopped_early"] / standings["runs"]
    if early.any():
        worst = standings.loc[early.idxmax()]
        yield (
            f"A stop rule fired above the noise floor in {standings['stopped_early'].sum():,} of "
            f"{standings['runs'].sum():,} runs, most often that of {worst['solver']} "
            f"({early.max():.0%} of its runs)."
        )
    elif standings["stopped"].any():
        yield "No stop rule fired above the noise floor."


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
        "not_applicable": "could not start, as L or μ is not known",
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
