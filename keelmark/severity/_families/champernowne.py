"""The generalised Champernowne severity."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import xlogy

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.integrals import log_moment
from keelmark.severity._families.parameterisation import Bounds, Parameterisation, Point, WeightedLosses, grid
from keelmark.severity._numbers import Floats, log_expm1, softplus


@dataclass(frozen=True)
class Champernowne(Severity):
    """The generalised Champernowne severity, with F(x) = N(x) / (N(x) + N(M)) and N(x) = (x + c)^a - c^a.

    It is the log-logistic at c = 0. Moments from order a up are infinite.

    Source:
        Guillén et al. (2007), *Using external data in operational risk*.
    """

    family: ClassVar[str] = "champernowne"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"c"})

    a: float
    """The tail index: far out, S(x) falls as x^-a."""
    M: float
    """The median loss."""
    c: float
    """An amount of zero or more, which reshapes the body and leaves the median and the tail index alone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.c < 0:
            raise UsageError(f"The champernowne parameter c must be zero or more, not {self.c}.")

    def _log_growth(self, amount: Floats | float) -> Floats:
        """ln N(amount), less a ln c where c is not zero: that cancels, and would swamp the rest for a large c."""
        return np.where(self.c > 0, log_expm1(self.a * np.log1p(np.divide(amount, self.c))), self.a * np.log(amount))

    def _log_density(self, amount: Floats) -> Floats:
        shifted = (self.a - 1) * np.log1p(amount / self.c) - np.log(self.c)
        slope = shifted if np.all(self.c > 0) else np.where(self.c > 0, shifted, xlogy(self.a - 1, amount))
        return np.asarray(np.log(self.a) + slope - self._log_growth(self.M) + 2 * self._log_survival(amount))

    def _log_survival(self, amount: Floats) -> Floats:
        return -softplus(self._log_growth(amount) - self._log_growth(self.M))

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        growth = log_expm1(np.abs(log_tail)) + self._log_growth(self.M)
        return np.asarray(self.c * np.expm1(softplus(growth) / self.a) if self.c else np.exp(growth / self.a))

    def _log_moment(self, order: float) -> float:
        return log_moment(self, order, self.a)

    def scaled(self, factor: float) -> Self:
        return replace(self, M=self.M * factor, c=self.c * factor)


class ChampernowneForm(Parameterisation):
    """ln(a / (1 + c)) and ln M in units of the spread, and ln c, with c exactly zero at its lower end."""

    replicates: ClassVar[int] = 199

    def axes(self) -> tuple[Bounds, ...]:
        vanishing = "the median runs to zero, which would put every loss below the threshold"
        return (
            Bounds(-self.top - 16, 8, "a runs to zero"),
            Bounds((self.bottom - 14) / self.spread, self.top / self.spread + 10, vanishing),
            Bounds(self.bottom - 40, self.top + 8, "c is 0, which is the log-logistic", closed=True),
        )

    def starts(self) -> Floats:
        return grid([0], [self.bottom / self.spread - 1, 0], [self.bottom - 3, self.bottom, 0, 2])

    def at(self, point: Point) -> Severity:
        c = np.maximum(np.exp(point[2]) - np.exp(self.bottom - 40) * (1 + 1e-12), 0.0)
        return Champernowne._unchecked(
            a=np.exp(point[0]) * (1 + c) / self.spread, M=np.exp(point[1] * self.spread), c=c
        )

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        a, median, c = self.at(point).parameters.values()

        def growth(amount: Floats | float, log_shifted: Floats) -> Floats:
            """N(amount) / (1 + c)^a, which stays in range for any c."""
            return np.asarray(np.exp(a * log_shifted) * -np.expm1(-a * np.log1p(np.divide(amount, c))))

        logs = np.log((losses.amounts + c) / (1 + c))
        middle = growth(median, np.log((median + c) / (1 + c)))
        rise = losses.number * np.log(a * middle / (1 + c)) + (a - 1) * losses.total(logs)
        return np.asarray(rise - 2 * losses.total(np.log(growth(losses.amounts, logs) + middle)))

    def released(self, point: Floats) -> Floats:
        return np.array([*point[:2], max(point[2], self.bottom - 3)])

    def objection(self, severity: Severity) -> str:
        far = severity.parameters["c"] > math.exp(self.top + 4)
        return "c grows without limit, as the tail is no heavier than an exponential's" if far else ""
