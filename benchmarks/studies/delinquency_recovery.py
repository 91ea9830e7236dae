"""Whether claim rates, their errors and the reserve's range recover the truth of many synthetic books."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._harness import Targets
from deployments.demo.synthetic_loans import CLAIM, CODES, roll, true_claim_rates
from flows.local import call
from tasks.analyses.delinquency import tables
from tasks.run import Run
from tasks.stages.analyse import analyse
from tasks.stages.ingest import ingest

BOOKS, LOANS, MONTHS, RUN_OFF, YOUNG = 100, 2_500, 48, 150, 6
FIRST_MONTH = np.datetime64("2001-01")
SETTINGS = """
[datasets.months]
kind = "loan_status"
path = "inbox/months.parquet"
layout = "delinquent_only"

[delinquency.book]
dataset = "months"
segment_by = "book"
severity = 1
correlation = 0
backtests = []
levels = [0.05, 0.5, 0.95]
simulations = 2000
"""


def synthetic_book(number):
    """The history that is known, and the claims that its last month's trips go on to."""
    states = roll(LOANS, MONTHS + RUN_OFF, seed=number)
    month, loan = np.nonzero(states[:MONTHS] > 0)
    rows = {"loan_id": loan + number * LOANS, "month": (FIRST_MONTH + month).astype(str)}
    history = pd.DataFrame(rows | {"status": CODES[states[month, loan]], "book": f"b{number:03d}"})
    future = states[MONTHS - 1 :, (states[MONTHS - 1] > 0) & (states[MONTHS - 1] < CLAIM)]
    return history, ((future == CLAIM) & np.logical_and.accumulate(future > 0)).sum()


def analysed(root, history):
    (root / "inbox").mkdir()
    (root / "keelmark.toml").write_text(SETTINGS)
    history.to_parquet(root / "inbox/months.parquet")
    run, outcome = Run(root), None
    run.prepare()
    needed = [call(ingest, run, "datasets.months")]
    for step in ("fates", "reserve"):
        outcome = call(analyse, run, "delinquency.book", step, outcome, needed)
    assert outcome.status == "done", outcome.reason
    return run.results_of(outcome)


def by_status(results):
    truth = pd.Series(true_claim_rates())
    factors = results.frame(tables.CLAIM_FACTORS)
    factors["covers"] = (factors["claim_rate"] - factors["status"].map(truth)).abs() < 1.96 * factors["std_error"]
    young = f"WHERE cohort >= '{FIRST_MONTH + MONTHS - YOUNG}-01'"
    tallies = results.frame(tables.CLAIM_RATES, young).groupby("status")[["claims", "cures"]].sum()
    cohorts = results.frame(tables.COHORT_ESTIMATES, young)
    sums = cohorts.assign(claims=cohorts["claim_rate"] * cohorts["delinquent"]).groupby("status")
    rates = factors.groupby("status")
    figures = {
        "true": truth,
        "estimated": rates["claim_rate"].mean(),
        "spread": rates["claim_rate"].std(),
        "std_error": rates["std_error"].mean(),
        "covers": rates["covers"].mean(),
        "resolved": rates["resolved_rate"].mean(),
        "young_resolved": tallies["claims"] / tallies.sum(axis=1),
        "young_estimated": sums["claims"].sum() / sums["delinquent"].sum(),
    }
    return pd.DataFrame(figures).loc[truth.index]


def main():
    histories, outcomes = zip(*map(synthetic_book, range(BOOKS)), strict=True)
    with tempfile.TemporaryDirectory() as folder:
        results = analysed(Path(folder), pd.concat(histories))
        rates = by_status(results)
        reserves = results.frame(tables.RESERVES, "WHERE status IS NULL ORDER BY segment")["reserve"]
        quantiles = results.frame(tables.QUANTILES, "WHERE NOT whole_book ORDER BY segment")
    print(rates.round(4).to_string())
    print(f"Mean reserve {reserves.mean():.2f} claims; mean outcome {np.mean(outcomes):.2f}")
    targets = Targets()
    targets.at_most("Largest bias of the estimate", (rates["estimated"] - rates["true"]).abs().max(), 0.005)
    targets.at_least("Least coverage of a 95% interval", rates["covers"].min(), 0.9)
    for level, rows in quantiles.groupby("level"):
        # Outcomes are whole numbers, so a tie counts as half.
        share = (np.sign(rows["reserve"].round().to_numpy() - outcomes) + 1).mean() / 2
        error = np.sqrt(level * (1 - level) / BOOKS)
        targets.at_most(
            f"{share:.1%} of outcomes below the {level:.0%} quantile, in errors", abs(share - level) / error, 3
        )
    targets.finish()


if __name__ == "__main__":
    main()
