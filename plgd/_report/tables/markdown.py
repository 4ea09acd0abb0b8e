"""A table as Markdown."""

import re

from plgd._report.tables.model import Table


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def as_markdown(table: Table) -> str:
    titles = [f"{group}: {title}" if group else title for group, title in table.header]
    rule = [":--" if i < table.key_columns else "--:" for i in range(len(titles))]
    rows = [list(map(_escaped, titles)), rule, *(list(map(_escaped, row)) for row in table.rows)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([f"**{_escaped(table.title)}**", grid, *map(_escaped, table.notes)]) + "\n"
