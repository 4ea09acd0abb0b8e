"""Fills a page's template. Users' text is escaped."""

from pathlib import Path
from typing import Any

import jinja2

from plgd._store.formats import FORMAT_VERSION

_MOST_ROWS = 1000


def render(template: str, /, **values: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(template)
    return page.render(format_version=FORMAT_VERSION, most_rows=_MOST_ROWS, **values)
