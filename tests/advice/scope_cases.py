"""Advice on what a dataset covers, on its money, and on the tables that capital imports."""

import pytest

from tests.advice.following import Case
from tests.advice.reserving_cases import (
    ANALYSIS,
    BESIDE,
    BF,
    DATASET,
    PREMIUM,
    ROWS,
    cells,
    ladder,
    of_last_run,
    premiums,
)

LEDGER = '[datasets.d]\nkind = "claim_transactions"\npath = "inbox/d.csv"\n'
CLAIMS = LEDGER + ANALYSIS + 'methods = ["chain_ladder"]\n'
EVENTS = '[datasets.d]\nkind = "loss_events"\npath = "inbox/d.csv"\n'
MODEL = '[loss_models.m]\ndataset = "d"\nfamilies = ["exponential"]\nsimulations = 1000\n'
RATE = "SELECT min(rate) FROM latest.frequency_fits"
TABLE = '[datasets.{0}]\nkind = "table"\npath = "inbox/{0}.csv"\n'
MEAN = "SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'mean'"
LATEST = of_last_run("SELECT sum(latest) FROM latest.reserves WHERE origin IS NULL")


def ledger(years=range(2021, 2026), months=range(1, 13), *, paid_in=range(2021, 2026), day="loss_date", tail=""):
    """Claims on nine days a month, which each pay 100 at once and 50 a year later."""
    rows = (
        f"{year}-{month}-{on},{year}-{month:02}-{on:02},{year + lag}-{month:02}-{on:02},{paid}\n"
        for year in years
        for month in months
        for on in range(4, 29, 3)
        for lag, paid in enumerate((100, 50))
        if year + lag in paid_in
    )
    return {"d.csv": f"claim_id,{day},transaction_date,paid\n" + "".join(rows) + tail}


def until(day, files):
    header, *rows = files["d.csv"].splitlines(keepends=True)
    return {"d.csv": header + "".join(row for row in rows if row.split(",")[2] <= day)}


def events(years, more=""):
    rows = (f"{year}-{month:02}-15,{100 * month + year % 7}\n" for year in years for month in range(1, 13))
    return {"d.csv": "date,amount\n" + "".join(rows) + more}


YEARS_RESERVE = pytest.approx(12 * 9 * 50)
IN_TWO_CURRENCIES = {"d.csv": "origin,age,paid,currency\n" + cells(ROWS, ",USD")}
COIN = "loss,p\n0,0.75\n100,0.25\n"

