"""Simulated years set against the same model by FFT. The two share nothing but the model's formulas."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from keelmark import capital
from keelmark.errors import Refusal, UsageError
from keelmark.frequency import Frequency
from keelmark.severity import Severity
from keelmark.simulation._annual_losses import AnnualLosses
from keelmark.simulation._bands import Bands, Floats, PartOfLoss
from keelmark.simulation._fft import AnnualDistribution, GridEstimate, annual_distribution
from keelmark.simulation._layers import Layer, Programme

# A normal error passes this twice in a million, so a close with a thousand segments rarely raises a false alarm.
_STANDARD_ERRORS = 4.75
_ROUGH = 0.005


@dataclass(frozen=True)
class Comparison:
    """One figure, by simulation and by FFT."""

    part: str
    """What is measured: "gross", "net" or "recoveries"."""
    layer: int | None
    """For recoveries, the layer's place in the list, counted from 0; otherwise None."""
    measure: str
    """One of "var", "tvar" and "mean"."""
    level: float | None
    """The confidence level, as a fraction; None for the mean."""
    simulated: capital.Estimate
    """The figure from the simulated years, with its standard error."""
    exact: GridEstimate
    """The figure from the FFT, with its grid's error."""

    @property
    def agrees(self) -> bool:
        """Whether the gap is within 4.75 standard errors plus the grid's error."""
        allowed = _STANDARD_ERRORS * self.simulated.std_error + self.exact.error + 1e-7 * abs(self.exact.value)
        return abs(self.simulated.value - self.exact.value) <= allowed


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    """Simulated years set against the FFT, from `second_opinion`."""

    gross: AnnualDistribution
    """The FFT's distribution of the gross total."""
    comparisons: tuple[Comparison, ...]
    """A `Comparison` for each figure that could be checked."""

    @property
    def disagreements(self) -> tuple[Comparison, ...]:
        """The comparisons that do not agree; empty if the check is passed."""
        return tuple(each for each in self.comparisons if not each.agrees)


def second_opinion(
    frequency: Frequency,
    severity: Severity,
    years: AnnualLosses,
    *,
    levels: Sequence[float],
    layers: Sequence[Layer] = (),
) -> SecondOpinion:
    """Check simulated years against the same model computed by FFT.

    It compares the gross VaR, the gross mean and TVaR if the variance is finite, and the VaR of each layer and the net.
    The net, and layers per year, are left out where a per-loss layer has annual terms: they then depend on two sums at
    once. So is a level that too few of the years lie beyond, and a layer or net that no grid can hold.

    Args:
        frequency: The `Frequency` from which the years were simulated.
        severity: The `Severity` from which they were simulated.
        years: The `AnnualLosses` that `simulate_years` gave for this one model.
        levels: A list of confidence levels, as fractions such as 0.995.
        layers: The list of `Layer` with which they were simulated, in the same order. By default there are none.

    Returns:
        A `SecondOpinion`, whose `disagreements` should be empty.

    Raises:
        Refusal: If no grid can hold the gross total.
        UsageError: If the years came from several parameter draws, or from another number of layers.

    Source:
        Standard.
    """
    if years.batches or len(layers) != len(years.recoveries):
        raise UsageError("A second opinion needs years simulated from this one model, with these layers.")
    levels = [level for level in levels if capital.simulations_needed(level) <= len(years.gross)]
    gross = annual_distribution(frequency, severity, level=max(levels, default=0.5))
    rows = list(_quantiles("gross", None, years.gross, gross, np.asarray, levels))
    second = severity.moment(2)
    if math.isfinite(second):
        variance = frequency.mean() * second + (frequency.variance() - frequency.mean()) * severity.mean() ** 2
        average = capital.mean(years.gross)
        error = max(average.std_error, math.sqrt(max(variance, 0.0) / len(years.gross)))
        exact = GridEstimate(gross.mean, 0.0)
        rows.append(Comparison("gross", None, "mean", None, capital.Estimate(average.value, error), exact))
        for level in levels:
            simulated = capital.tail_value_at_risk(years.gross, level)
            rows.append(Comparison("gross", None, "tvar", level, simulated, gross.tail_value_at_risk(level)))
    for part, place, bands, terms in _parts(Programme(layers)):
        try:
            grid = annual_distribution(frequency, PartOfLoss(severity, bands), level=max(levels, default=0.5))
        except Refusal:
            continue
        rows += _quantiles(part, place, years.net if place is None else years.recoveries[place], grid, terms, levels)
    return SecondOpinion(gross, tuple(rows))


def _parts(programme: Programme) -> Iterator[tuple[str, int | None, Bands, Callable[[Floats], Floats]]]:
    """Each figure that is a rising function of the year's sum of one part of each loss."""
    is_one_sum = bool(programme.layers) and not any(layer.has_annual_terms for layer in programme.layers)
    if is_one_sum:
        yield "net", None, programme.kept("loss"), programme.kept("year")
    for place, layer in enumerate(programme.layers):
        if layer.per == "loss":
            outside = Programme([Layer(excess=layer.excess, limit=layer.limit)]).kept("loss")
            yield "recoveries", place, Bands(outside.edges, 1 - outside.shares), layer.recovery
        elif is_one_sum:
            yield "recoveries", place, programme.kept("loss"), layer.recovery


def _quantiles(
    part: str,
    place: int | None,
    years: Floats,
    grid: AnnualDistribution,
    terms: Callable[[Floats], Floats],
    levels: Sequence[float],
) -> Iterator[Comparison]:
    for level in levels:
        var = grid.value_at_risk(level)
        simulated = capital.value_at_risk(years, level)
        if var.error > max(simulated.std_error, _ROUGH * var.value):  # a low level under a heavy tail
            with contextlib.suppress(Refusal):
                var = grid.refitted(level).value_at_risk(level)
        low, value, high = map(float, terms(var.value + var.error * np.array([-1.0, 0.0, 1.0])))
        exact = GridEstimate(value, max(high - value, value - low))
        yield Comparison(part, place, "var", level, simulated, exact)
