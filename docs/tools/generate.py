"""Fills in the generated parts of the pages. Usage: python docs/tools/generate.py

Such a part starts with the line `<!-- generated: FUNCTION ARGUMENT ... -->`, and ends with
`<!-- end -->`. The function is one of from_code.py or from_results.py.
"""

import re

import from_code
import from_results
from markdown_text import PAGES

_PART = re.compile(r"^(<!-- generated: ([^\n]+) -->)\n.*?^<!-- end -->$", re.M | re.S)


def _filled(match: re.Match[str]) -> str:
    name, *arguments = match[2].split()
    function = getattr(from_code, name, None) or getattr(from_results, name)
    return f"{match[1]}\n\n{function(*arguments)}\n\n<!-- end -->"


def regenerated(page: str) -> str:
    return _PART.sub(_filled, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(regenerated(path.read_text(encoding="utf-8")), encoding="utf-8")
