import pytest


@pytest.fixture(autouse=True)
def compiles(compiler):
    """Every test here needs the compiler."""
