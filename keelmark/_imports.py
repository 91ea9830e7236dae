"""Importing heavy modules on first use, safely from several threads."""

import importlib
import threading
from types import ModuleType

# Two threads that import packages with circular imports can each see the other's half-made module.
_ONE_AT_A_TIME = threading.RLock()
_IMPORTED: dict[str, ModuleType] = {}


def import_now(name: str) -> ModuleType:
    if name not in _IMPORTED:  # one that is there need not wait for another's import
        with _ONE_AT_A_TIME:
            module = importlib.import_module(name)
            if getattr(module.__spec__, "_initializing", False):
                return module
            _IMPORTED[name] = module
    return _IMPORTED[name]
