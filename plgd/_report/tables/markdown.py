"""A table as Markdown."""

import re

from plgd._report.tables.model import Table


def escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def grid(titles: list[str], rows: list[list[str]], key_columns: int) -> str:
    rule = [":--" if i < key_columns else "--:" for i in range(len(titles))]
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, rule, *rows))


def as_markdown(table: Table) -> str:
    titles = [escaped(f"{group}: {title}" if group else title) for group, title in table.header]
    rows = grid(titles, [list(map(escaped, row)) for row in table.rows], table.key_columns)
    return "\n\n".join([f"**{escaped(table.title)}**", rows, *map(escaped, table.notes)]) + "\n"
