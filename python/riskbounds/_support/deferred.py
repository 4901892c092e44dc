"""Modules that are slow to import, and that a table's bounds do not need."""

import importlib
from typing import Any


class Deferred:
    """Stands for a module, which is imported when one of its names is first read."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "__version__":  # tools probe for such names
            raise AttributeError(name)
        value = getattr(importlib.import_module(self._module), name)
        setattr(self, name, value)
        return value


futures = Deferred("concurrent.futures")
html = Deferred("html")
json = Deferred("json")
scipy = Deferred("scipy")
