"""A table of built-in parts. Each is imported when it is first used, so that jobs start quickly."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any


class Registry(Mapping[str, Any]):
    """Maps a part's name to its class. `places` gives each as "module.Class" within `package`."""

    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        self._places = {name: f"{package}.{place}".rsplit(".", 1) for name, place in places.items()}
        self.modules = [module for module, _ in self._places.values()]

    def __getitem__(self, name: str) -> Any:
        module, cls = self._places[name]
        return getattr(import_module(module), cls)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
