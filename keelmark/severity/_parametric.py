"""A distribution named by its family and a few numbers. Severities and frequencies are both of this kind."""

import math
from abc import ABC
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import ClassVar, Self, TypeVar

from keelmark.errors import UsageError


@dataclass(frozen=True)
class Parametric(ABC):
    """A subclass is a frozen dataclass whose fields are its parameters."""

    family: ClassVar[str]
    signed_parameters: ClassVar[frozenset[str]] = frozenset()
    """The parameters that may be zero or negative. All others must be positive."""

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            object.__setattr__(self, name, self._checked(name, value))

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters' values by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def stated(cls, parameters: Mapping[str, float]) -> Self:
        """Build the distribution from a user's parameters, naming the right ones if they are wrong.

        Args:
            parameters: A mapping from the name of each of the family's parameters to its value.

        Raises:
            UsageError: If a parameter is missing, unknown or out of range.
        """
        if set(parameters) != {field.name for field in fields(cls)}:
            given = ", ".join(parameters) or "no parameters"
            raise UsageError(f"The {cls.family} family takes {cls._parameter_names()}, but was given {given}.")
        return cls(**parameters)

    @classmethod
    def _parameter_names(cls) -> str:
        return " and ".join(field.name for field in fields(cls))

    @classmethod
    def _checked(cls, name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise UsageError(f"The {cls.family} parameter {name} must be a finite number, not {value!r}.")
        if float(value) <= 0 and name not in cls.signed_parameters:
            raise UsageError(f"The {cls.family} parameter {name} must be positive, not {value}.")
        return float(value)


Kind = TypeVar("Kind", bound=Parametric)


def family_named(name: str, families: Mapping[str, type[Kind]], kind: str) -> type[Kind]:
    if name not in families:
        raise UsageError(f"There is no {kind} family {name!r}. Choose from {', '.join(families)}.")
    return families[name]
