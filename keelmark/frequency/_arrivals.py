"""Recorded losses in time, and their counts by period, empty periods included."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from keelmark.calendar import Calendar, month_index
from keelmark.errors import DataError, UsageError
from keelmark.frequency._window import Window

Floats = NDArray[np.float64]
Days = NDArray[np.datetime64]
ErrorOf = Callable[[Callable[[Floats], float]], float]
"""Gives the standard error of any smooth function of the losses' recording probabilities."""


def require_recording_probabilities(probabilities: Floats) -> None:
    if not np.all((probabilities > 0) & (probabilities <= 1 + 1e-9)):
        raise UsageError("A recording probability must be above 0 and at most 1.")


@dataclass(frozen=True, eq=False)
class CountPeriods:
    """Calendar periods that cover the window, the first and last cut to it."""

    calendar: Calendar
    edges: Days
    """The first day of each, and then the day after the last."""
    index: NDArray[np.intp]
    """The period of each loss."""

    @property
    def months(self) -> int:
        return self.calendar.months

    @cached_property
    def times(self) -> Floats:
        """The edges in years, such as 2024.5."""
        return np.array([self.calendar.in_years(day) for day in self.edges.tolist()])

    @property
    def year_numbers(self) -> NDArray[np.intp]:
        """The year that each lies in, counted from the first."""
        years = np.floor(self.centres - self.calendar.year_end / 12).astype(np.intp)
        return np.asarray(years - years[0])

    @property
    def places_in_year(self) -> Floats:
        return np.asarray((self.centres - self.calendar.year_end % 12 / 12) % 1)

    @property
    def lengths(self) -> Floats:
        return np.diff(self.times)

    @property
    def centres(self) -> Floats:
        return self.times[:-1] + self.lengths / 2

    def __len__(self) -> int:
        return len(self.edges) - 1

    def totals(self, weights: Floats | None = None) -> Floats:
        """The number of losses in each period, or the sum of their weights."""
        return np.bincount(self.index, weights, minlength=len(self)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Arrivals:
    days: Days
    window: Window
    probabilities: Floats
    date_months: int
    error_of: ErrorOf

    @classmethod
    def checked(
        cls, dates: ArrayLike, window: Window, recorded: ArrayLike, date_months: int, error_of: ErrorOf | None
    ) -> Self:
        given = np.asarray(dates)
        if given.size and given.dtype.kind in "iuf":
            raise UsageError('The dates are numbers. Give dates, or text such as "2024" with date_months=12.')
        try:
            days = given.astype("datetime64[D]")
        except (TypeError, ValueError) as error:
            raise DataError(f"The dates cannot be read: {error}.") from None
        if days.ndim != 1:
            raise UsageError(f"The dates must be one column, not of shape {days.shape}.")
        inside = (days >= np.datetime64(window.first_day)) & (days <= np.datetime64(window.last_day))
        if not inside.all():
            raise DataError(
                f"{np.sum(~inside):,} losses have no date within {window.first_day} to {window.last_day}, the first "
                f"being {days[~inside][0]}. Widen the window or leave them out."
            )
        probabilities = np.asarray(recorded, dtype=np.float64)
        if probabilities.shape not in ((), days.shape):
            raise UsageError(f"Give one recording probability, or one for each of the {days.size:,} losses.")
        require_recording_probabilities(probabilities)
        if date_months not in (0, 1, 3, 6, 12):
            raise UsageError(f"date_months is 0 for exact days, or 1, 3, 6 or 12; not {date_months}.")
        return cls(days, window, np.broadcast_to(probabilities, days.shape), date_months, error_of or (lambda _: 0.0))

    @property
    def weights(self) -> Floats:
        """How many losses of all sizes each recorded one stands for."""
        return 1 / self.probabilities

    @property
    def noise(self) -> float:
        """The variance of a Poisson number of these weights, over its mean."""
        return math.fsum(self.weights**2) / math.fsum(self.weights)

    def by(self, months: int) -> CountPeriods:
        """Periods of so many months, or longer ones if the dates are no finer."""
        window = self.window
        calendar = Calendar(max(months, self.date_months), window.year_end)
        periods = calendar.periods(month_index(window.first_day), month_index(window.last_day))
        days = [window.first_day, *(period.start for period in periods[1:]), window.last_day + timedelta(1)]
        edges = np.array(days, dtype="datetime64[D]")
        return CountPeriods(calendar, edges, np.searchsorted(edges, self.days, side="right") - 1)
