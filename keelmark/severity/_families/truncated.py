"""A severity of the losses from a threshold up."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.integrals import log_moment
from keelmark.severity._numbers import Floats

_FAR_TAILS = np.array([-98.0, -99.0])  # ln S, about where the quadrature of a moment ends


@dataclass(frozen=True)
class Truncated(Severity):
    """The severity of the losses that reach a threshold H, with survival function S(x) / S(H) from there up.

    It owes nothing to what the family implies below the threshold.
    """

    all_sizes: Severity
    """The `Severity` of losses of all sizes."""
    above: float
    """The threshold H, a positive amount that some losses exceed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "above", self.all_sizes._checked("above", self.above))
        if self._log_share == -math.inf:
            raise UsageError(f"No loss of this {self.family} is above {self.above:,.6g}. Give a lower amount.")

    @property
    def family(self) -> str:  # type: ignore[override]
        """The name of the family of `all_sizes`."""
        return self.all_sizes.family

    @property
    def parameters(self) -> dict[str, float]:
        return {**self.all_sizes.parameters, "above": self.above}

    def specification(self) -> dict[str, Any]:
        inner = self.all_sizes.specification()
        return {**inner, "above": max(self.above, inner.get("above", 0.0))}

    @cached_property
    def _log_share(self) -> float:
        return self.all_sizes.log_survival(self.above)

    def _log_density(self, amount: Floats) -> Floats:
        return np.where(amount >= self.above, self.all_sizes._log_density(amount) - self._log_share, -np.inf)

    def _log_survival(self, amount: Floats) -> Floats:
        beyond = self.all_sizes._log_survival(np.maximum(amount, self.above)) - self._log_share
        return np.where(amount > self.above, np.minimum(beyond, 0.0), 0.0)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return np.maximum(self.all_sizes._inverse_log_survival(log_tail + self._log_share), self.above)

    def _log_moment(self, order: float) -> float:
        """By quadrature: the difference of two limited moments is lost in rounding where nearly all is below."""
        with np.errstate(all="ignore"):
            if self.all_sizes._log_moment(order) == math.inf:
                return math.inf
            near, far = np.log(self._inverse_log_survival(_FAR_TAILS))
            return log_moment(self, order, tail_index=float(1 / (far - near)) if far > near else math.inf)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.all_sizes.scaled(factor), self.above * factor)

    def breakpoints(self) -> tuple[float, ...]:
        return (self.above, *(amount for amount in self.all_sizes.breakpoints() if amount > self.above))


def truncated(severity: Severity, above: float | None) -> Severity:
    if not above or (isinstance(severity, Truncated) and severity.above >= above):
        return severity
    return Truncated(severity, above)
