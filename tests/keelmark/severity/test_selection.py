import pytest

from keelmark import Refusal, UsageError
from keelmark.severity import Exponential, GeneralisedPareto, Lognormal, SeverityFit, Weibull, select_fit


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
