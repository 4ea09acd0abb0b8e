"""The tables and findings that the pages take from results/reference."""

import textwrap

import numpy as np
import pandas as pd
from markdown_text import ROOT, escaped, table

from plgd._report.tables import latex

REFERENCE = ROOT / "results/reference"


def text(path: str) -> str:
    return (REFERENCE / path).read_text(encoding="utf-8").strip()


def findings(study: str) -> str:
    return _listed(text(f"{study}/findings.txt").splitlines())


def claims() -> str:
    lines = text("paper/findings.txt").splitlines()
    return _listed([line for line in lines if line.startswith(("Holds", "Does not hold"))])


def costs(study: str) -> str:
    """Tabulate each solver's cost to the target that the report's picture shows."""
    rows = pd.read_csv(REFERENCE / study / "by_setting.csv").query("shown")
    rows["text"] = [f"{float(f'{cost:.3g}'):,.10g}" for cost in rows.cost]
    rows["text"] = rows.text.mask(rows.verdict == "unsolved", "missed")
    cells = [
        [setting.removesuffix(", no added noise"), f"{own.target.iloc[0]:g}", *own.text]
        for setting, own in rows.groupby("setting", sort=False)
    ]
    return table(["setting", "τ", *(f"`{s}`" for s in rows.solver.unique())], cells, text_columns=2)


def _listed(lines: list[str]) -> str:
    wrap = {"initial_indent": "- ", "subsequent_indent": "  ", "break_on_hyphens": False}
    return "\n".join(textwrap.fill(escaped(line), 120, **wrap) for line in lines)


def code(path: str) -> str:
    language = "python" if path.endswith(".py") else "yaml"
    return f"```{language}\n{(ROOT / path).read_text(encoding='utf-8')}```"


def _endings(study: str) -> pd.DataFrame:
    return pd.read_csv(REFERENCE / study / "tables/endings.csv", index_col="solver")


def _percent(row: pd.Series, column: str) -> str:
    """Join the shares for the three limits on what counts as a negligible gap."""
    return ", ".join(f"{100 * row[column + limit]:.0f}" for limit in ("", "_1e-07", "_1e-05"))


_ENDINGS = ["calls", "near the best gap, %", "claimed success, %", "false success, %"]


def _ending(row: pd.Series) -> list[str]:
    shares = _percent(row, "near_best"), f"{100 * row.stopped:.0f}", _percent(row, "stopped_far")
    return [f"{row.calls:,.0f}", *shares]


def endings(study: str) -> str:
    found = _endings(study).sort_values("near_best", ascending=False, kind="stable")
    rows = [[f"`{solver}`", *_ending(row)] for solver, row in found.iterrows()]
    return table(["solver", *_ENDINGS], rows, text_columns=1)


def endings_of_peers(*studies: str) -> str:
    rows = [
        [f"`{study}`", f"`{solver}`", *_ending(row)]
        for study in studies
        for solver, row in _endings(study).iterrows()
    ]
    return table(["config", "solver", *_ENDINGS], rows, text_columns=2)


def winners(study: str) -> str:
    """Count the settings on which each solver is the best, at the target in the picture."""
    rows = pd.read_csv(REFERENCE / study / "by_setting.csv").query("shown and verdict == 'best'")
    groups = sorted(rows.groupby("solver"), key=lambda group: -len(group[1]))
    return table(
        ["solver", "settings", "of these problems"],
        [
            (f"`{solver}`", len(own), ", ".join(f"`{p}`" for p in own.problem.unique()))
            for solver, own in groups
        ],
    )


def inner_tolerance() -> str:
    """Divide the default method's median cost to 10⁻⁶ of the first gap by L-BFGS-B's."""
    runs = pd.read_csv(REFERENCE / "inner-tol/runs.csv")
    runs["cost"] = runs["inner_to_1e-06"].fillna(np.inf)
    runs["tol"] = runs.solver.str.extract(r"l-bfgs-b.*inner_tol=(\S+)").astype(float)
    ratios = {}
    for problem, own in runs.groupby("problem"):
        fixed, ours = own.groupby("tol").cost.median(), own[own.tol.isna()].cost.median()
        ratios[f"`{problem}`"] = ours / fixed.iloc[0], ours / fixed.min()
    ratios["geometric mean"] = np.exp(np.log([*ratios.values()]).mean(axis=0))
    rows = [(name, f"{a:.2g}", f"{b:.2g}") for name, (a, b) in ratios.items()]
    header = ["problem", "against the tightest tolerance", "against the best one in hindsight"]
    return table(header, rows, text_columns=1)


def caption(study: str, figure: str) -> str:
    """The file is LaTeX, which the manual does not typeset."""
    words = text(f"{study}/figures/{figure}.txt")
    for plain, typeset in (latex._FORMULAS | latex._CHARACTERS).items():
        words = words.replace(typeset, plain) if typeset.startswith("$") else words
    assert not {"$", "\\"} & set(words), words
    return textwrap.fill(escaped(words), 120)
