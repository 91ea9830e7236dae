"""Advice on a loss model's severity, frequency and prices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.advice.following import Case

MODEL = """
[datasets.d]
kind = "loss_events"
path = "inbox/d.csv"
[loss_models.m]
dataset = "d"
replicates = 0
forecasts = 0
simulations = 2000
"""
LOGNORMAL = MODEL + 'families = ["lognormal"]\n'
SIZES = stats.lognorm(1, scale=1000)
FITTED = "SELECT losses FROM latest.severity_fits WHERE selected"
FREQUENCY = "SELECT family FROM latest.frequency_fits"
INDEX = "inflation.index = { 2016 = 1, 2017 = 1, 2018 = 1, 2019 = 1, 2020 = 1, 2021 = 1, 2022 = 1 }\n"


def losses(counts=(24,) * 8, sizes=SIZES, days=365, **columns):
    """So many in each year from 2015, spread over its first `days`, with the quantiles of `sizes` as amounts."""
    dates = [
        pd.Timestamp(year, 1, 1) + pd.Timedelta(days=int(day))
        for year, count in enumerate(counts, 2015)
        for day in np.linspace(0, days - 1, count)
    ]
    amounts = np.random.default_rng(0).permutation(sizes.ppf((np.arange(len(dates)) + 0.5) / len(dates)))
    return {"d.csv": pd.DataFrame({"date": dates, "amount": amounts.round(2), **columns}).to_csv(index=False)}


def consortium(spread=1, staff=100):
    """Twelve firms over six years. `spread` multiplies the losses of every other year."""
    firms = pd.DataFrame(
        [(f"F{number}", year, 50 * number) for number in range(1, 13) for year in range(2015, 2021)],
        columns=["firm", "period", "staff"],
    )
    counts = firms.staff // 50
    rows = firms.loc[firms.index.repeat(np.where(firms.period % 2, spread * counts + 1, counts - 1))]
    amounts = SIZES.rvs(len(rows), random_state=0)
    table = pd.DataFrame({"firm": rows.firm, "date": rows.period, "amount": amounts})
    firms.loc[firms.firm == "F2", "staff"] = staff
    return {"d.csv": table.to_csv(index=False), "firms.csv": firms.to_csv(index=False)}


def scaled(more=""):
    scaling = 'scaling = { exposures = "firms", size = "staff", target_firm = "F2" }'
    return f'{LOGNORMAL}{more}\n{scaling}\n[datasets.firms]\nkind = "exposures"\npath = "inbox/firms.csv"'


def in_dollars(table):
    header, *rows = table.splitlines()
    return f"{header},currency\n" + "".join(f"{row},USD\n" for row in rows)


CASES = {
    "over-dispersion among firms": Case(
        "vary more than a Poisson's",
        scaled('frequency_family = "poisson"'),
        consortium(spread=6),
        "negative_binomial",
        "SELECT family FROM latest.predicted_counts",
    ),
    "no such regression": Case(
        "There is no seasonal_poisson regression",
        scaled('frequency_family = "seasonal_poisson"'),
        consortium(),
        pytest.approx(2, rel=0.01),
        "SELECT rate FROM latest.predicted_counts",
    ),
    "a target with no size": Case(
        "has no usable staff",
        scaled(),
        consortium(staff=np.nan),
        pytest.approx(2, rel=0.01),
        "SELECT rate FROM latest.predicted_counts",
        knowing=("100",),
    ),
    "over-dispersion": Case(
        "vary more than",
        LOGNORMAL + 'frequency_family = "poisson"',
        losses([60, 10, 70, 12, 12, 70, 10, 60]),
        "negative_binomial",
        FREQUENCY,
    ),
    "a season": Case(
        "are seasonal", LOGNORMAL + "observed_to = 2022-12-31", losses(days=200), "seasonal_poisson", FREQUENCY
    ),
    "a trend": Case("significant trend", LOGNORMAL, losses(range(10, 90, 10)), 360, FITTED),
    "an infinite mean": Case(
        "has an infinite mean",
        MODEL + 'families = ["lognormal", "gpd"]',
        losses([100] * 8, stats.lomax(0.7, scale=1000)),
        "gpd",
        "SELECT family FROM latest.severity_fits WHERE selected",
        knowing=("1e9",),
    ),
    "a better fit with an infinite mean": Case(
        "The tail may be heavier than modelled",
        MODEL + 'families = ["lognormal", "gpd"]',
        losses([50] * 8, stats.lomax(0.8, scale=1000)),
        "gpd",
        "SELECT family FROM latest.severity_fits WHERE selected",
        knowing=("1e9",),
    ),
    "a floor": Case(
        "crowd just above",
        MODEL + 'families = ["exponential"]',
        losses(sizes=stats.pareto(2, scale=1000)),
        192,
        FITTED,
        knowing=("1000",),
    ),
    "a blank threshold": Case(
        "no threshold", LOGNORMAL, losses(threshold=[None, *[1] * 191]), 192, FITTED, knowing=("1",)
    ),
    "next year's prices": Case("at the prices of", LOGNORMAL + "inflation.rate = 0.05", losses(), 192, FITTED),
    "these prices": Case(
        "at the prices of", LOGNORMAL + "inflation.rate = 0.05", losses(), 192, FITTED, choice=1, knowing=("2022",)
    ),
    "losses before the index": Case(
        "outside the inflation index", LOGNORMAL + INDEX, losses(), 168, FITTED, knowing=("2016-01-01",)
    ),
    "prices beyond the index": Case(
        "index has no value",
        LOGNORMAL + INDEX + "inflation.to = 2030\nobserved_from = 2016-01-01",
        losses(),
        168,
        FITTED,
        knowing=("2022",),
    ),
    "scaling with no firm column": Case(
        "needs a firm column",
        scaled(),
        consortium() | {"d.csv": consortium()["d.csv"].replace("firm", "bank")},
        pytest.approx(2, rel=0.01),
        "SELECT rate FROM latest.predicted_counts",
        knowing=("bank",),
    ),
    "a size that may be money": Case(
        "which of its columns are money",
        scaled() + '\ncurrency = "EUR"\nexchange_rates = { USD = 0.5 }',
        consortium() | {"firms.csv": in_dollars(consortium()["firms.csv"])},
        pytest.approx(2, rel=0.01),
        "SELECT rate FROM latest.predicted_counts",
    ),
    "own losses among the others": Case(
        "they count twice",
        LOGNORMAL
        + 'sources = [{ dataset = "all", scaling = { exposures = "firms", size = "staff", target_firm = "F2" } }]\n'
        '[datasets.all]\nkind = "loss_events"\npath = "inbox/all.csv"\n'
        '[datasets.firms]\nkind = "exposures"\npath = "inbox/firms.csv"',
        consortium() | {"all.csv": consortium()["d.csv"]} | losses(),
        192 + 6 * (sum(range(1, 13)) - 2),
        FITTED,
    ),
    "an index that is cut": Case(
        "The index is cut at",
        LOGNORMAL + 'inflation = { dataset = "i", to = 2023 }\n[datasets.i]\nkind = "table"\npath = "inbox/i.csv"',
        losses() | {"i.csv": "period,index\n" + "".join(f"{year},100\n" for year in range(2015, 2024))},
        192,
        FITTED,
        choice=1,
        arguments=("--as-of", "2022-12-31"),
    ),
}
