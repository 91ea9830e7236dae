"""A motor excess-of-loss tower, priced for each cedant of a synthetic market."""

from pathlib import Path

import numpy as np

from deployments.demo.csv_file import write_csv

SETTINGS = """\
# Synthetic: ten cedants' large motor losses, generalised Pareto with xi 0.35 and 5% inflation, reported late and from
# each cedant's own threshold. Their frequencies differ by a third.
[datasets.synthetic_large_losses]
kind = "loss_events"
path = "inbox/synthetic_large_losses.csv"
currency = "GBP"
unit = "millions"

[datasets.synthetic_cedants]
kind = "exposures"
path = "inbox/synthetic_cedants.csv"
currency = "GBP"
unit = "millions"

[layers.synthetic_motor]
dataset = "synthetic_large_losses"
exposures = "synthetic_cedants"
exposure = "vehicle_years"
tower = [
    { excess = 1, limit = 1 },
    { excess = 2, limit = 3 },
    { excess = 5, limit = 5 },
    { excess = 10, limit = 15 },
]
inflation = { rate = 0.05 }
development = { report_date = "reported" }
settlement = { years = 5, index_rate = 0.03, discount_rate = 0.04 }
"""
YEARS = range(1982, 1992)
VEHICLES = (2_400_000, 1_600_000, 1_100_000, 800_000, 600_000, 400_000, 250_000, 150_000, 80_000, 20_000)
FREQUENCY = 7e-6
XI = 0.35
SIGMA = 0.9  # above 1 million at the prices of 1992


def write(inbox: Path) -> str:
    random = np.random.default_rng(2026)
    cedants = []
    losses = []
    for number, vehicles in enumerate(VEHICLES):
        name = f"Cedant {'ABCDEFGHIJ'[number]}"
        threshold = (0.5, 0.75, 1.0)[number % 3]
        frequency = FREQUENCY * random.gamma(9, 1 / 9)
        for year in YEARS:
            exposure = round(vehicles * 1.02 ** (year - YEARS[-1]))
            cedants.append((name, year, exposure, threshold))
            count = random.poisson(frequency * exposure)
            days = np.datetime64(f"{year}-01-01") + np.sort(random.integers(365, size=count))
            reports = days + random.exponential(400, count).astype(int)
            amounts = (1 + SIGMA * (random.random(count) ** -XI - 1) / XI) * 1.05 ** (year - YEARS.stop)
            known = (amounts > threshold) & (reports < np.datetime64(f"{YEARS.stop}-01-01"))
            rows = zip(days[known], reports[known], amounts[known], strict=True)
            losses += [(name, day, report, f"{amount:.4f}") for day, report, amount in rows]
    write_csv(inbox / "synthetic_cedants.csv", "firm,period,vehicle_years,threshold", cedants)
    write_csv(inbox / "synthetic_large_losses.csv", "firm,date,reported,amount", losses)
    return SETTINGS
