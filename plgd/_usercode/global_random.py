"""The generators that users' code reaches without being handed one, as in `np.random.rand()`."""

import random
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np


def _torch() -> Any:
    return getattr(sys.modules.get("torch"), "default_generator", None)


def seed_all(key: int) -> None:
    random.seed(key)
    np.random.seed(key % 2**32)
    if torch := _torch():
        torch.manual_seed(key)


@dataclass(frozen=True)
class GlobalRandom:
    python: Any
    numpy: Any
    torch: Any

    @staticmethod
    def now() -> "GlobalRandom":
        torch = _torch()
        return GlobalRandom(random.getstate(), np.random.get_state(), torch and torch.get_state())

    def restore(self) -> None:
        random.setstate(self.python)
        np.random.set_state(self.numpy)
        if self.torch is not None:
            _torch().set_state(self.torch)
