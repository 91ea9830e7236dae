"""A loss model, on synthetic storm losses."""

from pathlib import Path

import numpy as np

from deployments.demo.csv_file import write_csv

SETTINGS = """\
# Synthetic: 40 storms a year, lognormal with mu 0 and sigma 1.4, recorded from 1 million up.
[datasets.synthetic_storms]
kind = "loss_events"
path = "inbox/synthetic_storms.csv"
currency = "USD"
unit = "millions"

[loss_models.synthetic_storms]
dataset = "synthetic_storms"
threshold = 1
families = ["lognormal", "weibull", "gpd"]
replicates = 199
reinsurance = [{ excess = 25, limit = 75, reinstatements = 2, reinstatement_premiums = [15] }]
"""
FIRST_DAY = np.datetime64("1962-01-01")
DAY_AFTER_LAST = np.datetime64("1992-01-01")


def write(inbox: Path) -> str:
    random = np.random.default_rng(2026)
    storms = random.poisson(40 * 30)
    days = np.sort(FIRST_DAY + random.integers((DAY_AFTER_LAST - FIRST_DAY).astype(int), size=storms))
    amounts = random.lognormal(0, 1.4, storms)
    recorded = [(day, amount) for day, amount in zip(days, amounts, strict=True) if amount >= 1]
    rows = ((f"S{number:04d}", day, f"{amount:.4f}") for number, (day, amount) in enumerate(recorded, 1))
    write_csv(inbox / "synthetic_storms.csv", "event_id,date,amount", rows)
    return SETTINGS
