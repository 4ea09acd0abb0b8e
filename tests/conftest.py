import one_thread  # noqa: F401

# isort: split
import pytest
from helpers import ROOT, snakemake
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """The smoke study, run for real. Tests that use it share the xdist group "smoke"."""
    folder = tmp_path_factory.mktemp("smoke")
    snakemake(folder, "--configfile", ROOT / "config/smoke.yaml")
    return folder / "results/smoke"
