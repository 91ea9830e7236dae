"""Fitting a severity to losses that are recorded only from a threshold up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal
from keelmark.severity._base import Severity
from keelmark.severity._families import FAMILIES
from keelmark.severity._goodness import distances
from keelmark.severity._information import Uncertainty, observed_uncertainty
from keelmark.severity._parametric import family_named
from keelmark.severity._profile import NoMaximum
from keelmark.severity._sample import Floats, Sample

OK = "ok"
FEWEST_LOSSES = 10
# Beyond this, each recorded loss stands for over a hundred that nobody saw.
LARGEST_HIDDEN_SHARE = 0.99


@dataclass(frozen=True)
class SeverityFit:
    """One family's fit. Use it only if `status` is "ok"; a figure that does not exist is None."""

    family: str
    status: str
    losses: int
    losses_at_threshold: int
    """Losses equal to their threshold. They count in every figure but `ad`."""
    severity: Severity | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    share_below_threshold: float | None = None
    std_errors: dict[str, float] = field(default_factory=dict)
    ks: float | None = None
    kuiper: float | None = None
    ad: float | None = None
    cvm: float | None = None
    _uncertainty: Uncertainty | None = field(default=None, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        return self.status == OK

    def std_error_of(self, figure: Callable[[Severity], float]) -> float:
        """The delta-method standard error of a smooth function of the severity, such as a quantile."""
        if self._uncertainty is None:
            raise Refusal(f"The {self.family} fit has no standard errors ({self.status}).")
        return self._uncertainty.std_error_of(figure)


def fit_severity(amounts: ArrayLike, family: str, *, threshold: ArrayLike = 0.0) -> SeverityFit:
    """Maximise the sum of ln f(x) - ln S(H) over losses x with thresholds H (Chernobai et al., section 3).

    `threshold` is one number, or one for each loss. The result describes losses of all sizes, the hidden
    ones included. Malformed data raises; data that does not determine the family gives a status saying why.

    >>> fit = fit_severity(range(10, 21), "exponential", threshold=10)
    >>> fit.status, round(fit.severity.scale, 9), round(fit.share_below_threshold, 4)
    ('ok', 5.0, 0.8647)
    """
    kind = family_named(family, FAMILIES, "severity")
    sample = Sample.checked(amounts, threshold)
    result = partial(
        SeverityFit,
        family=family,
        losses=sample.amounts.size,
        losses_at_threshold=int(np.sum(sample.amounts == sample.thresholds)),
    )
    try:
        severity = _maximum_likelihood(kind, sample)
    except NoMaximum as failure:
        return result(status=str(failure))

    status, uncertainty, std_errors = OK, None, {}
    try:
        uncertainty = observed_uncertainty(severity, partial(_log_likelihoods, sample))
        std_errors = {name: uncertainty.std_error_of(attrgetter(name)) for name in severity.parameters}
    except NoMaximum as failure:
        status = str(failure)
    hidden = _hidden_share(severity, sample)
    if hidden > LARGEST_HIDDEN_SHARE:
        share = f"{hidden:.2%}" if hidden < 0.9999 else "over 99.99%"
        status = f"implausible hidden share: the fit puts {share} of all losses below the threshold"

    log_likelihood = float(_log_likelihoods(sample, severity).sum())
    return result(
        status=status,
        severity=severity,
        log_likelihood=log_likelihood,
        aic=2 * len(severity.parameters) - 2 * log_likelihood,
        share_below_threshold=hidden,
        std_errors=std_errors,
        _uncertainty=uncertainty,
        **distances(severity, sample)._asdict(),
    )


def _maximum_likelihood(kind: type[Severity], sample: Sample) -> Severity:
    informative = int(np.sum(sample.amounts > sample.thresholds))
    if informative < FEWEST_LOSSES:
        raise NoMaximum(f"too few losses: {informative} above the threshold, and a fit needs {FEWEST_LOSSES}")
    logs = np.log(sample.amounts)
    if np.ptp(logs) < 1e-9:
        raise NoMaximum("boundary: every loss has the same amount")
    # The search sees the same numbers whatever the currency unit.
    unit = math.exp(logs.mean())
    return kind.maximum_likelihood(sample.in_units_of(unit)).scaled(unit)


def _log_likelihoods(sample: Sample, severity: Severity) -> Floats:
    with np.errstate(invalid="ignore"):  # a trial severity may end below a threshold
        return severity.log_density(sample.amounts) - severity.log_survival(sample.thresholds)


def _hidden_share(severity: Severity, sample: Sample) -> float:
    """1 - n / sum(1 / S(H)), as each recorded loss stands for 1 / S(H) losses; F(H) for one threshold."""
    log_weights = -severity.log_survival(sample.thresholds)
    largest = float(log_weights.max())
    return -math.expm1(-(largest + math.log(np.exp(log_weights - largest).mean())))
