"""Trips of one month whose fate follows a known logit, so that every join shows in the coefficients."""

from datetime import date

import numpy as np
import pytest
from scipy.special import expit

from tasks.analyses.delinquency import tables
from tests.tasks.delinquency.books import BOOK, HISTORY, MASTER, analysed, month, written
from warehouse.tables import FINDINGS, REFUSALS

MONTHS, MONTHLY = 40, 150
TRUTH = {"status = 30": -6.0, "ltv": 0.04, "jobless": 0.3, "growth": -8.0}
GROWTH = {"base": 0.01, "slump": -0.1}
STATES = {"NY": 0, "MA": 0, "CA": 1}
MODEL = """
basis = "model"
severity = 100
backtests = [2]
[delinquency.book.model]
features = "ltv"
economy = "economy"
series.jobless = { column = "unemployment", lag = 2 }
series.growth = { column = "prices", change = 3, lag = -3 }
region_map = { NY = "East", MA = "East", CA = "West" }
forecasts = "forecasts"
stresses.layoffs = { jobless = 2 }
[datasets.economy]
kind = "table"
path = "inbox/economy.csv"
[datasets.forecasts]
kind = "table"
path = "inbox/forecasts.csv"
"""
random = np.random.default_rng(8)
JOBLESS = random.uniform(3, 9, (MONTHS + 3, 2))
PRICES = 100 * np.exp(random.normal(0, 0.03, (MONTHS + 3, 2)).cumsum(axis=0))
START = np.repeat(np.arange(2, MONTHS), MONTHLY)
STATE, LTV = random.choice(list(STATES), len(START)), random.integers(80, 100, len(START))
PLACE, LUCK = np.array([STATES[state] for state in STATE]), random.random(len(START))


def chance(terms, growth, more_jobless=0):
    jobless = JOBLESS[START - 2, PLACE] + more_jobless
    return expit(terms["status = 30"] + terms["ltv"] * LTV + terms["jobless"] * jobless + terms["growth"] * growth)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    claims = chance(TRUTH, PRICES[START + 3, PLACE] / PRICES[START, PLACE] - 1) > LUCK
    rows = [f"{loan},{month(at)},30\n" for loan, at in enumerate(START)]
    rows += [f"{loan},{month(at + 1)},CLM\n" for loan, at in enumerate(START) if claims[loan] and at + 1 < MONTHS]
    regions = list(enumerate(["East", "West"]))
    economy = (
        f"{month(at)},{name},{JOBLESS[at, r]},{PRICES[at, r]}\n" for at in range(MONTHS + 3) for r, name in regions
    )
    forecasts = (
        f"{scenario},{month(MONTHS - 1 + ahead)},{name},{PRICES[MONTHS - 1, r] * (1 + growth * ahead / 3)}\n"
        for scenario, growth in GROWTH.items()
        for ahead in (1, 2, 3)
        for r, name in regions
    )
    return written(
        tmp_path_factory.mktemp("model"),
        f"{HISTORY}layout = 'delinquent_only'\n{MASTER}{BOOK}{MODEL}",
        months="loan_id,month,status\n" + "".join(rows),
        loans="loan_id,region,ltv\n" + "".join(f"{n},{STATE[n]},{LTV[n]}\n" for n in range(len(START))),
        economy="month,region,unemployment,prices\n" + "".join(economy),
        forecasts="scenario,month,region,prices\n" + "".join(forecasts),
    )


@pytest.fixture(scope="module")
def book(root):
    return analysed(root, as_of=date.fromisoformat(f"{month(MONTHS - 1)}-28"))


def estimates(results):
    return {row["term"]: row["estimate"] for row in results.rows(tables.COEFFICIENTS)}


def test_the_coefficients_are_recovered_through_the_map_and_the_lags(book):
    assert estimates(book).keys() == TRUTH.keys()
    for row in book.rows(tables.COEFFICIENTS):
        assert abs(row["estimate"] - TRUTH[row["term"]]) < 3 * row["std_error"] < abs(TRUTH[row["term"]]) / 2
    assert book.rows(REFUSALS) == []


def test_each_scenario_prices_the_inventory_and_the_economys_future_is_not_seen(book):
    terms, latest = estimates(book), START == MONTHS - 1
    expected = {name: 100 * chance(terms, growth)[latest].sum() for name, growth in GROWTH.items()}
    expected["layoffs"] = 100 * chance(terms, GROWTH["base"], 2)[latest].sum()
    assert {row["scenario"]: row["reserve"] for row in book.rows(tables.SCENARIOS)} == pytest.approx(expected)
    assert book.rows(tables.RESERVES, "WHERE status IS NULL")[0]["reserve"] == pytest.approx(expected["base"])
    assert book.frame(tables.BACKTESTS)["basis"].tolist() == ["estimated", "resolved", "model"]


def test_a_region_that_the_economy_lacks_is_refused_by_name(root):
    results = analysed(root, overrides=["delinquency.book.model.region_map={ NY = 'East', CA = 'West' }"])
    assert results.rows(tables.RESERVES) == []
    assert "region MA" in results.refused("reserve")[0]["reason"]
    assert "lack an economic value" in results.rows(FINDINGS, "WHERE check_name = 'claim_model'")[0]["message"]
