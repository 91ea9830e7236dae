"""The rolling out-of-sample test of a severity (Chernobai et al., section 5.3.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.seeds import derive_seed
from keelmark.severity._families.base import Severity
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._fitting.refit import refit
from keelmark.severity._fitting.sample import Sample, representatives
from keelmark.severity._goodness_of_fit.recorder import Recorder
from keelmark.severity._numbers import Floats, Indices

_FEWEST_IN_A_WINDOW = 20
_TERMS_FOR_EACH_SOURCE = 24
_LOSSES_AT_ONCE = 250_000


@dataclass(frozen=True)
class Forecast:
    """One period's total of recorded losses, given their number, from a fit to the periods before it."""

    period: int
    losses: int
    actual: float
    low: float
    """The 2.5th percentile."""
    median: float
    high: float
    """The 97.5th percentile."""
    percentile: float
    """The share of simulated totals below the actual one."""
    log_score: float
    """The log-likelihood of the period's losses."""
    absolute_error: float
    """The mean over simulated totals; infinite where their mean is."""
    squared_error: float
    """Likewise; infinite where their variance is."""


@dataclass(frozen=True)
class ForecastTest:
    family: str
    forecasts: tuple[Forecast, ...]
    simulations: int
    log_score: float
    """For each loss forecast; higher is better."""
    log_score_std_error: float
    coverage: float
    """The share of periods whose total fell within the 95% range."""
    mean_absolute_error: float
    root_mean_squared_error: float


def forecast_test(
    fit: SeverityFit, periods: ArrayLike, *, window: int, steps: int = 12, simulations: int | None = None, seed: int = 0
) -> ForecastTest:
    """For each of the last `steps` periods with a loss, refit to the `window` periods before it and forecast it.

    `periods` numbers the period of each loss, the sources in order. By default there are 2,000 simulations, and down to
    200 where a period has many losses.
    """
    problem, fitted, _ = fit._settled()
    numbers = np.asarray(periods)
    sample = problem.sample.times(1 / fitted.unit)
    if numbers.shape != (fit.losses,) or numbers.dtype.kind not in "iu":
        raise UsageError(f"Give a whole number, its period, for each of the {fit.losses:,} losses.")
    if min(window, steps, simulations or 1) < 1:
        raise UsageError("window, steps and simulations must each be at least 1.")
    targets = _periods_to_forecast(numbers, sample, window)[-steps:]
    before = (numbers >= targets[:, None] - window) & (numbers < targets[:, None])
    points, heights = refit(Likelihood.of(fitted.form, sample.amounts, sample.terms, before), fitted)
    if not np.isfinite(heights).all():
        raise Refusal(f"The {fit.family} cannot be refitted to every window.")

    random = np.random.default_rng(derive_seed(seed, "forecast"))
    ahead = [sample[numbers == target] for target in targets]
    simulations = simulations or min(max(200_000 // max(each.amounts.size for each in ahead), 200), 2000)
    forecasts = []
    scores = []
    for target, point, coming in zip(targets.tolist(), points, ahead, strict=True):
        try:
            severity = fitted.form.severity(point, 1.0)
        except UsageError:
            raise Refusal(f"The {fit.family} runs to a boundary in one of the windows.") from None
        scores.append(_log_scores(severity, coming, fitted.unit))
        totals = fitted.unit * _totals(severity, coming, simulations, random)
        actual = fitted.unit * float(coming.amounts.sum())
        bounded = bool(np.isfinite(coming.terms.limits).all())
        with np.errstate(over="ignore"):
            errors = (
                float(np.mean(np.abs(totals - actual) ** order))
                if bounded or severity.moment(order) < math.inf
                else math.inf
                for order in (1, 2)
            )
            low, median, high = np.quantile(totals, [0.025, 0.5, 0.975]).tolist()
            below = float(np.mean(totals < actual))
            score = float(scores[-1].sum())
            forecasts.append(Forecast(target, coming.amounts.size, actual, low, median, high, below, score, *errors))
    return _summary(fit.family, forecasts, simulations, np.concatenate(scores))


def _periods_to_forecast(numbers: Indices, sample: Sample, window: int) -> Indices:
    exact = np.sort(numbers[~sample.censored])
    targets = np.unique(numbers)
    seen = np.searchsorted(exact, targets) - np.searchsorted(exact, targets - window)
    targets = targets[(targets - window >= targets[0]) & (seen >= _FEWEST_IN_A_WINDOW)]
    if not targets.size:
        raise Refusal(
            f"No period has {window} whole periods with {_FEWEST_IN_A_WINDOW} losses before it, so nothing can be "
            "forecast out of sample."
        )
    return np.asarray(targets)


def _log_scores(severity: Severity, sample: Sample, unit: float) -> Floats:
    with np.errstate(all="ignore"):
        exact = severity._log_density(sample.amounts) + sample.log_reported() - math.log(unit)
        censored = sample.terms.log_recorded_above(severity, sample.amounts)
        scores = np.where(sample.censored, censored, exact) - sample.terms.log_recorded(severity)
    return np.where(np.isnan(scores), -np.inf, scores)


def _totals(severity: Severity, sample: Sample, simulations: int, random: np.random.Generator) -> Floats:
    recorder = Recorder(severity, *representatives(sample.terms, _TERMS_FOR_EACH_SOURCE))
    together = max(_LOSSES_AT_ONCE // sample.amounts.size, 1)
    sizes = (min(together, simulations - done) for done in range(0, simulations, together))
    return np.concatenate([recorder.draw(random, size).sum(axis=1) for size in sizes])


def _summary(family: str, forecasts: list[Forecast], simulations: int, scores: Floats) -> ForecastTest:
    return ForecastTest(
        family,
        tuple(forecasts),
        simulations,
        log_score=float(scores.mean()),
        log_score_std_error=float(scores.std() / math.sqrt(scores.size)) if np.isfinite(scores).all() else math.inf,
        coverage=float(np.mean([each.low <= each.actual <= each.high for each in forecasts])),
        mean_absolute_error=float(np.mean([each.absolute_error for each in forecasts])),
        root_mean_squared_error=math.sqrt(np.mean([each.squared_error for each in forecasts])),
    )
