"""Whether the paper reproduces, and whether its claims hold, in words."""

from plgd._paper.comparison import AGREEMENT
from plgd._report.report import Report


def answer(report: Report) -> list[str]:
    """Return a plain yes or no, and then what it rests on."""
    rows = report.verdicts.comparison
    agreeing = rows["agrees"].sum()
    lines = [
        f"Yes. All {len(rows)} results that we reran agree with the paper's tables.",
        *AGREEMENT,
    ]
    if agreeing < len(rows):
        lines[0] = f"No. Only {agreeing} of the {len(rows)} results agree with the paper's tables."
    if cut_short := (~rows["agrees"] & (rows["capped"] > 0)).sum():
        lines.append(f"This study's budget cut short {cut_short} of the results that differ.")
    if errata := rows["iterations_corrected"].notna().sum():
        lines.append(f"The paper misprints {errata} of its counts. We compare with corrected ones.")
    if (rows["grad_over_delta_verdict"] == "not judged").any():
        lines.append("One printed ‖∇f‖, in its Table 5, is an outlier. We do not judge it.")
    return [*lines, "We do not judge the printed times, as they come from another computer."]


def reproduction_findings(report: Report) -> list[str]:
    claims = report.verdicts.claims.itertuples()
    first, *rest = answer(report)
    return [
        f"Does the paper reproduce? {first}",
        *rest,
        *(f"{c.verdict}: {c.claim} {c.evidence}" for c in claims),
    ]
