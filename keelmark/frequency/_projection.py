"""The rate of the projected year, level or on its trend, with its standard error."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from keelmark.frequency._arrivals import Arrivals, CountPeriods, Floats
from keelmark.frequency._base import Frequency
from keelmark.frequency._trend import expected_totals, fitted_slope


@dataclass(frozen=True, eq=False)
class ProjectedRate:
    arrivals: Arrivals
    periods: CountPeriods
    exposures: Floats
    mid_year: float | None
    """The middle of the projected year; None for a level rate."""

    @cached_property
    def rate(self) -> float:
        return self._rate_given(self.arrivals.probabilities)

    @cached_property
    def expected(self) -> Floats:
        totals = self.periods.totals(self.arrivals.weights)
        return expected_totals(totals, self.exposures, self.periods.centres, self._slope(totals))

    def by_year(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.periods.year_numbers, values), dtype=np.float64)

    def std_error(self, frequency: Frequency) -> float:
        return math.hypot(self.count_error(frequency), self.arrivals.error_of(self._rate_given))

    def count_error(self, frequency: Frequency) -> float:
        """From Poisson noise, and from what the family adds to or takes off each year's variance."""
        influence = np.full(len(self.periods), 1 / self.expected.sum())  # of one more loss, on ln rate
        if self.mid_year is not None:
            centre = np.average(self.periods.centres, weights=self.expected)
            offsets = self.periods.centres - centre
            influence += offsets * (self.mid_year - centre) / (self.expected @ offsets**2)
        poisson = np.sum((influence[self.periods.index] * self.arrivals.weights) ** 2)
        excess = (frequency.variance() - frequency.mean()) / frequency.mean() ** 2
        relative = poisson + excess * np.sum(self.by_year(influence * self.expected) ** 2)
        return self.rate * math.sqrt(max(relative, 0.0))

    def _slope(self, totals: Floats) -> float:
        return 0.0 if self.mid_year is None else fitted_slope(totals, self.exposures, self.periods.centres)

    def _rate_given(self, recorded: Floats) -> float:
        total = math.fsum(1 / recorded)
        if self.mid_year is None:
            return total / math.fsum(self.exposures)
        slope = self._slope(self.periods.totals(1 / recorded))
        # The projected year is cut like a whole year of the window, so that both have the same mean rate.
        parts = 12 // self.periods.months
        in_a_year = np.mean(np.exp(slope * ((np.arange(parts) + 0.5) / parts - 0.5)))
        return float(total * in_a_year / (self.exposures @ np.exp(slope * (self.periods.centres - self.mid_year))))
