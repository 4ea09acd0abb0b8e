"""The project's own rules: dependencies, layers and names."""

import ast
import re
import tomllib
from collections import Counter

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement

import plgd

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
    "_worst_case": ["_spec", "_usercode"],
    "_store": ["_spec"],
    "_provenance": ["_store", "_spec", "_usercode", "_problems", "_solvers", "_locations"],
    "_native": ["_provenance"],
    "_run": ["_store", "_spec", "_usercode", "_problems", "_noise", "_solvers", "_native"],
    "_workers": ["_run", "_provenance", "_store", "_spec", "_usercode"],
    "_timing": ["_workers", "_run", "_store"],
    "_paper": ["_store", "_spec", "theory"],
    "_study": [
        "_worst_case",
        "_paper",
        "_timing",
        "_provenance",
        "_store",
        "_spec",
        "_usercode",
        "_problems",
        "_locations",
    ],
    "_analysis": [
        "_paper",
        "_study",
        "_worst_case",
        "_provenance",
        "_store",
        "_spec",
        "_usercode",
        "_solvers",
    ],
    "_report": ["_paper", "_store", "_spec", "_solvers"],  # It shows what `_analysis` has stored.
    "_read_study": ["_report", "_analysis", "_store", "_spec"],
    "_pipeline": [
        *("_report", "_analysis", "_study", "_timing", "_workers"),
        *("_provenance", "_store", "_spec", "_solvers", "_problems", "_locations"),
    ],
}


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


def test_no_two_classes_share_a_name():
    sources = "".join(path.read_text() for path in ROOT.glob("plgd/**/*.py"))
    counts = Counter(re.findall(r"^class (\w+)", sources, re.M))
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_rules_of_snakemakes_workflow_catalogue_are_met():
    assert {"snakemake", "workflow"} <= set((ROOT / "README.md").read_text().lower().split())
    assert all((ROOT / name).is_file() for name in ("workflow/Snakefile", "config/README.md"))
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert set(usage["software-stack-deployment"]) == {"conda", "apptainer", "apptainer+conda"}
