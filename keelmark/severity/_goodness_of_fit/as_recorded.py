"""The size of a loss as it would be recorded, over many thresholds, limits and reporting curves."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from keelmark.severity._families.base import Severity
from keelmark.severity._families.truncated import truncated
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._fitting.sample import RecordingTerms, representatives
from keelmark.severity._goodness_of_fit.recorded import own_sample, own_terms
from keelmark.severity._numbers import Floats

_MOST_TERMS = 40
# -ln S at the nodes. Straight lines between them give a mean to about 0.01%.
_HAZARDS = np.concatenate([np.geomspace(1e-7, 0.3, 120), np.arange(0.32, 8, 0.02), np.arange(8, 25, 0.05)])
_LARGEST = 1e130


@dataclass(frozen=True, eq=False)
class AsRecorded:
    """A table of the survival function, with the methods that the FFT needs."""

    amounts: Floats
    survivals: Floats
    limited_means: Floats
    beyond: float  # what losses add to the mean above the last amount

    @classmethod
    def of(cls, severity: Severity, terms: RecordingTerms, cap: float | None = None) -> Self:
        """A loss recorded on the terms of any one row, each as likely as the next."""
        terms, counts = representatives(capped_terms(terms, cap), _MOST_TERMS)
        amounts = _nodes(severity, terms)
        survivals = np.einsum("ij,j->i", chances_of_reaching(severity, terms, amounts[:, None]), counts / counts.sum())
        areas = np.diff(amounts) * (survivals[1:] + survivals[:-1]) / 2
        beyond = 0.0
        if survivals[-1] > 0:
            last = float(amounts[-1])
            beyond = float(survivals[-1]) * (truncated(severity, last).mean() - last)
        return cls(amounts, survivals, np.append(0.0, areas.cumsum()), beyond)

    def survival(self, amount: Floats) -> Floats:
        return np.interp(amount, self.amounts, self.survivals, right=0.0)

    def limited_mean(self, limit: Floats) -> Floats:
        limit = np.minimum(limit, self.amounts[-1])
        node = np.searchsorted(self.amounts, limit, side="right") - 1
        height = (self.survivals[node] + self.survival(limit)) / 2
        return np.asarray(self.limited_means[node] + (limit - self.amounts[node]) * height)

    def tail_quantile(self, tail_probability: Floats) -> Floats:
        return np.interp(-tail_probability, -self.survivals, self.amounts)

    def mean(self) -> float:
        return float(self.limited_means[-1]) + self.beyond


def capped_terms(terms: RecordingTerms, cap: float | None) -> RecordingTerms:
    return replace(terms, limits=np.minimum(terms.limits, cap)) if cap else terms


def chances_of_reaching(severity: Severity, terms: RecordingTerms, amount: Floats | float) -> Floats:
    """For each row along the last axis, the chance that a loss recorded on its terms is at least the amount."""
    with np.errstate(all="ignore"):
        above = terms.log_recorded_above(severity, np.maximum(amount, terms.thresholds))
        chances = np.exp(np.minimum(above - terms.log_recorded(severity), 0.0))
    return np.where(amount <= terms.limits, chances, 0.0)


def chance_of_largest(fit: SeverityFit) -> float:
    """The chance under the fit that so many losses hold one as large as their largest."""
    problem, _, severity = fit._settled()
    chances = chances_of_reaching(severity, problem.sample.terms, float(problem.sample.amounts.max()))
    return chance_of_any(chances)


def chance_of_any(chances: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(-np.expm1(np.log1p(-chances).sum())) + 0.0


def share_of_cost_unrecorded(fit: SeverityFit, cap: float | None = None) -> float:
    """The share of the expected annual loss that comes from unrecorded losses, and so is extrapolated.

    Args:
        fit: A `SeverityFit` that found a severity.
        cap: The largest possible loss. None means no cap.

    Returns:
        A fraction, on the first source's terms. It is zero where the expected loss is infinite.

    Source:
        Standard.
    """
    fit._settled()
    assert fit.severity
    mean = fit.severity.limited_mean(cap or math.inf)
    if not fit.share_unrecorded or math.isinf(mean):
        return 0.0
    unlimited = replace(own_terms(fit), limits=np.full(own_sample(fit).amounts.size, np.inf))
    recorded = AsRecorded.of(fit.severity, unlimited, cap).mean()
    return max(1 - (1 - fit.share_unrecorded) * recorded / mean, 0.0)


def _nodes(severity: Severity, terms: RecordingTerms) -> Floats:
    """They follow the losses above the lowest, middle and highest threshold, and both sides of each limit."""
    starts = np.unique(np.quantile(terms.thresholds, [0, 0.5, 1]))
    with np.errstate(all="ignore"):
        quantiles = severity._inverse_log_survival(severity._log_survival(starts)[:, None] - _HAZARDS).ravel()
    limits = terms.limits[np.isfinite(terms.limits)]
    nodes = np.concatenate([[0.0], quantiles, terms.thresholds, limits, limits * (1 + 1e-12)])
    return np.unique(np.minimum(nodes, _LARGEST))
