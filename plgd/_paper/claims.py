"""The conclusions that the paper draws from its experiments, checked against a study's medians."""

from collections.abc import Iterator

import pandas as pd

from plgd._paper.published import ALGORITHM_1, PAPERS_NAMES
from plgd._store.results import Results

_CONSTANT, _ALGORITHM_2 = PAPERS_NAMES["constant"], PAPERS_NAMES["adaptive-l-delta"]
_SMALL_MU = 0.1  # The paper says "small μ", and its values are 0.01, 0.1, 0.9 and 0.99.


def claims_of(results: Results, comparison: pd.DataFrame) -> pd.DataFrame:
    """Return each claim that the study has runs for, whether they confirm it, and the figure."""
    rows: list[tuple[str, bool, str]] = []
    if len(comparison):
        # A run that this study's budget cut short says nothing of the paper's.
        cells = comparison.index[comparison["agrees"] | (comparison["capped"] == 0)]
        summary = results.summary.loc[cells].assign(method=comparison["solver"].map(PAPERS_NAMES))
        estimates = results.runs["noise_level"] / results.runs["true_delta"]
        summary["estimate"] = estimates.groupby(results.runs["cell"]).median()
        rows = list(_claims(summary.loc[cells]))
    return pd.DataFrame(rows, columns=["claim", "confirmed", "evidence"])


def _ratios(rows: pd.DataFrame, column: str, method: str, rivals: list[str]) -> pd.DataFrame:
    """Return each rival's median over the method's, on the settings where all of them ran."""
    table = (
        rows.pivot_table(column, "setting", "method").reindex(columns=[method, *rivals]).dropna()
    )
    return table[rivals].div(table[method], axis=0)


def _span(values: pd.Series | pd.DataFrame) -> str:
    ends = []
    for end in (values.min(axis=None), values.max(axis=None)):
        digits = 3 if abs(end - 1) < 0.05 else 2
        ends.append(f"{end:.0f}" if end >= 10 else f"{end:.{digits}g}")
    return " to ".join(dict.fromkeys(ends))


def _claims(summary: pd.DataFrame) -> Iterator[tuple[str, bool, str]]:
    adaptive, steps = [ALGORITHM_1, _ALGORITHM_2], "iterations_median"
    trig, quadratic, logistic = (
        summary[summary["problem"] == name] for name in ("trig", "quadratic", "logistic")
    )

    if len(fewer := 1 / _ratios(trig, steps, _CONSTANT, adaptive)):
        yield (
            "On the ill-conditioned trig systems, the adaptive methods are much quicker than the "
            "constant step",
            bool((fewer >= 1.5).all(axis=None)),  # The paper says "at least one and a half times".
            f"{_ALGORITHM_2} takes {_span(fewer[_ALGORITHM_2])} times fewer steps, and "
            f"{ALGORITHM_1} takes {_span(fewer[ALGORITHM_1])} times fewer",
        )
    if len(more := _ratios(quadratic, "calls_median", _CONSTANT, adaptive)):
        # The paper says this of its times, but those mostly measure the overhead of a call.
        yield (
            "On the quadratic, the constant step is the cheapest",
            bool((more > 1).all(axis=None)),
            f"the adaptive methods make {_span(more)} times its calls",
        )
    if len(share := _ratios(quadratic[quadratic["mu"] <= _SMALL_MU], steps, _CONSTANT, adaptive)):
        wins = (share < 1).sum()
        yield (
            "On the quadratic with μ ≤ 0.1, both adaptive methods still take fewer steps",
            bool((share < 1).all(axis=None)),
            f"{ALGORITHM_1} does on {wins[ALGORITHM_1]} of {len(share)} settings, and "
            f"{_ALGORITHM_2} on {wins[_ALGORITHM_2]}",
        )
    if len(others := _ratios(logistic, steps, _ALGORITHM_2, [_CONSTANT, ALGORITHM_1])):
        yield (
            f"On logistic regression, {_ALGORITHM_2} takes the fewest steps",
            bool((others > 1).all(axis=None)),
            f"it does on {(others > 1).all(axis=1).sum()} of {len(others)} settings, and "
            f"{ALGORITHM_1} takes {_span(others[ALGORITHM_1])} times its steps",
        )
    if len(estimates := summary.loc[summary["method"] == _ALGORITHM_2, "estimate"].dropna()):
        yield (
            f"{_ALGORITHM_2} finds the order of magnitude of the noise Δ by itself",
            bool(estimates.between(0.1, 10).all()),
            f"its estimate is {_span(estimates)} times Δ",
        )
