"""The conclusions that the paper draws from its experiments, checked against a study's runs."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from plgd._paper.published import ALGORITHM_1, PAPERS_NAMES
from plgd._store.plots import GAP_BY_NOISE, gap_bound
from plgd._store.results import Results
from plgd._store.tables import run_columns

_CONSTANT, _ALGORITHM_2 = PAPERS_NAMES["constant"], PAPERS_NAMES["adaptive-l-delta"]
_ADAPTIVE = [ALGORITHM_1, _ALGORITHM_2]
_SYMBOLS = {"mu": "μ", "m": "m", "delta": "Δ"}
_FOUND_WITHIN = 10  # The paper does not say how near an estimate of Δ must be.


class _Claim(NamedTuple):
    text: str
    settings: str  # A query that selects the rows which it is about.
    figure: str
    holds: Callable[[pd.DataFrame], pd.Series]  # It takes the figure by setting and method.


_CLAIMS = (
    _Claim(
        "On the quadratic, both adaptive methods take more time than the constant step.",
        "problem == 'quadratic'",
        "time_ms",
        lambda time: time[_ADAPTIVE].min(axis=1) > time[_CONSTANT],
    ),
    _Claim(  # The paper says "small μ", and its values are 0.01, 0.1, 0.9 and 0.99.
        "On the quadratic with μ ≤ 0.1, both adaptive methods take fewer iterations than the "
        "constant step.",
        "problem == 'quadratic' and mu <= 0.1",
        "iterations",
        lambda count: count[_ADAPTIVE].max(axis=1) < count[_CONSTANT],
    ),
    _Claim(
        "On logistic regression, Algorithm 2 stops after the fewest iterations.",
        "problem == 'logistic'",
        "iterations",
        lambda count: count[_ALGORITHM_2] < count[[_CONSTANT, ALGORITHM_1]].min(axis=1),
    ),
    _Claim(
        "On the trig systems, the constant step takes at least 1.5 times as long as either "
        "adaptive method.",
        "problem == 'trig'",
        "time_ms",
        lambda time: time[_CONSTANT] >= 1.5 * time[_ADAPTIVE].max(axis=1),
    ),
)


def claims_of(results: Results, comparison: pd.DataFrame, slopes: pd.DataFrame) -> pd.DataFrame:
    """Return each claim that the study has runs for, with its verdict and the evidence."""
    found: list[tuple[str, str, str]] = []
    if len(comparison):
        # A run that this study's budget cut short says nothing of the paper's.
        rows = comparison[comparison["agrees"] | (comparison["capped"] == 0)]
        rows = rows.assign(
            method=rows["solver"].map(PAPERS_NAMES), setting=results.summary["setting"]
        )
        runs = results.runs[list(run_columns([]))].join(rows["method"], on="cell", how="inner")
        found = [*_on_the_gap(runs, slopes), *_on_medians(rows)]
        found += _on_the_estimate(runs[runs["method"] == _ALGORITHM_2])
    return pd.DataFrame(found, columns=["claim", "verdict", "evidence"])


def _verdict(holds: pd.Series) -> str:
    return "Holds" if holds.all() else "Holds in part" if holds.any() else "Does not hold"


def _on_the_gap(runs: pd.DataFrame, slopes: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Only the quadratic's μ is a proven PL constant."""
    runs = runs[runs["problem"] == "quadratic"]
    if len(runs):
        holds = runs["gap"] <= gap_bound(runs["delta"], runs["mu"])
        evidence = f"On the quadratic, this is true in {holds.sum()} of our {len(holds)} runs."
        own = slopes[
            (slopes["figure"] == GAP_BY_NOISE)
            & slopes["solver"].isin({*runs["method"], *runs["solver"]})
        ]
        own = own["slope"][[panel.split()[0] == "quadratic" for panel in own["panel"]]]
        if len(own):
            evidence += f" The fitted exponent of Δ is between {own.min():.2f} and {own.max():.2f}."
        yield "The final gap f − f* is at most 5Δ²/μ.", _verdict(holds), evidence


def _on_medians(comparison: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    for claim in _CLAIMS:
        rows = comparison.query(claim.settings)
        ours, printed = (
            rows.pivot(index="setting", columns="method", values=f"{claim.figure}_{source}")
            .reindex(columns=[_CONSTANT, *_ADAPTIVE])
            .dropna()
            for source in ("median", "printed")
        )
        if ours.empty:
            continue
        holds = claim.holds(ours)
        evidence = f"In our runs, this is true in {holds.sum()} of {len(holds)} settings."
        if holds.any() and not holds.all():
            evidence += f" The others have {_values_of(rows, holds.index[~holds])}."
        if not holds.all():
            in_print = claim.holds(printed)
            evidence += (
                " The paper's own numbers give the same."
                if holds.equals(in_print)
                else f" With the paper's own numbers it is true in {in_print.sum()} settings."
            )
        yield claim.text, _verdict(holds), evidence


def _values_of(rows: pd.DataFrame, settings: Any) -> str:
    """Name the values of the parameter that best tells these settings from the others."""
    own = rows[rows["setting"].isin(settings)]
    varied = [name for name in _SYMBOLS if rows[name].nunique() > 1]
    name = min(varied, key=lambda name: own[name].nunique() / rows[name].nunique())
    return f"{_SYMBOLS[name]} = {' or '.join(f'{value:g}' for value in sorted({*own[name]}))}"


def _on_the_estimate(runs: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    ratios = (runs["noise_level"] / runs["true_delta"]).dropna()
    if len(ratios):
        holds = ratios.between(1 / _FOUND_WITHIN, _FOUND_WITHIN)
        worst = max(ratios, key=lambda ratio: max(ratio, 1 / ratio))
        yield (
            "Algorithm 2 finds the noise level Δ by itself.",
            _verdict(holds),
            f"It comes within a factor of {_FOUND_WITHIN} in {holds.sum()} of {len(holds)} runs. "
            f"Its worst estimate is {worst:.3g} times Δ.",
        )
