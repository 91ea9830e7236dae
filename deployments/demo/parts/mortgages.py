"""Claim rates, an economic model and the reserve, on synthetic mortgages."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from deployments.demo.csv_file import write_csv
from deployments.demo.synthetic_loans import CLAIM, CODES, roll

SETTINGS = """\
# Synthetic: 4,000 insured mortgages over eight years. Cures are rarer at a high loan-to-value and while house
# prices fall. Only delinquent loans are listed, and some notices come a month late.
[datasets.synthetic_loans]
kind = "loans"
path = "inbox/synthetic_loans.csv"

[datasets.synthetic_loan_months]
kind = "loan_status"
path = "inbox/synthetic_loan_months*.csv"
delivery = "append"
layout = "delinquent_only"
loans = "synthetic_loans"
currency = "USD"
unit = "ones"

[datasets.synthetic_house_prices]
kind = "table"
path = "inbox/synthetic_house_prices.csv"

[datasets.synthetic_forecasts]
kind = "table"
path = "inbox/synthetic_forecasts.csv"

[delinquency.synthetic_mortgages]
dataset = "synthetic_loan_months"
loans = "synthetic_loans"
dimensions = ["ltv"]
bands = { ltv = [90, 95] }
backtests = [24]

[delinquency.synthetic_mortgages.model]
features = ["ltv"]
economy = "synthetic_house_prices"
series.house_price_growth = { column = "house_prices", change = 12, lag = -12 }
forecasts = "synthetic_forecasts"
stresses.slump = { house_price_growth = -0.15 }
"""
LOANS = 4_000
MONTHS = 96
FIRST_MONTH = np.datetime64("1984-01")
REGIONS = np.array(["North", "South", "West"])
FORECAST_GROWTH = {"base": 0.02, "upturn": 0.07}


def write(inbox: Path) -> str:
    random = np.random.default_rng(2026)
    region = random.integers(len(REGIONS), size=LOANS)
    ltv = random.choice([85, 90, 95, 97], LOANS)
    balance = random.lognormal(11.5, 0.4, LOANS).round()
    coverage = np.where(ltv > 90, 0.3, 0.25)
    growth = 0.03 + 0.07 * np.sin(np.arange(MONTHS)[:, None] / 9 + 1.2 * np.arange(len(REGIONS)))
    prices = (100 * np.exp(growth.cumsum(axis=0) / 12)).round(2)
    states = roll(LOANS, MONTHS, seed=2026, cure_odds=np.exp(4 * growth[:, region] - 0.04 * (ltv - 90)))

    month, loan = np.nonzero(_reported(states, random))
    state = states[month, loan]
    claims = (balance * coverage)[loan] * random.gamma(25, 1.05 / 25, len(loan))
    amounts = np.where(state == CLAIM, claims.round().astype(int).astype(str), "")
    history = zip(loan + 1, FIRST_MONTH + month, CODES[state], balance[loan].astype(int), amounts, strict=True)
    write_csv(inbox / "synthetic_loan_months.csv", "loan_id,month,status,balance,claim_amount", history)
    master = zip(range(1, LOANS + 1), REGIONS[region], ltv, coverage, strict=True)
    write_csv(inbox / "synthetic_loans.csv", "loan_id,region,ltv,coverage", master)
    levels = ((FIRST_MONTH + at, REGIONS[place], price) for (at, place), price in np.ndenumerate(prices))
    write_csv(inbox / "synthetic_house_prices.csv", "month,region,house_prices", levels)
    forecasts = (
        (scenario, FIRST_MONTH + MONTHS - 1 + ahead, name, round(price * (1 + rate) ** (ahead / 12), 2))
        for scenario, rate in FORECAST_GROWTH.items()
        for name, price in zip(REGIONS, prices[-1], strict=True)
        for ahead in range(1, 13)
    )
    write_csv(inbox / "synthetic_forecasts.csv", "scenario,month,region,house_prices", forecasts)
    return SETTINGS


def _reported(states: NDArray[np.int8], random: np.random.Generator) -> NDArray[np.bool_]:
    listed = states > 0
    long_current = (states[:-4] == 0) & (states[1:-3] == 0) & (states[2:-2] == 0)
    late = long_current & (states[3:-1] == 1) & (states[4:] == 2) & (random.random(long_current.shape) < 1 / 6)
    listed[3:-1] &= ~late
    return listed