CASES = {
    "a year with no transaction": Case(
        "has no transaction in",
        CLAIMS,
        ledger([2019, 2020, 2021, 2023, 2024, 2025], paid_in=[2019, 2020, 2021, 2023, 2024, 2025]),
        pytest.approx(12 * 9 * (6 * 100 + 4 * 50)),
        LATEST,
    ),
    "transactions that stop within a month": Case(
        "If the rest is missing", CLAIMS, until("2025-12-19", ledger()), pytest.approx(108 * 700 - 3 * 150), LATEST
    ),
    "transactions that begin late": Case(
        "earlier diagonals are unknown", CLAIMS, ledger(range(2020, 2026)), YEARS_RESERVE
    ),
    "a filter on the time of payment": Case(
        "picks by the time",
        CLAIMS + "where = \"transaction_date < '2025-01-01'\"",
        ledger(),
        YEARS_RESERVE,
        knowing=("2024-12-31",),
    ),
    "a filter on the time of payment, for fewer diagonals": Case(
        "picks by the time",
        CLAIMS + "where = \"transaction_date >= '2023-01-01'\"",
        ledger(),
        YEARS_RESERVE,
        choice=1,
        knowing=("2",),
    ),
    "a season": Case(
        "Losses look seasonal",
        CLAIMS,
        until("2025-06-30", ledger(months=[1, 2, 3, 4, 5, 6, 7, 10])),
        0.75,
        "SELECT occurred FROM latest.reserve_summary WHERE origin = '2025'",
    ),
    "underwriting years with no date": Case(
        "when the policy began",
        CLAIMS + 'origin_basis = "underwriting"',
        ledger(),
        pytest.approx(108 * 700),
        LATEST,
        knowing=("loss_date",),
    ),
    "an origin date that is not typed": Case(
        "does not hold dates alone",
        LEDGER + 'types = { began = "text" }\n' + ANALYSIS + 'methods = ["chain_ladder"]\n'
        'origin_basis = "accident"\norigin_date = "began"',
        {
            "d.csv": "claim_id,loss_date,began,transaction_date,paid\n1,2024-03-01,2024-03-01,2024-12-31,10\n"
            "1,2024-03-01,2024-03-01,2025-12-31,5\n2,2025-03-01,2025-03-01,2025-12-31,20\n"
        },
        pytest.approx(10),
    ),
    "a currency with no rate": Case(
        "cannot be added",
        DATASET + 'segment_by = "currency"\n' + ANALYSIS + 'methods = ["chain_ladder"]\nsegment_by = []',
        {"d.csv": "origin,age,paid,currency\n" + cells(ROWS, ",EUR") + cells(ROWS, ",USD")},
        pytest.approx(1.5 * ladder().expected),
        knowing=("0.5",),
    ),
    "premium that states no currency": Case(
        "states none",
        DATASET + 'currency = "EUR"\nexchange_rates = { USD = 0.5 }\n' + PREMIUM + BESIDE,
        IN_TWO_CURRENCIES | {"p.csv": premiums()},
        BF,
        knowing=("EUR",),
    ),
    "a filter that drops years of losses": Case(
        "drops the losses of",
        EVENTS + MODEL + 'where = "year(date) <> 2019"',
        events(range(2016, 2026)),
        pytest.approx(12, rel=0.01),
        RATE,
        knowing=("2020-01-01", "2025-12-31"),
    ),
    "a stray early loss": Case(
        "has no loss between",
        EVENTS + MODEL,
        events(range(2016, 2026), "1990-05-05,300\n"),
        pytest.approx(12, rel=0.01),
        RATE,
        knowing=("2016-01-01",),
    ),
    "losses that stop before the others": Case(
        "were taken to be counted",
        EVENTS + MODEL + "where = \"line = 'a'\"",
        {
            "d.csv": "date,amount,line\n"
            + "".join(
                f"{year}-06-15,{year % 7 + 100 * at},{line}\n"
                for line, first in (("a", 2018), ("b", 2016))
                for year in range(first, 2026)
                for at in (1, 2)
            )
        },
        pytest.approx(1.6, rel=0.01),
        RATE,
    ),
    "weights that are not named": Case(
        "looks like probabilities",
        TABLE.format("s") + '[capital.c]\nrisks = ["datasets.s.loss"]',
        {"s.csv": COIN},
        pytest.approx(25),
        MEAN,
    ),
    "risks in two currencies": Case(
        "cannot be added",
        TABLE.format("s") + 'currency = "EUR"\n' + TABLE.format("t") + 'currency = "USD"\n'
        '[capital.c]\nrisks = ["datasets.s.loss", "datasets.t.loss"]\nprobabilities = { s = "p", t = "p" }',
        {"s.csv": COIN, "t.csv": COIN},
        pytest.approx(25 + 12.5),
        MEAN,
        knowing=("0.5",),
    ),
    "risks in two units": Case(
        "different units",
        TABLE.format("s") + 'unit = "ones"\n' + TABLE.format("t") + 'unit = "thousands"\n'
        '[capital.c]\nrisks = ["datasets.s.loss", "datasets.t.loss"]\nown_funds = 9\n'
        'probabilities = { s = "p", t = "p" }',
        {"s.csv": COIN, "t.csv": COIN},
        pytest.approx(25_025),
        MEAN,
    ),
    "scenarios in two currencies": Case(
        "are in several currencies",
        TABLE.format("s")
        + 'segment_by = "currency"\n[capital.c]\nrisks = ["datasets.s.loss"]\nprobabilities = { s = "p" }',
        {"s.csv": "loss,p,currency\n0,0.75,EUR\n100,0.25,USD\n"},
        pytest.approx(12.5),
        MEAN,
        knowing=("EUR", "{ USD = 0.5 }"),
    ),
    "a table with two dates": Case(
        "several columns that could date",
        TABLE.format("s") + '[capital.c]\nrisks = ["datasets.s.loss"]\nprobabilities = { s = "p" }',
        {"s.csv": "loss,p,begins,ends\n0,0.75,2025-01-01,2026-01-05\n100,0.25,2025-01-02,2026-01-09\n"},
        pytest.approx(25),
        MEAN,
        arguments=("--as-of", "2025-06-30"),
    ),
    "a date that does not date the rows": Case(
        "If that column does not date them",
        TABLE.format("s") + '[capital.c]\nrisks = ["datasets.s.loss"]',
        {"s.csv": "loss,renewal\n0,2025-01-05\n50,2025-01-06\n100,2026-01-09\n"},
        pytest.approx(50),
        MEAN,
        arguments=("--as-of", "2025-06-30"),
    ),
    "premium that states no unit": Case(
        "declares no unit",
        DATASET + 'unit = "thousands"\n' + PREMIUM + BESIDE,
        {"d.csv": "origin,age,paid\n" + cells(ROWS), "p.csv": premiums()},
        BF,
    ),
    "a risk that states no currency": Case(
        "declares no currency",
        TABLE.format("s") + 'currency = "EUR"\n' + TABLE.format("t") + "[capital.c]\n"
        'risks = ["datasets.s.loss", "datasets.t.loss"]\nprobabilities = { s = "p", t = "p" }',
        {"s.csv": COIN, "t.csv": COIN},
        pytest.approx(50),
        MEAN,
    ),
    "too many sensitivities": Case(
        "For none",
        '[scenarios.s]\nexposure = 1\noccurrence = 0.5\nloss = "size"\n'
        f"nodes.size = {{ values = {list(range(1, 501))}, probabilities = {[0.002] * 500}, yearly = true }}",
        {},
        pytest.approx(0.5 * 250.5),
        "SELECT value FROM latest.scenario_losses WHERE measure = 'mean'",
    ),
    "claims that stop while payments go on": Case(
        "nothing is reserved for later losses", CLAIMS, ledger(range(2021, 2025)), pytest.approx(108 * 4 * 150), LATEST
    ),
}
