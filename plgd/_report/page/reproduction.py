"""Whether the paper reproduces, and whether its claims hold, in words."""

from plgd._paper.comparison import AGREEMENT
from plgd._report.report import Report


def answer(report: Report) -> list[str]:
    """Return a plain yes or no, and then what it rests on."""
    rows = report.verdicts.comparison
    agreeing = rows["agrees"].sum()
    lines = [
        f"Yes, the paper reproduces: all {len(rows)} rows of its tables that were rerun agree."
        if agreeing == len(rows)
        else f"No: only {agreeing} of the {len(rows)} rows of the paper that were rerun agree.",
        AGREEMENT,
    ]
    if cut_short := (~rows["agrees"] & (rows["capped"] > 0)).sum():
        lines.append(f"This study's budget cut short {cut_short} of the rows that differ.")
    if errata := rows["iterations_corrected"].notna().sum():
        lines.append(f"The paper misprints {errata} of its counts. We compare with corrected ones.")
    has_outlier = (rows["grad_over_delta_verdict"] == "not judged").any()
    outlier = " Nor is one printed gradient norm, an outlier." if has_outlier else ""
    return [*lines, f"The times are not judged, as they depend on the computer.{outlier}"]


def reproduction_findings(report: Report) -> list[str]:
    claims = report.verdicts.claims.itertuples()
    return [*answer(report), *(f"{c.verdict}: {c.claim} {c.evidence}" for c in claims)]
