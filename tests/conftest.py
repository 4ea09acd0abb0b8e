import one_thread  # noqa: F401

# isort: split
import importlib
import signal
import textwrap

import pytest
from helpers import ROOT, snakemake
from hypothesis import settings

from plgd._usercode.modules import load

# A shell ignores Ctrl-C in its background jobs, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


# `make quick` leaves out every test that uses one of these, directly or through another fixture.
SLOW_FIXTURES = {"workdir", "workdir_factory", "own", "compiler"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def forget_users_files():
    """A process loads each file once, by its name, and many tests have a u.py."""
    load.cache_clear()


@pytest.fixture
def workdir(tmp_path):
    """The folder in which a test runs a study."""
    return tmp_path


@pytest.fixture(scope="session")
def workdir_factory(tmp_path_factory):
    """Makes folders for the studies that several tests share."""
    return tmp_path_factory


@pytest.fixture(scope="session")
def compiler():
    return importlib.import_module("plgd._native")


@pytest.fixture(scope="session")
def smoke(workdir_factory):
    """The smoke study, run for real. Tests that use it share the xdist group "smoke"."""
    folder = workdir_factory.mktemp("smoke")
    snakemake(folder, "--configfile", ROOT / "config/smoke.yaml")
    return folder / "results/smoke"


@pytest.fixture
def own(tmp_path):
    """Writes a user's function, after `preamble`, and returns its entry in a config."""

    def write(body, signature="oracle, x", preamble="", file="my file.py"):
        source = f"import os, sys, time, signal, numpy as np, plgd\n{textwrap.dedent(preamble)}"
        source += f"def mine({signature}):\n" + textwrap.indent(textwrap.dedent(body), "    ")
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text(source)
        return {"name": "mine", "file": str(tmp_path / file)}

    return write
