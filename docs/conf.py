"""Sphinx's settings. `make docs` builds the site from the repository's own Markdown pages.

The pages hold no Sphinx directives, so that they read as well in the repository as on the site.
"""

import shutil
from pathlib import Path
from typing import Any

from pygments.lexers.python import PythonLexer

project = html_title = "plgd"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/*.md",
    "config/README.md",
    "results/README.md",
]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["tools/site.css"], ["site.css"]

_SIDEBAR = {
    "Start here": "tutorial gallery ../results/README when-to-use",
    "Guides": "your-own composite costs studies figures data workflow cluster minimize",
    "Explanations": "theory paper verdicts default-method real-errors timing speed",
    "Reference": "../config/README commands api methods parameters outputs glossary",
    "The project": "../CHANGELOG development",
}


def _add_sidebar(app: Any, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, names in _SIDEBAR.items():
            entries = "".join(f"docs/{name}\n" for name in names.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def _add_index(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", _add_sidebar)
    app.connect("build-finished", _add_index)
