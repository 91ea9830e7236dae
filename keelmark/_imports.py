"""Importing heavy modules on first use, safely from several threads."""

import importlib
import threading
from types import ModuleType

# Two threads that import packages with circular imports can each see the other's half-made module.
_ONE_AT_A_TIME = threading.RLock()


def import_now(name: str) -> ModuleType:
    with _ONE_AT_A_TIME:
        return importlib.import_module(name)
