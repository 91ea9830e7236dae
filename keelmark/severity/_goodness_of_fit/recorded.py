"""A fit where there is data: from the threshold up, whatever it implies below."""

import math
from dataclasses import replace

import numpy as np

from keelmark.errors import UsageError
from keelmark.kernels.blas import one_thread
from keelmark.severity._families.pareto import SinglePareto
from keelmark.severity._families.truncated import truncated
from keelmark.severity._fitting.companions import _problem_of
from keelmark.severity._fitting.fit import OK, SeverityFit, _hidden_shares, solve
from keelmark.severity._fitting.sample import RecordingTerms, Sample


def recorded_part(fit: SeverityFit) -> SeverityFit:
    """The same fit as a model of the losses from the first source's lowest threshold up.

    The parameters and the likelihood do not change. A fit whose only fault is an implausible share of losses below
    that threshold becomes "ok". Above it, losses that a reporting curve or a higher threshold hides still count.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.

    Returns:
        A `SeverityFit` with a `Truncated` severity; or `fit` itself, if it found no severity or has no threshold.

    Source:
        Standard.

    Example:
        The mean recorded loss is 15, and one is recorded a year.

        >>> from keelmark.frequency import fit_frequency
        >>> from keelmark.severity import fit_severity
        >>> fit = recorded_part(fit_severity(range(10, 21), "exponential", threshold=10))
        >>> round(fit.severity.mean(), 4), fit_frequency(fit, years=11).rate
        (15.0, 1.0)
    """
    if fit.severity is None or fit._problem is None or not lowest_threshold(fit):
        return fit
    above = max(lowest_threshold(fit), fit._above)
    severity = truncated(fit.severity, above)
    below, unrecorded = _hidden_shares(severity, own_terms(fit))
    status = OK if unrecorded <= fit._problem.largest_hidden_share else fit.status
    shares = {"share_below_threshold": below, "share_unrecorded": unrecorded}
    return replace(fit, status=status, severity=severity, _above=above, **shares)  # type: ignore[arg-type]


def smallest_loss(fit: SeverityFit) -> float:
    """The threshold below which the fit models no loss; zero if it is of all sizes."""
    if isinstance(fit.severity, SinglePareto) and fit._problem:
        return float(fit._problem.sample.terms.thresholds.min())
    return fit._above


def own_sample(fit: SeverityFit) -> Sample:
    """The first source's losses, after scaling."""
    sample = _problem_of(fit).sample
    return sample[sample.sources == sample.sources.min()]


def own_terms(fit: SeverityFit) -> RecordingTerms:
    """The terms on which the firm that is modelled records its losses."""
    terms = own_sample(fit).terms
    return terms.times(1 / terms.factors)


def lowest_threshold(fit: SeverityFit) -> float:
    return float(own_terms(fit).thresholds.min())


@one_thread()
def refit_above(fit: SeverityFit, threshold: float, family: str | None = None) -> SeverityFit:
    """Fit again to the losses that reach a higher threshold, to show how much rests on the smaller ones.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.
        threshold: The amount, after scaling, to which every lower threshold is raised.
        family: The name of the family to fit. None means the same one.

    Returns:
        A new `SeverityFit` of the losses from `threshold` up, with its own status and a `Truncated` severity.

    Raises:
        UsageError: If the threshold is not positive, or the fit was not made by `fit_severity` or `fit_pooled`.

    Source:
        Standard.

    Example:
        The mean excess over 10 of the losses from 10 to 20 is 5.

        >>> from keelmark.severity import fit_severity
        >>> round(refit_above(fit_severity(range(1, 21), "exponential"), 10).severity.mean(), 4)
        15.0
    """
    if not 0 < threshold < math.inf:
        raise UsageError(f"The threshold must be a positive amount, not {threshold}.")
    problem = _problem_of(fit)
    kept = problem.sample[(problem.sample.amounts >= threshold) & (problem.sample.terms.limits > threshold)]
    terms = replace(kept.terms, thresholds=np.maximum(kept.terms.thresholds, threshold))
    sample = replace(kept, terms=terms)
    refitted = solve(replace(problem, sample=sample, family=family or fit.family, largest_hidden_share=1.0))
    if refitted.severity is None:
        return refitted
    severity = truncated(refitted.severity, threshold)
    below, unrecorded = _hidden_shares(severity, own_sample(refitted).terms)
    shares = {"share_below_threshold": below, "share_unrecorded": unrecorded}
    return replace(refitted, severity=severity, _above=threshold, **shares)  # type: ignore[arg-type]
