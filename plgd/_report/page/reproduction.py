"""Whether the paper reproduces, who wins on each of its problems, and whether its claims hold."""

from collections import Counter
from collections.abc import Iterator

from plgd._paper.comparison import AGREEMENT
from plgd._report.names import in_settings, listed
from plgd._report.picture import paper_picture
from plgd._report.report import Report
from plgd._store.tables import BEST


def answer(report: Report) -> list[str]:
    """Return a plain yes or no, and then a line for each problem."""
    rows = report.verdicts.comparison
    agreeing = rows["agrees"].sum()
    errata = rows["iterations_corrected"].notna().sum()
    corrected = f", once we correct {errata} of its counts" if errata else ""
    lines = [f"Yes. All {len(rows)} results agree with the paper's tables{corrected}."]
    if agreeing < len(rows):
        lines = [f"No. Only {agreeing} of the {len(rows)} results agree with the paper's tables."]
    if cut_short := (~rows["agrees"] & (rows["capped"] > 0)).sum():
        lines.append(f"This study's budget cut short {cut_short} of the results that differ.")
    return [*lines, *_winners(report)]


def _winners(report: Report) -> Iterator[str]:
    """These are read from the picture, so that the two cannot disagree."""
    count = len(report.methods)
    for problem, rows in paper_picture(report).groups.items():
        sentences = []
        for offset, least in ((0, "the fewest iterations"), (count, "the least time")):
            verdicts = ([tile.verdict for tile in row.tiles[offset:][:count]] for row in rows)
            wins = Counter(own.index(BEST) for own in verdicts if own.count(BEST) == 1)
            most = max(wins.values(), default=0)
            where = in_settings(most, len(rows))
            if names := [report.methods[method] for method, n in wins.items() if n == most]:
                verb = "each take" if len(names) > 1 else "takes"
                sentences.append(f"{listed(names)} {verb} {least}{where}.")
        yield f"On {problem}, {' '.join(sentences) or 'no method is ahead.'}"


def tolerances(report: Report) -> list[str]:
    """Return what the answer rests on."""
    rows, lines = report.verdicts.comparison, [*AGREEMENT]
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
