"""Importing heavy modules on first use, safely from several threads."""

import importlib
import threading
from types import ModuleType

# Two threads that import packages with circular imports can each see the other's half-made module.
_ONE_AT_A_TIME = threading.RLock()
_IMPORTED: set[str] = set()


def import_now(name: str) -> ModuleType:
    if name in _IMPORTED:  # it need not wait for another's import
        return importlib.import_module(name)
    with _ONE_AT_A_TIME:
        module = importlib.import_module(name)
        _IMPORTED.add(name)
        return module
