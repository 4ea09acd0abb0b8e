"""The project's own rules: dependencies, layers, public names, and docs that run."""

import ast
import doctest
import importlib
import re
import tomllib

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement

import plgd
from plgd._study.config import parse_study
from plgd._study.config_file import complete_config

# What each part of the package may import, beside itself and `_core`. `_cli` may import any.
LAYERS = {
    "_core": [],
    "_locations": [],
    "theory": [],
    "_data": [],
    "_noise": [],
    "_solvers": [],
    "_problems": ["_data"],
    "_usercode": ["_problems", "_noise", "_locations"],
    "_minimize": ["_solvers", "_usercode"],
    "_spec": ["_problems", "_noise", "_solvers", "_usercode"],
    "_store": ["_spec"],
    "_provenance": ["_store", "_spec", "_usercode", "_problems", "_solvers", "_locations"],
    "_native": ["_provenance"],
    "_run": ["_store", "_spec", "_usercode", "_problems", "_noise", "_solvers", "_native"],
    "_workers": ["_run", "_store", "_spec", "_usercode"],
    "_timing": ["_workers", "_run", "_store"],
    "_study": ["_timing", "_provenance", "_store", "_spec", "_problems", "_locations"],
    "_paper": ["_store", "_spec", "theory"],
    "_analysis": ["_paper", "_study", "_provenance", "_store", "_spec", "_usercode", "_solvers"],
    "_report": ["_paper", "_store", "_spec", "_solvers"],  # It shows what `_analysis` has stored.
    "_read_study": ["_report", "_analysis", "_store", "_spec"],
    "_pipeline": [
        *("_report", "_analysis", "_study", "_timing", "_workers"),
        *("_provenance", "_store", "_spec", "_solvers", "_locations"),
    ],
}
PAGES = [
    ROOT / "README.md",
    *ROOT.glob("docs/*.md"),
    ROOT / "config/README.md",
    ROOT / "results/README.md",
]


def test_conda_pip_and_the_pins_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needed = [text.partition(";")[0] for text in project["dependencies"]]
    assert set(conda) == {*needed, "pip", "python" + project["requires-python"]}
    pins = dict(
        re.findall(r"^([\w-]+)==(.+)$", (ROOT / "constraints.txt").read_text().lower(), re.M)
    )
    assert all(pins[r.name] in r.specifier for r in map(Requirement, project["dependencies"]))
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert project["version"] == plgd.__version__ == citation["version"]


def test_the_layers_are_complete_and_in_order():
    names = {path.stem for path in ROOT.glob("plgd/*") if path.suffix in ("", ".py")}
    assert {name for name in names if "__" not in name} == {*LAYERS, "_cli"}
    for position, allowed in enumerate(LAYERS.values()):
        assert set(allowed) <= set(list(LAYERS)[:position])


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    paths = [*ROOT.glob(f"plgd/{layer}/**/*.py"), *ROOT.glob(f"plgd/{layer}.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [
        alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
    ]
    assert modules
    assert {m.split(".")[1] for m in modules if m.startswith("plgd.")} <= {
        layer,
        "_core",
        *LAYERS[layer],
    }
    assert layer == "_native" or not any(m.startswith(("numba", "llvmlite")) for m in modules)


def test_every_public_name_exists_and_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    for name in plgd.__all__:
        assert getattr(plgd, name).__doc__
        assert f"plgd.{name}" in manual


@pytest.mark.parametrize("module", ["plgd._minimize", "plgd._problems", "plgd.theory"])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted > failed == 0


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def test_the_docs_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_docs_configs_are_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = "".join(page.read_text() for page in PAGES)
    for name, code in re.findall(r"as `(\w+\.py)`:\n\n```python\n(.*?)```", manual, re.DOTALL):
        (tmp_path / name).write_text(code)
    (tmp_path / "a9a").write_text("+1 1:1\n-1 2:1\n")
    configs = [block for page in PAGES for block in blocks(page, "ya?ml")]
    assert len(configs) == manual.count("```y")
    for text in configs:
        assert parse_study(complete_config(yaml.safe_load(text), [])).cells, text


def test_the_paths_that_the_developers_page_names_exist():
    page = (ROOT / "docs/development.md").read_text()
    paths = re.findall(r"`((?:_|tests/|config/|workflow/)\w*/?[\w/]*\.(?:py|yaml))`", page)
    assert len(paths) > 20
    assert [p for p in paths if not (ROOT / "plgd" / p).exists() and not (ROOT / p).exists()] == []


def test_the_readmes_example_runs():
    scope = {}
    exec(blocks(ROOT / "README.md", "python")[0], scope)
    assert scope["result"].success
