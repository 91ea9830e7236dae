"""Keelmark's actuarial library: arrays and frames in, frozen results out.

Each subpackage loads on first use, so `import keelmark` costs nothing until a figure is asked for.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from keelmark.errors import DataError, KeelmarkError, Refusal, UsageError

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "KeelmarkError",
    "Refusal",
    "UsageError",
    "capital",
    "delinquency",
    "frequency",
    "layers",
    "portfolio",
    "reserving",
    "scaling",
    "scenarios",
    "severity",
    "simulation",
]

if TYPE_CHECKING:
    from keelmark import (
        capital,
        delinquency,
        frequency,
        layers,
        portfolio,
        reserving,
        scaling,
        scenarios,
        severity,
        simulation,
    )
else:

    def __getattr__(name: str) -> ModuleType:
        if name not in __all__:
            raise AttributeError(f"module 'keelmark' has no attribute {name!r}")
        return import_module(f"keelmark.{name}")
