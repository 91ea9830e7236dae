"""The fits that are shown beside the correct one."""

import math
from dataclasses import replace

import numpy as np

from keelmark.errors import UsageError
from keelmark.severity._fitting.fit import FitRequest, SeverityFit, solve


def naive_fit(fit: SeverityFit) -> SeverityFit:
    """The same family on the same losses, taken as complete: no threshold and no under-reporting."""
    sample = _problem_of(fit).sample
    curves = (None,) * len(sample.terms.curves)
    terms = replace(sample.terms, thresholds=np.zeros(sample.amounts.size), curves=curves)
    return solve(replace(_problem_of(fit), sample=replace(sample, terms=terms)))


def without_reporting(fit: SeverityFit) -> SeverityFit:
    """The same fit, were every loss above its threshold reported."""
    sample = _problem_of(fit).sample
    terms = replace(sample.terms, curves=(None,) * len(sample.terms.curves))
    return solve(replace(_problem_of(fit), sample=replace(sample, terms=terms)))


def trimmed_fit(fit: SeverityFit, share: float = 0.01) -> SeverityFit:
    """The same fit without the largest `share` of the losses, and at least one (Chernobai et al., section 5.5).

    It shows how much rests on a few losses. It understates the tail by design, so it is no basis for capital.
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
