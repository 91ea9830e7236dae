from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import keelmark as km
from keelmark.delinquency import EconomicSeries, fit_claim_logit


@pytest.fixture(scope="module")
def loans():
    random = np.random.default_rng(5)
    size = 4000
    frame = pd.DataFrame(
        {
            "loan_id": range(size),
            "status": np.repeat(["30", "90"], size // 2),
            "ltv": random.uniform(80, 100, size),
            "region": random.choice(["N", "N", "S"], size),
            "growth": random.normal(0.03, 0.05, size),
        }
    )
    odds = np.where(frame["status"] == "30", -6, -4.5) + 0.05 * frame["ltv"] + 0.5 * (frame["region"] == "S")
    return frame.assign(claim=(random.random(size) < expit(odds - 8 * frame["growth"])).astype(float))


def fitted(loans):
    return fit_claim_logit(loans, features=["ltv", "region"], series=["growth"])


def design_of(loans):
    columns = [loans["status"] == "30", loans["status"] == "90", loans["ltv"], loans["region"] == "S", loans["growth"]]
    return np.column_stack(columns).astype(float)


def test_known_coefficients_are_recovered_in_their_own_units(loans):
    terms = fitted(loans).to_frame()
    assert terms["term"].tolist() == ["status = 30", "status = 90", "ltv", "region = S", "growth"]
    assert (np.abs(terms["estimate"] - [-6, -4.5, 0.05, 0.5, -8]) < 3 * terms["std_error"]).all()


def test_errors_are_those_of_a_sandwich_by_loan(loans):
    months = loans.loc[loans.index.repeat(1 + loans["loan_id"] % 7)]
    model = fitted(months)
    terms, design = model.to_frame(), design_of(months)
    rate = expit(design @ terms["estimate"].to_numpy())
    scores = pd.DataFrame(design * (months["claim"].to_numpy() - rate)[:, None]).groupby(months.index.to_numpy()).sum()
    assert scores.sum().abs().max() < 1e-5
    bread = np.linalg.inv(design.T @ (design * (rate * (1 - rate))[:, None]))
    covariance = bread @ (scores.T @ scores).to_numpy() @ bread
    assert terms["std_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    assert terms["naive_std_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(bread)), rel=1e-6)
    assert (terms["std_error"] > 2 * terms["naive_std_error"]).all()

    assert model.predict(months) == pytest.approx(rate)
    slope = design.T @ (rate * (1 - rate))
    variance = (model.deviations(months, np.ones(len(months))) ** 2).sum()
    assert variance == pytest.approx(slope @ covariance @ slope, rel=2e-3)


def test_an_unresolved_trip_counts_at_its_probability(loans):
    months = loans.loc[loans.index.repeat(1 + loans["loan_id"] % 3)].reset_index(drop=True)
    months.loc[::50, "claim"] = 0.4  # unresolved trips
    residuals = months["claim"].to_numpy() - fitted(months).predict(months)
    assert design_of(months).T @ residuals == pytest.approx(0, abs=1e-6)


def test_what_is_thin_or_missing_is_said(loans):
    odd = loans.copy()
    odd.loc[:2, "region"], odd.loc[3:12, "growth"], odd.loc[13:15, "ltv"] = "Isle", np.nan, np.nan
    odd.loc[20:29, ["status", "claim"]] = "FCL", 1.0
    model = fitted(odd)
    for said in ("10 of 4,000", "Status FCL", "ltv is empty in 3", "are Isle"):
        assert said in " ".join(model.notes)
    assert model.predict(odd.loc[[20]]).tolist() == [1]
    with pytest.raises(km.Refusal, match="growth has no value"):
        model.predict(odd)


def test_a_status_that_keeps_its_plain_rate_has_the_error_of_its_few_loans(loans):
    odd = loans.copy()
    odd.loc[:6, "status"], odd.loc[:6, "claim"] = "FCL", [1, 1, 1, 0, 0, 0, 0]
    deviations = fitted(odd).deviations(odd[:2], np.array([100.0, 200.0]))
    assert np.linalg.norm(deviations) == pytest.approx(300 * stats.beta(3.5, 4.5).std())


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda loans: loans.assign(growth=loans["ltv"] / 100), "follows from"),
        (lambda loans: loans.assign(ltv=90), "does not vary"),
        (lambda loans: loans.assign(claim=(loans["ltv"] > 90) * 1.0), "separate"),
        (lambda loans: loans.iloc[::40], "too few"),
    ],
)
def test_what_cannot_be_fitted_is_refused(loans, change, reason):
    with pytest.raises(km.Refusal, match=reason):
        fitted(change(loans))


def series(months, values, **more):
    return EconomicSeries.from_frame(pd.DataFrame({"month": pd.to_datetime(months), "x": values, **more}), "x")


def test_a_series_is_read_by_region_lag_and_change():
    prices = series(["2006-01", "2006-04", "2006-07"] * 2, [100, 110, 99, 50, 60, 90], region=["E"] * 3 + ["W"] * 3)
    months, regions = np.array(["2006-06", "2006-09", "2006-06"], "datetime64[M]"), ["NY", "W", "TX"]
    assert prices.at(months, regions, lag=3, region_map={"NY": "E"}) == pytest.approx([100, 60, np.nan], nan_ok=True)
    assert prices.at(months, ["E", "W", "W"], change=3) == pytest.approx([0.1, 0.5, 0.2])
    assert np.isnan(prices.at(np.array(["2005-12", "2007-06"], "datetime64[M]"), ["E", "E"])).all()


def test_a_region_may_be_a_number():
    prices = series(["2006-01"] * 2, [100, 50], region=[1, 2])
    assert prices.at(np.array(["2006-01"] * 2, "datetime64[M]"), [2, 1]).tolist() == [50, 100]


def test_a_forecast_takes_over_after_the_date():
    past, forecast = series(["2006-01", "2006-02"], [1, 2]), series(["2006-02", "2006-03"], [8, 9])
    months = np.arange("2006-01", "2006-04", dtype="datetime64[M]")
    assert past.continued(forecast, after=date(2006, 2, 1)).at(months).tolist() == [1, 2, 9]
    regional = EconomicSeries.from_frame(pd.DataFrame({"month": months[:1], "region": "West", "value": 1.0}), "value")
    with pytest.raises(km.Refusal, match="same regions"):
        regional.continued(forecast, after=date(2006, 2, 1))
    with pytest.raises(km.DataError, match="two values for 2006-01"):
        series(["2006-01", "2006-01"], [1, 2])
