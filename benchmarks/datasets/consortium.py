"""A synthetic loss consortium with known parameters, and what Keelmark recovers from one draw of it."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import ndtri

import keelmark as km

FIRMS, YEARS = 60, 10
SIGMA, COUNT_SLOPE, SHAPE = 1.3, 0.7, 6.0
LOG_MEDIAN, LOG_RATE = 10.0, math.log(3)  # of a firm whose log size is 0
TARGET = 1.2  # the log size of the firm that is modelled
TARGET_RATE = math.exp(LOG_RATE + COUNT_SLOPE * TARGET)
THRESHOLD, OWN_THRESHOLD = 20_000.0, 5_000.0
CURVE = ([0, 30_000, 150_000, 1_000_000], [0.2, 0.5, 0.85, 0.99])
OWN_CURVE = ([0, 50_000], [0.6, 1.0])


@dataclass(frozen=True)
class Design:
    truncated: bool = False
    under_reported: bool = False
    with_own_losses: bool = False
    """Pool the target's own losses, on terms of their own, and take the frequency from them."""
    slope: float = 0.3
    shape: float = SHAPE
    """Of the yearly counts; infinite for a Poisson."""


@dataclass(frozen=True)
class Recovered:
    figures: dict[str, tuple[float, float, float]]
    """The truth, the estimate and its standard error; for a slope, the one that its t interval amounts to."""
    p_values: dict[str, float]
    ols_slope: float


def recover(design: Design, seed: int, *, goodness: bool = False) -> Recovered:
    random = np.random.default_rng(seed)
    firm = np.repeat(np.arange(FIRMS), YEARS)
    size = random.normal(0, 1, FIRMS)[firm] + random.normal(0, 0.1, firm.size)
    luck = 1.0 if math.isinf(design.shape) else random.gamma(design.shape, 1 / design.shape, firm.size)
    row = np.repeat(np.arange(firm.size), random.poisson(np.exp(LOG_RATE + COUNT_SLOPE * size) * luck))
    amounts = random.lognormal(LOG_MEDIAN + design.slope * size[row], SIGMA)
    threshold = THRESHOLD if design.truncated else 0.0
    curve = km.severity.ReportingCurve(*CURVE) if design.under_reported else None
    seen = _recorded(random, amounts, threshold, curve)
    amounts, row = amounts[seen], row[seen]

    sizes, target = {"size": size[row]}, {"size": TARGET}
    losses = km.scaling.regress_losses(amounts, sizes, threshold=threshold, reporting=curve, firms=firm[row])
    counts = km.scaling.regress_counts(
        np.bincount(row, minlength=firm.size), {"size": size}, firms=firm, recorded_as=losses
    )
    scaled, mu = losses.scale_to(target), LOG_MEDIAN + design.slope * TARGET
    terms = {"threshold": threshold, "reporting": curve, "scale": scaled.factors, "scale_errors": scaled.log_errors}
    sources = [km.severity.Source(amounts, **terms)]
    if design.with_own_losses:
        own, own_curve = (
            random.lognormal(mu, SIGMA, random.poisson(TARGET_RATE * YEARS)),
            km.severity.ReportingCurve(*OWN_CURVE),
        )
        own = own[_recorded(random, own, OWN_THRESHOLD, own_curve)]
        sources.insert(0, km.severity.Source(own, threshold=OWN_THRESHOLD, reporting=own_curve))
    fit = km.severity.fit_pooled(sources, "lognormal")

    def error_of(figure):
        return fit.std_error_of(lambda severity: figure(fit.recording_probabilities(severity, scaled=False)))

    recorded = fit.recording_probabilities(scaled=False)
    if design.with_own_losses:
        dates = np.datetime64("2010-01-01") + random.integers(3652, size=own.size).astype("timedelta64[D]")
        window = km.frequency.Window(date(2010, 1, 1), date(2019, 12, 31))
        count = km.frequency.fit_counts(dates, window, recorded=recorded, error_of=error_of)
    else:
        count = counts.predict(target).all_sizes(recorded, error_of)

    def coefficient(regression):
        low, high = regression.coefficients.interval("size")
        return regression.coefficients.estimates["size"], (high - low) / (2 * 1.96)

    def tail(severity):
        return severity.quantile(0.99)

    figures = {
        "loss slope": (design.slope, *coefficient(losses)),
        "count slope": (COUNT_SLOPE, *coefficient(counts)),
        "mu": (mu, fit.severity.mu, fit.std_errors["mu"]),
        "sigma": (SIGMA, fit.severity.sigma, fit.std_errors["sigma"]),
        "99% loss": (math.exp(mu + SIGMA * ndtri(0.99)), tail(fit.severity), fit.std_error_of(tail)),
        "rate": (TARGET_RATE, count.rate, count.std_error),
    }
    p_values = {"slope": losses.coefficients.p_values["size"], "over-dispersion": counts.over_dispersion_p}
    if goodness:
        found = km.severity.p_values(fit, replicates=49, seed=seed)
        p_values |= {"Kolmogorov-Smirnov": found.ks, "Anderson-Darling": found.ad}
    naive = km.scaling.regress_losses(amounts, sizes, method="ols")
    return Recovered(figures, p_values, naive.coefficients.estimates["size"])


def _recorded(random, amounts, threshold, curve):
    return (amounts >= threshold) & (random.random(amounts.size) < (curve.probability(amounts) if curve else 1))
