"""What every severity family provides."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

import numpy as np

from keelmark.errors import UsageError
from keelmark.severity._families.integrals import limited_moment
from keelmark.severity._numbers import Floats
from keelmark.severity._parametric import Parametric

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Severity(Parametric):
    """The distribution of one loss, from zero up, and the base class of every severity family.

    Methods take a number or an array and return the same. They raise `UsageError` for a missing value or a probability
    outside 0 to 1. A parameter must be positive unless its entry says otherwise.

    A new family writes its formulas for the inside of its range; the ends are dealt with here. Its `_log_density` and
    `_log_survival` must also work when the parameters are arrays, for a search tries many at once.
    """

    def log_density(self, amount: Values) -> Values:
        """The log density ln f(amount), which is minus infinity outside the range.

        Args:
            amount: A loss amount, or an array of them.
        """
        return _apply(lambda x: np.where((x < 0) | (x == np.inf), -np.inf, self._log_density(x)), amount)

    def log_survival(self, amount: Values) -> Values:
        """The log survival function ln P(X > amount), accurate long after the probability itself has underflowed.

        Args:
            amount: A loss amount, or an array of them.
        """
        return _apply(lambda x: self._log_survival(np.maximum(x, 0.0)), amount)

    def survival(self, amount: Values) -> Values:
        """The chance that a loss exceeds the amount, P(X > amount).

        Args:
            amount: A loss amount, or an array of them.
        """
        return _apply(lambda x: np.exp(self.log_survival(x)), amount)

    def quantile(self, probability: Values) -> Values:
        """The amount x with P(X <= x) = probability.

        Args:
            probability: A fraction from 0 to 1, or an array of them.
        """
        return _apply(lambda p: self._inverse_log_survival(np.log1p(-_probabilities(p))), probability)

    def tail_quantile(self, tail_probability: Values) -> Values:
        """The amount x with P(X > x) = tail_probability, accurate where 1 - tail_probability rounds to 1.

        Args:
            tail_probability: A fraction from 0 to 1, or an array of them.
        """
        return _apply(lambda p: self._inverse_log_survival(np.log(_probabilities(p))), tail_probability)

    def moment(self, order: float) -> float:
        """The raw moment E[X^order], which is infinite where the tail is too heavy for it.

        Args:
            order: A number of zero or more, not necessarily whole.

        Raises:
            UsageError: If the order is negative or not finite.
        """
        if not 0 <= order < math.inf:
            raise UsageError(f"The order of a moment must be zero or more, not {order}.")
        with np.errstate(over="ignore"):
            return float(np.exp(self._log_moment(order))) if order else 1.0

    def mean(self) -> float:
        """The expected size of a loss, which is infinite where the tail is too heavy for it."""
        return self.moment(1)

    def limited_mean(self, limit: Values) -> Values:
        """The limited expected value E[min(X, limit)], which is the integral of S from zero to the limit.

        Args:
            limit: An amount, or an array of them. Infinity gives the mean.
        """
        return _apply(
            lambda x: np.select([x <= 0, self.log_survival(x) == -np.inf], [x, self.mean()], self._limited_mean(x)),
            limit,
        )

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The distribution of factor * X: the same losses in another unit.

        Args:
            factor: A positive number, such as an exchange rate or 1.05 for 5% inflation.
        """

    def breakpoints(self) -> tuple[float, ...]:
        """The amounts, in rising order, at which the distribution has an atom or a kink."""
        return ()

    def specification(self) -> dict[str, Any]:
        """The arguments from which `make_severity` builds this severity again."""
        return {"family": self.family, **self.parameters}

    @classmethod
    def _unchecked(cls, **parameters: Any) -> Self:
        """Many severities in one, with arrays for parameters."""
        severity = object.__new__(cls)
        vars(severity).update(parameters)
        return severity

    @abstractmethod
    def _log_density(self, amount: Floats) -> Floats: ...

    @abstractmethod
    def _log_survival(self, amount: Floats) -> Floats: ...

    @abstractmethod
    def _inverse_log_survival(self, log_tail: Floats) -> Floats: ...

    @abstractmethod
    def _log_moment(self, order: float) -> float: ...

    def _limited_mean(self, limit: Floats) -> Floats:
        return limited_moment(self, limit, 1)


def _apply(formula: Callable[[Floats], Floats], values: Values) -> Values:
    array = np.asarray(values, dtype=np.float64)
    if np.isnan(array).any():
        raise UsageError("A severity cannot be evaluated at a missing value.")
    # ln 0 and overflow give the right limits, and invalid values arise only on branches that are discarded.
    with np.errstate(all="ignore"):
        result = formula(array)
    return cast("Values", result if array.ndim else float(result))


def _probabilities(values: Floats) -> Floats:
    outside = (values < 0) | (values > 1)
    if outside.any():
        raise UsageError(f"A probability is a fraction from 0 to 1, not {values[outside][0]:g}.")
    return values
