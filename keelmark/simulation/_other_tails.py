"""A year's total with the model's large losses replaced by those of another fit."""

import math
from dataclasses import dataclass

import numpy as np

from keelmark.errors import UsageError
from keelmark.frequency import Frequency
from keelmark.severity import Capped, Severity
from keelmark.simulation._bands import Floats
from keelmark.simulation._fft import GridEstimate, _checked
from keelmark.simulation._rough_grid import rough_distribution


@dataclass(frozen=True, eq=False)
class _Joined:
    """The losses of `body` up to `at`, and those of `tail`, in the proportions of their rates."""

    body: Severity
    body_rate: float  # of all its losses, those above `at` included
    at: float
    tail: Severity
    tail_rate: float

    @property
    def replaced(self) -> float:
        """The share of the body's losses that are above `at` before any cap."""
        return (self.body.uncapped if isinstance(self.body, Capped) else self.body).survival(self.at)

    @property
    def rate(self) -> float:
        return self.body_rate * (1 - self.replaced) + self.tail_rate

    def survival(self, amount: Floats) -> Floats:
        small = np.maximum(self.body.survival(np.minimum(amount, self.at)) - self.replaced, 0.0)
        return (self.body_rate * small + self.tail_rate * self.tail.survival(amount)) / self.rate

    def limited_mean(self, limit: Floats) -> Floats:
        reach = np.minimum(limit, min(self.at, self.body.parameters.get("cap", math.inf)))
        small = self.body.limited_mean(reach) - reach * self.replaced
        return (self.body_rate * small + self.tail_rate * self.tail.limited_mean(limit)) / self.rate

    def tail_quantile(self, tail_probability: Floats) -> Floats:
        """Right within the tail, and otherwise too high, which does for choosing a grid."""
        return self.tail.tail_quantile(np.minimum(tail_probability * self.rate / self.tail_rate, 1.0))

    def mean(self) -> float:
        return float(self.limited_mean(np.array([math.inf]))[0])


def var_with_tail(
    frequency: Frequency, severity: Severity, *, above: float, tail: Severity, rate: float, level: float = 0.995
) -> GridEstimate:
    """The VaR of a year's total by FFT, with the model's losses above an amount replaced by others.

    So a fit to the larger losses alone can be compared with the model, on the same losses.

    Args:
        frequency: The model's `Frequency`. Its family is kept, and its mean follows the change of rate.
        severity: The model's `Severity`, which still gives the losses up to `above`.
        above: The amount from which the losses are replaced. Zero replaces them all.
        tail: The `Severity` of the losses that replace them, such as a `keelmark.severity.Truncated`.
        rate: How many of those there are a year, above zero.
        level: The confidence level, as a fraction such as 0.995.

    Returns:
        A `GridEstimate`, usually good to 0.15%.

    Raises:
        Refusal: If no grid gives the VaR to 2%.
        UsageError: If the amount, the rate or the level is out of range.

    Source:
        Standard.

    Example:
        A model's own tail changes nothing: the exact figure is 24.2.

        >>> import math
        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import Exponential, Truncated
        >>> tail = Truncated(Exponential(1.0), 2)
        >>> round(var_with_tail(Poisson(10), Exponential(1.0), above=2, tail=tail, rate=10 * math.exp(-2)).value, 1)
        24.2
    """
    if not (0 <= above < math.inf and 0 < rate < math.inf):
        raise UsageError(f"above is an amount of zero or more and rate a positive number, not {above} and {rate}.")
    joined = _Joined(severity, frequency.mean(), above, tail, rate)
    count = frequency.scaled(joined.rate / frequency.mean())
    return rough_distribution(count, joined, _checked(level)).value_at_risk(level)
