"""The share of a period's large losses that is known at each age, and its uncertainty."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import DataError, Refusal, UsageError
from keelmark.layers._curve import Floats


@dataclass(frozen=True, eq=False)
class Development:
    """The share of a period's large losses, by number, that is reported at each age, and its uncertainty.

    Build one with `stated` or `from_triangle`, and give it to `Market`. It develops counts, not amounts.
    """

    ages: Floats
    """The rising ages, in months from the start of the period."""
    reported: Floats
    """The expected count at each age over the final count."""
    _errors: Floats
    """A row for each independent source of error: what one standard error of it does to `reported`."""

    @property
    def std_errors(self) -> Floats:
        """The standard error of each share in `reported`."""
        return np.asarray(np.linalg.norm(self._errors, axis=0))

    @classmethod
    def stated(cls, ages: ArrayLike, reported: ArrayLike, std_errors: ArrayLike = 0.0) -> "Development":
        """Build a pattern from shares that you state.

        Args:
            ages: A list of rising ages above zero, in months from the start of the period.
            reported: A list with the fraction of the final count that is known at each age, above zero. The last holds
                at every later age, so end with 1 if old periods are complete.
            std_errors: The standard error of each share, or one for all. The errors are taken to move together, which
                is the cautious reading of them. By default the shares are certain.

        Returns:
            A `Development`.

        Raises:
            UsageError: If the ages do not rise, a share is not above zero, an error is negative, or the lengths differ.
        """
        shares = np.asarray(reported, dtype=float)
        errors = np.asarray(std_errors, dtype=float)
        if errors.shape not in ((), shares.shape) or not np.isfinite(errors).all() or (errors < 0).any():
            raise UsageError("Give a standard error of zero or more for each reported share.")
        if shares.ndim != 1 or not (np.isfinite(shares) & (shares > 0)).all():
            raise UsageError("The reported shares must be a list of fractions above zero.")
        return cls(_rising(ages, len(shares)), shares, np.broadcast_to(errors, (1, len(shares))))

    @classmethod
    def from_triangle(cls, ages: ArrayLike, counts: ArrayLike) -> "Development":
        """Estimate the pattern by the chain ladder on a triangle of counts.

        A link's variance is the Poisson's, or Mack's where the origins disagree by more than that.

        Args:
            ages: A list with each column's age, in months from the start of the period. The last age is final.
            counts: An array of cumulative counts, with a row for each origin and NaN where unknown.

        Returns:
            A `Development` whose last share is 1.

        Raises:
            UsageError: If the ages are not rising, above zero and one for each column.
            DataError: If the counts are not a table, or one is negative or infinite.
            Refusal: If there are too few counts to estimate a link.

        Example:
            >>> Development.from_triangle([12, 24], [[30, 40], [35, np.nan]]).reported.tolist()
            [0.75, 1.0]
        """
        cells = np.asarray(counts, dtype=float)
        if cells.ndim != 2 or (cells < 0).any() or np.isinf(cells).any():
            raise DataError("A triangle of counts has a row for each origin, and no count below zero.")
        months = _rising(ages, cells.shape[1])
        reported = np.ones(len(months))
        errors = np.zeros((len(months), len(months)))
        for k in reversed(range(len(months) - 1)):
            share, relative_variance = _link(cells[:, k], cells[:, k + 1], months[k])
            reported[k] = reported[k + 1] * share
            errors[k, : k + 1] = np.sqrt(relative_variance)
        return cls(months, reported, errors * reported)

    def at(self, ages: Floats) -> tuple[Floats, Floats]:
        """Interpolate the reported shares: linear from nothing at age zero, and level after the last age.

        Args:
            ages: An array of ages, in months from the start of the period.

        Returns:
            The share at each age, and an array of errors with a column for each age. Each of its rows is what one
            standard error of an independent source does to the shares.
        """
        known = np.append(0.0, self.ages)
        rows = np.array([np.interp(ages, known, np.append(0.0, row)) for row in (self.reported, *self._errors)])
        return rows[0], rows[1:]


def _rising(ages: ArrayLike, count: int) -> Floats:
    months = np.asarray(ages, dtype=float)
    if not count or months.shape != (count,) or not (np.diff(months, prepend=0) > 0).all():
        raise UsageError(f"Development needs rising ages above zero, one for each of its {count} columns.")
    return months


def _link(earlier: Floats, later: Floats, age: float) -> tuple[float, float]:
    """The reciprocal of the link ratio, and its squared coefficient of variation."""
    known = ~np.isnan(earlier + later)
    earlier = earlier[known]
    later = later[known]
    before = earlier.sum()
    after = later.sum()
    # Nothing reported within the first year only means that the newest periods tell nothing yet.
    if not known.any() or (before and not after) or (after and not before and age > 12):
        raise Refusal(f"There are too few counts to develop them from {age:g} months. State the reported shares.")
    if not before:
        return float(not after), 0.0
    link = after / before
    some = earlier > 0
    poisson = link * abs(link - 1)
    mack = np.sum((later[some] - link * earlier[some]) ** 2 / earlier[some]) / (some.sum() - 1) if some.sum() > 1 else 0
    return float(1 / link), float(max(poisson, mack) / before / link**2)
