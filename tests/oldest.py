"""Prints pip constraints that hold each dependency at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parent.with_name("pyproject.toml").read_text())["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["cutest"]):
    print("==".join(re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()))
