"""A loss model against its own history: each year's count, total and largest loss."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc

from keelmark.errors import UsageError
from keelmark.frequency import Binomial, Frequency
from keelmark.severity import Severity, SeverityFit
from keelmark.severity._fitting.sample import RecordingTerms, Sample
from keelmark.severity._goodness_of_fit.as_recorded import AsRecorded, capped_terms, chance_of_any, chances_of_reaching
from keelmark.severity._goodness_of_fit.recorded import own_sample
from keelmark.simulation._bands import Floats
from keelmark.simulation._fft_grid import LossGrid, compound
from keelmark.simulation._rough_grid import rough_distribution

Measure = Literal["total", "count", "largest"]
IMPLAUSIBLE_BELOW = 0.005
_RANGE = np.array([0.025, 0.5, 0.975])
_GRID_LEVEL = 0.99


@dataclass(frozen=True)
class YearAgainstModel:
    """One figure of one past year, and what the model would have had recorded in that year."""

    year: int
    """The year's place, counted from 0."""
    measure: Measure
    """The "total", the "count" or the "largest" of its recorded losses."""
    actual: float
    """What was recorded."""
    mean: float | None
    """The model's mean, which may be infinite. None for the largest loss."""
    low: float
    """The model's 2.5th percentile."""
    median: float
    """Its median."""
    high: float
    """Its 97.5th percentile."""
    chance_as_low: float
    """The chance of a figure no higher than the actual one."""
    chance_as_high: float
    """The chance of a figure no lower than the actual one."""


@dataclass(frozen=True)
class HistoryTest:
    """One test of the model over all the years. The model was fitted to them, so p-values tend to be too high."""

    measure: Measure
    """The "total", the "count" or the "largest" of the recorded losses."""
    test: Literal["worst_year", "years_outside", "whole_period"]
    """What is tested. "worst_year": that some year is as far up its distribution as the furthest was. "years_outside":
    that as many years are outside their 95% range. "whole_period": the figure of all the years together, given their
    number of losses, on either side.
    """
    actual: float
    """That year's figure, the number of years outside, or the figure of the whole period."""
    expected: float
    """The model's median of the same; for the number of years, 5% of them."""
    p_value: float
    """The chance under the model of a result as extreme."""
    year: int | None = None
    """For "worst_year", that year's place."""

    @property
    def is_implausible(self) -> bool:
        """Whether the p-value is below 0.005, which allows for there being up to eight tests."""
        return self.p_value < IMPLAUSIBLE_BELOW


@dataclass(frozen=True)
class History:
    """A loss model set against the years that it was fitted to, from `check_history`."""

    years: tuple[YearAgainstModel, ...]
    """A `YearAgainstModel` for each year and measure."""
    tests: tuple[HistoryTest, ...]
    """Each `HistoryTest`, the lowest p-value first."""

    @property
    def is_implausible(self) -> bool:
        """Whether any test makes the model implausible."""
        return any(test.is_implausible for test in self.tests)


def check_history(
    fit: SeverityFit, years: ArrayLike, counts: Sequence[Frequency] | None = None, *, cap: float | None = None
) -> History:
    """Set each year's recorded total, count and largest loss against the model's distribution of them.

    The model is recorded as that year was: above the same thresholds, within the same limits, and under the same
    reporting curves. Totals are by FFT, and the rest in closed form. Nothing is simulated.

    Args:
        fit: A `keelmark.severity.SeverityFit` that found a severity. The first source's losses are the history.
        years: For each of those losses in order, the place of its year, counted from 0.
        counts: For each year, those without a loss included, the `Frequency` of its recorded losses. None takes each
            year's number of losses as given, and so checks the severity alone.
        cap: The largest loss that the model allows. None means no cap.

    Returns:
        A `History`, with each year's figures and the tests.

    Raises:
        Refusal: If the fit found no severity, or no grid holds a year's total.
        UsageError: If `years` does not give each loss a whole number from 0 that has a place in `counts`.

    Source:
        Standard.

    Example:
        One loss in these four years is far beyond an exponential.

        >>> from keelmark.frequency import Poisson
        >>> from keelmark.severity import fit_severity
        >>> fit = fit_severity([*range(1, 40), 2000], "exponential")
        >>> history = check_history(fit, [0, 1, 2, 3] * 10, [Poisson(10)] * 4)
        >>> history.is_implausible, history.tests[0].measure
        (True, 'largest')
    """
    severity = fit._settled()[2]
    sample = own_sample(fit)
    places = np.asarray(years)
    is_whole = places.shape == sample.amounts.shape and places.dtype.kind in "iu"
    if not is_whole or places.min() < 0 or (counts is not None and places.max() >= len(counts)):
        raise UsageError("years needs a whole number from 0 for each loss, and counts a frequency for each year.")
    model = _RecordedModel(severity, cap)
    figures: list[YearAgainstModel] = []
    for year in range(len(counts)) if counts is not None else np.unique(places).tolist():
        own = sample[places == year]
        count = _exactly(own.amounts.size) if counts is None else counts[year]
        figures += model.figures(year, own.amounts, own.terms if own.amounts.size else sample.terms, count)
        if counts is not None:
            figures.append(_count(year, own.amounts.size, count))
    tests = [*_tests_by_year(figures), *model.whole_period(sample)]
    return History(tuple(figures), tuple(sorted(tests, key=lambda test: test.p_value)))


