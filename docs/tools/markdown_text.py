"""Small helpers for writing Markdown."""

from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "config/README.md",
    ROOT / "results/README.md",
]


def table(header: list[str], rows: Iterable[Iterable[object]], text_columns: int = 99) -> str:
    """The columns after the first `text_columns` hold numbers, and are aligned to the right."""

    def line(cells: Iterable[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"

    rule = "".join("|---" if i < text_columns else "|--:" for i in range(len(header))) + "|"
    return "\n".join([line(header), rule, *map(line, rows)])


def escaped(text: str) -> str:
    """Keep the star of f* from starting an emphasis."""
    parts = text.split("`")
    parts[::2] = [part.replace("*", "\\*") for part in parts[::2]]
    return "`".join(parts)
