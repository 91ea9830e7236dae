"""The default 1-in-200 year of recorded losses against the years that happened, at several thresholds.

KEELMARK_REFERENCE_DATA=FOLDER python -m benchmarks.studies.tail_real_data

A year is exceeded "out of sample" if its total is above the VaR of a model fitted to the other years.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.studies._default_tail import DefaultModel

# The file, its columns of dates and amounts, the last whole year, and the thresholds.
DATASETS = {
    "Danish": ("danish_fire", "Date", "Total", 1990, (1, 2, 5, 10, 20)),
    "NOAA": ("noaa_disasters", "begin_date", "cpi_adjusted_cost_musd", 2024, (1000, 2000, 5000, 10_000)),
    "Wisconsin": ("wisconsin_claims", "Year", "Claim", 2010, (1000, 5000, 25_000, 100_000)),
    "Pipeline": ("pipeline_incidents", "IYEAR", "TOTAL_COST_IN84", 2021, (50_000, 100_000, 500_000, 1_000_000)),
}


def at_threshold(amounts, places, years, threshold):
    places = places[amounts >= threshold]
    amounts = amounts[amounts >= threshold]
    totals = np.bincount(places, amounts, years)
    model = DefaultModel(amounts, places, years, threshold)
    without = (
        DefaultModel(amounts[places != year], places[places != year], years - 1, threshold) for year in range(years)
    )
    failed = {test.measure for test in model.history().tests if test.is_implausible}
    return {
        "threshold": threshold,
        "losses": amounts.size,
        "years": years,
        "family": model.selection.fit.family,
        "recorded only": model.selection.above > 0,
        "infinite mean": np.isinf(model.selection.severity.mean()),
        "VaR / worst year": model.recorded_var() / totals.max(),
        "earlier rule": (model.earlier_recorded_var() or np.nan) / totals.max(),
        "exceeded out of sample": sum(
            total > other.recorded_var() for total, other in zip(totals, without, strict=True)
        ),
        "implausible": ", ".join(sorted(failed)),
    }


def main():
    folder = os.environ.get("KEELMARK_REFERENCE_DATA")
    if not folder:
        print("Skipped: KEELMARK_REFERENCE_DATA does not name the folder of the real datasets.")
        return
    for name, (file, date, amount, last_year, thresholds) in DATASETS.items():
        losses = pd.read_csv(Path(folder, f"{file}.csv"))
        years = losses[date].astype(str).str[:4].astype(int).to_numpy()
        amounts = losses[amount].to_numpy()[years <= last_year]
        places = years[years <= last_year] - years.min()
        rows = [at_threshold(amounts, places, places.max() + 1, threshold) for threshold in thresholds]
        print(name, pd.DataFrame(rows).round(2).to_string(index=False), sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
