"""A quick FFT, for the many totals that are only compared with each other or with history."""

from keelmark.errors import Refusal
from keelmark.frequency import Frequency
from keelmark.simulation._bands import Amounts
from keelmark.simulation._fft import _WORST_ERROR, AnnualDistribution, _twice_the_total
from keelmark.simulation._fft_grid import compound

_POINTS = tuple(2**power for power in range(12, 21, 2))
_AIMED_ERROR = 1.5e-3


def rough_distribution(frequency: Frequency, severity: Amounts, level: float) -> AnnualDistribution:
    """A grid that holds the VaR at `level` to about 0.15%. Unlike `annual_distribution`, it ignores the moments."""
    top = _twice_the_total(frequency, severity, 1 - level)
    for points in _POINTS:
        result = AnnualDistribution(compound(frequency, severity, top / points, points))
        var = result.value_at_risk(level)
        if var.error <= _AIMED_ERROR * var.value:
            return result
    if var.error > _WORST_ERROR * var.value:
        raise Refusal(f"No grid of up to {points:,} points gives the VaR at {level} to 2%.")
    return result
