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
    """The period's number, as given to `forecast_test`."""
    losses: int
    """The number of losses recorded in it."""
    actual: float
    """Their total, after any limit and scaling."""
    low: float
    """The 2.5th percentile of the simulated totals."""
    median: float
    """The median of the simulated totals."""
    high: float
    """The 97.5th percentile of the simulated totals."""
    percentile: float
    """The share of simulated totals below the actual one."""
    log_score: float
    """The log-likelihood of the period's losses."""
    absolute_error: float
    """The mean of |simulated - actual| over the simulated totals; infinite where their mean is."""
    squared_error: float
    """The mean of (simulated - actual)^2 over the simulated totals; infinite where their variance is."""


@dataclass(frozen=True)
class ForecastTest:
    """How well one family forecast periods that it was not fitted to, from `forecast_test`."""

    family: str
    """The name of the family that was tested."""
    forecasts: tuple[Forecast, ...]
    """A `Forecast` for each period tested, the earliest first."""
    simulations: int
    """The number of totals simulated for each period."""
    log_score: float
    """The mean log-likelihood of a loss that was forecast; higher is better."""
    log_score_std_error: float
    """The standard error of that mean; infinite if a forecast gave one of the losses no chance."""
    coverage: float
    """The share of periods whose total fell within the 95% range."""
    mean_absolute_error: float
    """The mean of the periods' `absolute_error`, in money."""
    root_mean_squared_error: float
    """The square root of the mean of the periods' `squared_error`, in money."""


def forecast_test(
    fit: SeverityFit, periods: ArrayLike, *, window: int, steps: int = 12, simulations: int | None = None, seed: int = 0
) -> ForecastTest:
    """Back-test a severity out of sample, forecasting each recent period from a refit to the periods before it.

    A period's total is forecast given its number of losses, so the frequency is not tested. A period can be forecast if
    it has a loss, and a whole window before it with at least 20 uncensored losses.

    Args:
        fit: A `SeverityFit` from `fit_severity` or `fit_pooled`.
        periods: An integer for each loss, the sources in order, that numbers its period, such as its year. Consecutive
            periods must differ by 1.
        window: The number of periods in each refit.
        steps: The most periods to forecast. The latest are taken.
        simulations: The number of totals simulated for each period. None means 2,000, and down to 200 where a period
            has many losses.
        seed: A whole number that fixes the random draws.

    Returns:
        A `ForecastTest`, which `select_fit` can rank by.

    Raises:
        Refusal: If the fit found no severity, no period can be forecast, or the family cannot be refitted to a window.
        UsageError: If there is not one integer for each loss, or `window`, `steps` or `simulations` is out of range.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 5.3.2.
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
