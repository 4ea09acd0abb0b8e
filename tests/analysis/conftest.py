import pytest

DESCENT = """
    for _ in range(budget):
        for _ in range(pays): g = oracle.gradient(x)
        x = x - step * g
        yield x
"""


@pytest.fixture
def descent(own):
    """Gives the config entry of gradient descent that asks for each gradient `pays` times."""
    entry = own(DESCENT, "oracle, x, step=1.0, pays=1, budget=10**9")
    return lambda title, **options: entry | {"title": title, **options}
