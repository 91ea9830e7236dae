from dataclasses import replace

import pytest

from keelmark import Refusal, UsageError
from keelmark.severity import (
    Capped,
    Exponential,
    ForecastTest,
    GeneralisedPareto,
    Lognormal,
    SeverityFit,
    Weibull,
    select_fit,
)


def fit_of(severity, aic, status="ok"):
    return SeverityFit(severity.family, status, losses=50, losses_at_threshold=0, severity=severity, aic=aic)


INFINITE_MEAN = fit_of(GeneralisedPareto(1.2, 1), 90)
FAILED = fit_of(Weibull(0.1, 1), 80, status="implausible hidden share")


def test_the_lowest_aic_wins_among_usable_fits():
    lognormal = fit_of(Lognormal(0, 1), 100)
    selection = select_fit([fit_of(Exponential(1), 120), INFINITE_MEAN, lognormal, FAILED])
    assert selection.fit is lognormal
    assert "100.0 against 120.0 for exponential" in selection.reason
    assert "gpd (its mean is infinite" in selection.reason


def test_no_usable_fit_is_refused_with_every_reason():
    with pytest.raises(Refusal, match=r"gpd \(its mean is infinite.*weibull \(implausible hidden share\)"):
        select_fit([INFINITE_MEAN, FAILED])


def test_there_must_be_something_to_choose_from():
    with pytest.raises(UsageError, match="at least one"):
        select_fit([])


def test_a_cap_admits_an_infinite_mean_but_no_failed_fit():
    selection = select_fit([fit_of(Lognormal(0, 1), 100), INFINITE_MEAN, FAILED], cap=50)
    assert selection.severity == Capped(INFINITE_MEAN.severity, 50)
    assert selection.usable == ("gpd", "lognormal")


def test_an_override_says_what_it_displaced_and_cannot_take_a_failed_fit():
    fits = [fit_of(Lognormal(0, 1), 100), fit_of(Exponential(1), 120), FAILED]
    selection = select_fit(fits, family="exponential")
    assert selection.fit is fits[1]
    assert selection.reason.startswith("exponential was asked for. Otherwise, lognormal has the lowest AIC")
    with pytest.raises(Refusal, match="weibull was asked for, but its fit failed"):
        select_fit(fits, family="weibull")
    with pytest.raises(UsageError, match="burr was not fitted"):
        select_fit(fits, family="burr")


@pytest.mark.parametrize(
    ("by", "winner"), [("aic", "lognormal"), ("bic", "exponential"), ("ad", "weibull"), ("forecast", "weibull")]
)
def test_each_criterion_has_its_own_winner(by, winner):
    fits = [
        replace(fit_of(Lognormal(0, 1), 100), bic=105, ad=0.9),
        replace(fit_of(Exponential(1), 101), bic=103, ad=0.8),
        replace(fit_of(Weibull(1, 1), 102), bic=107, ad=0.7),
    ]
    tests = [ForecastTest(name, (), 1, score, 0, 1, 1, 1) for name, score in [("lognormal", -3), ("weibull", -2)]]
    assert select_fit(fits, by=by, forecasts=tests).fit.family == winner
