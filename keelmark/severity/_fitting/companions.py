"""The fits that are shown beside the correct one."""

import math
from dataclasses import replace

import numpy as np

from keelmark.errors import UsageError
from keelmark.severity._fitting.fit import FitRequest, SeverityFit, solve


def naive_fit(fit: SeverityFit) -> SeverityFit:
    """Refit the same family to the same losses, taken as complete: no threshold and no under-reporting.

    It shows what the corrections are worth. Limits and scale factors still apply.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.

    Returns:
        A new `SeverityFit`, with its own status.

    Raises:
        UsageError: If the fit was not made by `fit_severity` or `fit_pooled`.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 5.4.

    Example:
        The correct scale is the mean excess over the threshold, and the naive one the mean recorded loss.

        >>> from keelmark.severity import fit_severity
        >>> fit = fit_severity(range(10, 21), "exponential", threshold=10)
        >>> round(fit.severity.scale, 4), round(naive_fit(fit).severity.scale, 4)
        (5.0, 15.0)
    """
    sample = _problem_of(fit).sample
    curves = (None,) * len(sample.terms.curves)
    terms = replace(sample.terms, thresholds=np.zeros(sample.amounts.size), curves=curves)
    return solve(replace(_problem_of(fit), sample=replace(sample, terms=terms)))


def without_reporting(fit: SeverityFit) -> SeverityFit:
    """Refit the same family as if every loss above its threshold were reported.

    It shows how much rests on the experts' curves. Thresholds, limits and scale factors still apply.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.

    Returns:
        A new `SeverityFit`, with its own status.

    Raises:
        UsageError: If the fit was not made by `fit_severity` or `fit_pooled`.

    Source:
        Guillén et al. (2007), *Using external data in operational risk*.
    """
    sample = _problem_of(fit).sample
    terms = replace(sample.terms, curves=(None,) * len(sample.terms.curves))
    return solve(replace(_problem_of(fit), sample=replace(sample, terms=terms)))


def trimmed_fit(fit: SeverityFit, share: float = 0.01) -> SeverityFit:
    """Refit the same family without the largest losses, to show how much rests on a few of them.

    It understates the tail by design, so it is no basis for capital.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.
        share: The fraction of the losses to leave out, above 0 and below 0.5. It is rounded to a whole number of
            losses, and at least one.

    Returns:
        A new `SeverityFit`, with its own status.

    Raises:
        UsageError: If the share is out of range, or the fit was not made by `fit_severity` or `fit_pooled`.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 5.5.
    """
    if not 0 < share < 0.5:
        raise UsageError(f"The share to trim must be a fraction between 0 and 0.5, not {share}.")
    sample = _problem_of(fit).sample
    # Equal amounts are ranked by their terms and not by their rows; a censored one counts as the larger.
    order = np.lexsort((sample.terms.factors, sample.sources, sample.terms.thresholds, sample.censored, sample.amounts))
    kept = order[: -max(math.floor(share * fit.losses + 0.5), 1)]
    return solve(replace(_problem_of(fit), sample=sample[np.sort(kept)]))


def _problem_of(fit: SeverityFit) -> FitRequest:
    if fit._problem is None:
        raise UsageError("Give a fit made by fit_severity or fit_pooled.")
    return fit._problem
