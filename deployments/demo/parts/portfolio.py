"""Retention and rate changes, on synthetic renewal offers with a price test."""

from pathlib import Path

import numpy as np

from deployments.demo.csv_file import write_csv

SETTINGS = """\
# Synthetic: 8,000 renewal offers. Online and direct prices were moved at random by up to 10%; brokers' were not.
[datasets.synthetic_renewals]
kind = "table"
path = "inbox/synthetic_renewals.csv"
currency = "USD"

[portfolio.synthetic_renewals]
dataset = "synthetic_renewals"

[portfolio.synthetic_renewals.explore]
target = "renewed"
variables = ["channel", "driver_age", "noise"]

[portfolio.synthetic_renewals.demand]
accepted = "renewed"
price = "premium"
market_price = "market_premium"
price_test = "price_test"
controls = ["driver_age"]
elasticity_by = ["channel"]

[portfolio.synthetic_renewals.optimise]
cost = "expected_cost"

# A rating plan and an underwriting score need the extra: pip install ".[portfolio]". Then take out the #s.
# [portfolio.synthetic_renewals.rating]
# factors = ["driver_age", "channel"]
# exposure = "exposure"
# claims = "claims"
# losses = "losses"
# [portfolio.synthetic_renewals.score]
# variables = ["driver_age", "channel", "late_payments", "noise"]
"""
OFFERS = 8000
CHANNELS = np.array(["broker", "direct", "online"])
LOG_ODDS = np.array([1.9, 1.6, 0.7])
SLOPES = np.array([-3.0, -4.0, -10.0])


def write(inbox: Path) -> str:
    random = np.random.default_rng(2026)
    channel = random.choice(3, OFFERS, p=[0.15, 0.45, 0.4])
    age = random.integers(18, 80, OFFERS)
    late_payments = random.poisson(0.5, OFFERS)
    frequency = 0.15 * (1 + np.exp((18 - age) / 12))
    cost = 2000 * frequency
    test = random.choice([-0.1, -0.05, 0, 0.05, 0.1], OFFERS) * (channel > 0)
    premium = 1.5 * cost * (1 + test)
    market = 1.5 * cost * random.lognormal(0, 0.08, OFFERS)
    log_odds = LOG_ODDS[channel] + 0.015 * (age - 50) + SLOPES[channel] * np.log(premium / market)
    claims = random.poisson(frequency * 1.6**late_payments / np.exp(0.3))
    columns = {
        "channel": CHANNELS[channel],
        "driver_age": age,
        "late_payments": late_payments,
        "noise": random.integers(100, size=OFFERS),
        "exposure": np.ones(OFFERS, dtype=int),
        "claims": claims,
        "losses": np.ceil(random.gamma(2 * claims, 1000)).astype(int),
        "expected_cost": cost.round(2),
        "premium": premium.round(2),
        "market_premium": market.round(2),
        "price_test": test + 0.0,
        "renewed": (random.logistic(size=OFFERS) < log_odds).astype(int),
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    write_csv(inbox / "synthetic_renewals.csv", ",".join(columns), rows)
    return SETTINGS
