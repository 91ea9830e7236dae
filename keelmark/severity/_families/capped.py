"""A severity that stops at a largest possible loss."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.integrals import limited_moment
from keelmark.severity._numbers import Floats


@dataclass(frozen=True)
class Capped(Severity):
    """A severity that stops at a largest possible loss: min(X, cap).

    The chance of a larger loss sits at the cap, and `log_density` leaves that atom out. Every moment is finite.
    """

    uncapped: Severity
    """The `Severity` of X, the loss before the cap."""
    cap: float
    """The largest possible loss, a positive and finite amount."""

    def __post_init__(self) -> None:
        if isinstance(self.cap, bool) or not isinstance(self.cap, Real) or not 0 < float(self.cap) < math.inf:
            raise UsageError(f"A cap must be a positive amount, not {self.cap!r}.")
        object.__setattr__(self, "cap", float(self.cap))

    @property
    def family(self) -> str:  # type: ignore[override]
        """The name of the uncapped severity's family."""
        return self.uncapped.family

    @property
    def parameters(self) -> dict[str, float]:
        return {**self.uncapped.parameters, "cap": self.cap}

    def specification(self) -> dict[str, Any]:
        inner = self.uncapped.specification()
        return {**inner, "cap": min(self.cap, inner.get("cap", math.inf))}

    def _log_density(self, amount: Floats) -> Floats:
        return np.where(amount < self.cap, self.uncapped._log_density(amount), -np.inf)

    def _log_survival(self, amount: Floats) -> Floats:
        return np.where(amount < self.cap, self.uncapped._log_survival(amount), -np.inf)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return np.minimum(self.uncapped._inverse_log_survival(log_tail), self.cap)

    def _log_moment(self, order: float) -> float:
        if order == 1:
            return math.log(self.mean())
        with np.errstate(all="ignore"):
            in_caps = limited_moment(self.uncapped.scaled(1 / self.cap), np.array(1.0), order)
        return order * math.log(self.cap) + math.log(in_caps)

    def mean(self) -> float:
        return self.uncapped.limited_mean(self.cap)

    def _limited_mean(self, limit: Floats) -> Floats:
        return self.uncapped.limited_mean(np.minimum(limit, self.cap))

    def scaled(self, factor: float) -> Self:
        return type(self)(self.uncapped.scaled(factor), self.cap * factor)

    def breakpoints(self) -> tuple[float, ...]:
        return (*(amount for amount in self.uncapped.breakpoints() if amount < self.cap), self.cap)


def capped(severity: Severity, cap: float | None) -> Severity:
    return severity if cap is None else Capped(severity, cap)
