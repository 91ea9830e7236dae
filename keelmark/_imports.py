"""Importing heavy modules on first use, safely from several threads."""

import importlib
import sys
import threading
from types import ModuleType
from typing import Any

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


def import_without(name: str, *seldom_used: str) -> None:
    """Import a module, and leave the `seldom_used` ones that it imports to load when it first uses them."""
    with _ONE_AT_A_TIME:
        stand_ins = {unused: _StandIn(unused) for unused in seldom_used if unused not in sys.modules}
        sys.modules.update(stand_ins)
        try:
            importlib.import_module(name)
        finally:
            for stand_in in stand_ins.values():
                stand_in.withdraw()


class _StandIn(ModuleType):
    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__path__":  # `inspect` asks every module for these
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_now(self.__name__), name)