class _RecordedModel:
    """Most years have the same terms and the same frequency, so each distribution is kept for the next."""

    def __init__(self, severity: Severity, cap: float | None) -> None:
        self._severity = severity
        self._cap = cap
        self._sizes: dict[bytes, AsRecorded] = {}
        self._grids: dict[tuple[Frequency, AsRecorded], LossGrid] = {}

    def figures(self, year: int, amounts: Floats, terms: RecordingTerms, count: Frequency) -> list[YearAgainstModel]:
        sizes = self._sizes_on(terms)
        largest = float(amounts.max(initial=0.0))
        as_high = 1 - _chance_of_none(count, self._chances(terms, largest).mean()) if largest else 1.0
        as_low = _chance_of_none(count, self._chances(terms, np.nextafter(largest, math.inf)).mean())
        below = np.maximum.accumulate(count.generating_function(1 - sizes.survivals).real)
        low, median, high = np.where(below[0] >= _RANGE, 0.0, np.interp(_RANGE, below, sizes.amounts)).tolist()
        return [
            self._total(year, math.fsum(amounts), count, sizes),
            YearAgainstModel(year, "largest", largest, None, low, median, high, float(as_low), float(as_high)),
        ]

    def whole_period(self, sample: Sample) -> Iterator[HistoryTest]:
        total, largest = self.figures(0, sample.amounts, sample.terms, _exactly(sample.amounts.size))
        for each in (total, largest):
            p_value = min(2 * each.chance_as_low, 2 * each.chance_as_high, 1.0)
            yield HistoryTest(each.measure, "whole_period", each.actual, each.median, p_value)

    def _total(self, year: int, actual: float, count: Frequency, sizes: AsRecorded) -> YearAgainstModel:
        if (count, sizes) not in self._grids:
            self._grids[count, sizes] = rough_distribution(count, sizes, _GRID_LEVEL)._grid
        grid = self._grids[count, sizes]
        low, median, high = map(grid.quantile, _RANGE)
        if actual > 0.9 * grid.top:
            grid = compound(count, sizes, 2 * actual / grid.points, grid.points)
        elif 0 < actual < 50 * grid.step:  # so heavy a tail leaves few points for an ordinary year
            grid = compound(count, sizes, actual / 1000, 2048)
        as_low = float(np.clip(np.interp(actual / grid.step - 0.5, np.arange(grid.points), grid.cumulative), 0, 1))
        chances = (as_low, 1 - as_low) if actual else (_chance_of_none(count, 1.0), 1.0)
        return YearAgainstModel(year, "total", actual, count.mean() * sizes.mean(), low, median, high, *chances)

    def _sizes_on(self, terms: RecordingTerms) -> AsRecorded:
        first, groups = terms.alike(terms.thresholds, terms.limits)
        shares = np.bincount(groups) / groups.size
        distinct = terms[first]
        key = np.array([shares, distinct.thresholds, distinct.limits, distinct.factors, distinct.kinds]).tobytes()
        if key not in self._sizes:
            self._sizes[key] = AsRecorded.of(self._severity, terms, self._cap)
        return self._sizes[key]

    def _chances(self, terms: RecordingTerms, amount: float) -> Floats:
        return chances_of_reaching(self._severity, capped_terms(terms, self._cap), amount)


def _exactly(losses: int) -> Frequency:
    return Binomial(losses, 1.0)


def _chance_of_none(count: Frequency, chance_of_each: float) -> float:
    return min(float(count.generating_function(np.array([1 - chance_of_each])).real[0]), 1.0)


def _count(year: int, actual: int, count: Frequency) -> YearAgainstModel:
    furthest = max(actual, math.ceil(count.mean() + 10 * math.sqrt(count.variance()))) + 10
    chances = np.exp(count.log_probability(np.arange(furthest)))
    below = np.minimum(chances.cumsum(), 1.0)
    low, median, high = np.searchsorted(below, _RANGE).astype(float).tolist()
    as_high = min(float(1 - below[actual] + chances[actual]), 1.0)
    return YearAgainstModel(year, "count", actual, count.mean(), low, median, high, float(below[actual]), as_high)


def _tests_by_year(figures: Sequence[YearAgainstModel]) -> Iterator[HistoryTest]:
    for measure in dict.fromkeys(each.measure for each in figures):
        own = [each for each in figures if each.measure == measure]
        worst = min(own, key=lambda each: each.chance_as_high)
        p_value = chance_of_any(np.full(len(own), worst.chance_as_high))
        yield HistoryTest(measure, "worst_year", worst.actual, worst.median, p_value, worst.year)
        outside = sum(min(each.chance_as_low, each.chance_as_high) < _RANGE[0] for each in own)
        p_value = float(bdtrc(outside - 1, len(own), 0.05)) if outside else 1.0
        yield HistoryTest(measure, "years_outside", float(outside), 0.05 * len(own), p_value)
