"""Higher thresholds at which to fit again, and how many losses pass them."""

import math

import numpy as np

from keelmark.severity._fitting.companions import _problem_of
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._goodness_of_fit.as_recorded import chances_of_reaching

_SHARES_KEPT = (0.5, 0.25, 0.1)
_FEWEST_KEPT = 25


def higher_thresholds(fit: SeverityFit) -> list[float]:
    """The thresholds that keep a half, a quarter and a tenth of the losses, each only if that is 25 or more.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.

    Returns:
        A list of rising amounts for `refit_above`. Each lies between two losses, so that no tie is split.

    Source:
        Standard.
    """
    sample = _problem_of(fit).sample
    amounts = np.sort(sample.amounts[~sample.censored])
    found = set()
    for share in _SHARES_KEPT:
        kept = int(share * amounts.size)
        if kept < _FEWEST_KEPT:
            break
        smallest = amounts[-kept]
        smaller = amounts[amounts < smallest * (1 - 1e-9)]
        if smaller.size:
            found.add(math.sqrt(smallest) * math.sqrt(smaller[-1]))
    return sorted(found)


def share_above(fit: SeverityFit, threshold: float) -> float:
    """The share of the losses that a fit models which reach a higher threshold, by their count.

    It is the fit's own share, times the actual over the expected number of recorded losses there.

    Args:
        fit: A `SeverityFit` that found a severity.
        threshold: An amount after scaling, below the limit of some loss.

    Returns:
        A fraction, by which to scale the model's frequency.

    Source:
        Standard.
    """
    problem, _, severity = fit._settled()
    assert fit.severity
    sample = problem.sample[problem.sample.terms.limits > threshold]
    expected = chances_of_reaching(severity, sample.terms, threshold).sum()
    return fit.severity.survival(threshold) * float(np.sum(sample.amounts >= threshold) / expected)
