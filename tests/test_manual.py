"""The manual: its snippets run, and what it takes from the code and the results is up to date."""

import doctest
import inspect
import re
import shutil

import pytest
import tutorial
import yaml
from from_code import public_objects
from generate import regenerated
from helpers import ROOT, broken_links
from markdown_text import PAGES
from numpydoc.docscrape import NumpyDocString

import plgd
from plgd._cli import main
from plgd._study.config import parse_study
from plgd._study.config_file import complete_config
from plgd._study.labels import labels_of

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
after_the_tutorial = pytest.mark.xdist_group("tutorial")


@pytest.fixture(scope="module")
def followed(workdir_factory):
    """The folder that the tutorial leaves, and its page with the output that it gave."""
    folder = workdir_factory.mktemp("tutorial")
    return folder / "my-study", tutorial.follow(tutorial.PAGE.read_text(), folder)


@after_the_tutorial
def test_the_tutorial_prints_what_its_page_shows(followed):
    """Only the set-up is compared, since times and ties differ from machine to machine."""
    setting_up = lambda page: page[page.index("$ plgd check") : page.index("$ plgd run")]
    assert setting_up(followed[1]) == setting_up(tutorial.PAGE.read_text())
    assert followed[1].count("The report: results/") == 3
    assert (followed[0] / "sweep.pdf").stat().st_size > 1000
    assert (followed[0] / "results/mine/compare.html").exists()


@after_the_tutorial
@pytest.mark.parametrize("page", [p for p in PAGES if p != tutorial.PAGE], ids=lambda p: p.stem)
def test_the_snippets_run(page, followed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(followed[0], tmp_path / "study"))
    (tmp_path / "study/a9a").write_text("+1 1:1\n-1 2:1\n+1 1:1 2:3\n")
    scope = {}
    for name, language, body in tutorial.BLOCK.findall(page.read_text()):
        if name:
            (tmp_path / "study" / name).write_text(body)
        if language == "python":
            exec(body, scope)
        elif language == "pycon":
            names = {n.split(".")[-1]: thing for n, thing in public_objects().items()}
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(test).failed == 0, capsys.readouterr().out
        elif language in ("yaml", "yml"):
            assert_each_solver_runs(yaml.safe_load(body), tmp_path / "short.yaml", capsys)


def assert_each_solver_runs(config, path, capsys):
    """Do a few steps of each solver, on the last setting that the config gives it."""
    path.write_text(yaml.safe_dump(config | {"max_steps": 3, "compiled": False}))
    cells = parse_study(complete_config(config, [])).cells
    for labels in {labels.solver: labels for labels in labels_of(cells)}.values():
        chosen = ["--solver", labels.solver, "--setting", f"{labels.problem} {labels.noise}"]
        assert main(["debug", str(path), *chosen]) == 0, capsys.readouterr()


@every_page
def test_the_generated_parts_are_up_to_date(page):
    assert regenerated(page.read_text()) == page.read_text(), "run make pages"


@every_page
def test_the_links_lead_somewhere(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(("name", "thing"), public_objects().items())
def test_every_public_name_has_a_full_docstring(name, thing):
    doc = NumpyDocString(inspect.getdoc(thing))
    assert doc["Examples"]
    if thing is not plgd.InputError:
        items = doc["Parameters"] + doc["Attributes"]
        described = {word.strip("*") for item in items for word in item.name.split(", ")}
        assert described == set(inspect.signature(thing).parameters)
        assert doc["Returns"] or inspect.isclass(thing)


def test_the_default_methods_page_matches_its_code():
    page = (ROOT / "docs/default-method.md").read_text()
    source = "".join(path.read_text() for path in ROOT.glob("plgd/_solvers/default/*.py"))
    functions = re.findall(r"\S {3,}(\w+)$", page, re.M)
    assert len(functions) > 15
    assert [name for name in functions if f"def {name}(" not in source] == []


def test_the_paths_that_the_developers_page_names_exist():
    page = (ROOT / "docs/development.md").read_text()
    paths = re.findall(r"`((?:_|tests/|config/|workflow/)\w*/?[\w/]*\.(?:py|yaml))`", page)
    assert len(paths) > 20
    assert [p for p in paths if not (ROOT / "plgd" / p).exists() and not (ROOT / p).exists()] == []


def test_the_shipped_results_are_small_and_hold_no_traces():
    files = [path for path in ROOT.glob("results/reference/**/*") if path.is_file()]
    assert 0 < sum(path.stat().st_size for path in files) < 5_000_000
    assert not any(path.suffix == ".parquet" for path in files)
