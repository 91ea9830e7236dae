"""The log-alpha-stable severity."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from keelmark.errors import UsageError
from keelmark.severity._families import stable
from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import Bounds, Parameterisation, Point, grid
from keelmark.severity._numbers import Floats

SMALLEST_ALPHA = 1.1  # the integrals steepen without limit as alpha nears 1


@dataclass(frozen=True)
class LogStable(Severity):
    """The log-alpha-stable severity: ln X is stable, in the parameters of Samorodnitsky and Taqqu.

    It is a lognormal at alpha = 2. Below that every moment is infinite, unless beta = -1.
    """

    family: ClassVar[str] = "log_stable"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"beta", "mu"})

    alpha: float
    """The index of stability, from 1.1 to 2. The smaller it is, the heavier the tails of ln X."""
    beta: float
    """The skewness of ln X, from -1 to 1."""
    sigma: float
    """The scale of ln X. At alpha = 2 the standard deviation of ln X is sigma sqrt(2)."""
    mu: float
    """The mean of ln X, of either sign."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (SMALLEST_ALPHA <= self.alpha <= 2 and abs(self.beta) <= 1):
            raise UsageError(
                f"A log_stable needs alpha from {SMALLEST_ALPHA} to 2 and beta from -1 to 1, "
                f"not {self.alpha:g} and {self.beta:g}."
            )

    def _standard(self, function: Callable[[Floats, float, float], Floats], amount: Floats) -> Floats:
        """`function` of the standardised logarithm, called once for each pair of alpha and beta."""
        z = np.asarray((np.log(amount) - self.mu) / self.sigma)
        z = np.broadcast_to(z, np.broadcast_shapes(z.shape, np.shape(self.alpha), np.shape(self.beta)))
        alphas, betas, _ = np.broadcast_arrays(self.alpha, self.beta, np.empty([1] * z.ndim))
        result = np.empty(z.shape)
        for index in np.ndindex(alphas.shape):
            part = (*(at if size > 1 else slice(None) for at, size in zip(index, alphas.shape, strict=True)), ...)
            result[part] = function(z[part], float(alphas[index]), float(betas[index]))
        return result

    def _log_density(self, amount: Floats) -> Floats:
        return np.where(amount > 0, self._standard(stable.log_density, amount) - np.log(self.sigma * amount), -np.inf)

    def _log_survival(self, amount: Floats) -> Floats:
        return self._standard(stable.log_survival, amount)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        return np.asarray(np.exp(self.mu + self.sigma * stable.inverse_log_survival(log_tail, self.alpha, self.beta)))

    def _log_moment(self, order: float) -> float:
        if self.alpha < 2 and self.beta > -1:
            return math.inf
        return order * self.mu - math.pow(order * self.sigma, self.alpha) / math.cos(math.pi * self.alpha / 2)

    def scaled(self, factor: float) -> Self:
        return replace(self, mu=self.mu + math.log(factor))


class LogStableForm(Parameterisation):
    """sqrt(2 - alpha) and asin beta, which fold back at their limits, then ln sigma and a centre near the mode."""

    replicates: ClassVar[int] = 99

    def axes(self) -> tuple[Bounds, ...]:
        heaviest = math.sqrt(2 - SMALLEST_ALPHA) - 1e-9
        return (
            Bounds(0, heaviest, "alpha reaches 2, which is the lognormal", f"alpha falls to {SMALLEST_ALPHA} or below"),
            Bounds(-math.pi / 2, math.pi / 2, "beta is -1, its lower limit", "beta is 1, its upper limit", closed=True),
            Bounds(-6, 3, at_high="sigma grows without limit"),
            Bounds(-500, 500),
        )

    def starts(self) -> Floats:
        bottom = self.bottom / self.spread
        return np.concatenate([grid([0.5], [-1, 1], [-0.4], [0]), grid([0.3, 0.8], [-1, 1], [-0.4], [bottom])])

    def at(self, point: Point) -> Severity:
        alpha = 2 - point[0] ** 2
        beta = np.sin(point[1])
        sigma = self.spread * np.exp(point[2])
        mu = point[3] * self.spread - beta * sigma * np.tan(math.pi * alpha / 2)
        return LogStable._unchecked(alpha=alpha, beta=beta, sigma=sigma, mu=mu)

    def released(self, point: Floats) -> Floats:
        return np.array([point[0], np.clip(point[1], -1.4, 1.4), *point[2:]])
