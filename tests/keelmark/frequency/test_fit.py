import math

import numpy as np
import pytest

from keelmark import Refusal, UsageError
from keelmark.frequency import Poisson, fit_frequency
from keelmark.severity import ReportingCurve, fit_severity


def test_rate_and_error_match_the_exponential_closed_form():
    # 21 losses with a mean excess of 5 over 10: S(H) = exp(-2), and ln S(H) has variance 2^2 / 21.
    fit = fit_severity(np.linspace(10, 20, 21), "exponential", threshold=10)
    result = fit_frequency(fit, years=7)
    rate = 3 * math.exp(2)
    assert (result.observed_rate, result.rate) == pytest.approx((3, rate))
    assert result.frequency == Poisson(result.rate)
    assert result.std_error == pytest.approx(rate * math.sqrt((1 + 2**2) / 21), rel=1e-5)


def test_mixed_thresholds_recover_the_rate_with_an_honest_error():
    random = np.random.default_rng(5)
    results = []
    for _ in range(200):
        amounts = random.lognormal(0, 1, random.poisson(200 * 10))
        thresholds = random.choice([0.5, 1.5], amounts.size)
        seen = amounts >= thresholds
        fit = fit_severity(amounts[seen], "lognormal", threshold=thresholds[seen])
        results.append(fit_frequency(fit, years=10))
    rates = np.array([result.rate for result in results])
    assert rates.mean() == pytest.approx(200, rel=0.02)
    assert np.mean([result.std_error for result in results]) == pytest.approx(rates.std(), rel=0.15)


def test_a_failed_fit_gives_no_frequency():
    with pytest.raises(Refusal, match="too few losses"):
        fit_frequency(fit_severity([2, 3], "gpd", threshold=1), years=1)


def test_under_reporting_raises_the_rate():
    fit = fit_severity(np.linspace(10, 20, 21), "exponential", threshold=10, reporting=ReportingCurve([0], [0.5]))
    assert fit_frequency(fit, years=7).rate == pytest.approx(6 * math.exp(2), rel=1e-5)
    with pytest.raises(UsageError, match="positive number of years"):
        fit_frequency(fit, years=0)
