"""Operational risk: a firm's few losses pooled with a consortium's, scaled and under-reported; and a scenario."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from deployments.demo.csv_file import write_csv

SETTINGS = """\
# Synthetic operational losses. A firm with s thousand staff has 3 s^0.7 losses a year, each lognormal with median
# 100 s^0.3 and sigma 1.2. Our firm has 4,000 staff: 7.9 losses a year, with mu 5.02.
[datasets.synthetic_own_losses]
kind = "loss_events"
path = "inbox/synthetic_own_losses.csv"
currency = "USD"
unit = "thousands"

[datasets.synthetic_consortium]
kind = "loss_events"
path = "inbox/synthetic_consortium.csv"
currency = "USD"
unit = "thousands"

[datasets.synthetic_members]
kind = "exposures"
path = "inbox/synthetic_members.csv"

# Our own losses give the frequency. Staff report only some of the smaller ones.
[loss_models.synthetic_operational]
dataset = "synthetic_own_losses"
threshold = 10
reporting = { amounts = [10, 100, 500], probabilities = [0.5, 0.8, 1], interpolation = "linear" }
families = ["lognormal"]
replicates = 99
forecasts = 0
trim = 0

# The other members' losses add to the severity, once scaled to a firm of our size.
[[loss_models.synthetic_operational.sources]]
dataset = "synthetic_consortium"
threshold = 50
scaling = { exposures = "synthetic_members", size = "staff", target = { staff = 4000 } }

# Synthetic: system outages. In a year of migration they are likelier, and the backup fails more often.
[scenarios.synthetic_outages]
currency = "USD"
unit = "thousands"
exposure = { branch = 40, data_centre = 2 }
occurrence_parents = ["exposure", "year"]
occurrence."branch/normal" = 0.02
occurrence."branch/migration" = 0.05
occurrence."data_centre/normal" = 0.1
occurrence."data_centre/migration" = 0.3
loss = "20 + hours * hourly_cost"
what_if = { migration = { year = "migration" } }

[scenarios.synthetic_outages.nodes]
year = { states = ["normal", "migration"], probabilities = [0.85, 0.15], yearly = true }
backup = { states = ["up", "down"], parents = "year", probabilities = { normal = [0.9, 0.1], migration = [0.7, 0.3] } }
hours = { values = [2, 12, 72], parents = "backup", probabilities = { up = [0.9, 0.1, 0], down = [0.1, 0.5, 0.4] } }
hourly_cost = { values = [10, 250], parents = "exposure", probabilities = { branch = [1, 0], data_centre = [0, 1] } }
"""
YEARS = range(1982, 1992)
MEMBERS = 24
OUR_STAFF = 4000


def write(inbox: Path) -> str:
    random = np.random.default_rng(2026)
    days, amounts = _losses(random, OUR_STAFF, YEARS)
    seen = (amounts >= 10) & (random.random(amounts.size) < np.interp(amounts, [10, 100, 500], [0.5, 0.8, 1]))
    write_csv(inbox / "synthetic_own_losses.csv", "date,amount", zip(days[seen], amounts[seen], strict=True))

    members = []
    losses = []
    for number, staff in enumerate(np.geomspace(200, 12_000, MEMBERS).round(-1).astype(int), 1):
        firm = f"M{number:02d}"
        members += [(firm, year, staff) for year in YEARS]
        losses += [(firm, *loss) for loss in zip(*_losses(random, staff, YEARS), strict=True) if loss[1] >= 50]
    write_csv(inbox / "synthetic_members.csv", "firm,period,staff", members)
    write_csv(inbox / "synthetic_consortium.csv", "firm,date,amount", losses)
    return SETTINGS


def _losses(
    random: np.random.Generator, staff: int, years: range
) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
    first = np.datetime64(f"{years.start}-01-01")
    end = np.datetime64(f"{years.stop}-01-01")
    count = random.poisson(len(years) * 3 * (staff / 1000) ** 0.7)
    days = np.sort(first + random.integers((end - first).astype(int), size=count).astype("timedelta64[D]"))
    return days, (100 * (staff / 1000) ** 0.3 * random.lognormal(0, 1.2, count)).round(3)
