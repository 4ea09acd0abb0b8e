import pytest

import plgd
from plgd._core.parameters import Parameter


def test_an_open_upper_bound():
    momentum = Parameter(0.9, "", float, at_least=0, below=1)
    assert momentum.checked("0.99") == 0.99
    with pytest.raises(plgd.InputError, match="must be below 1"):
        momentum.checked(1)
