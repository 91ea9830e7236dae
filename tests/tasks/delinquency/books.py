"""Loan histories for tests, and the analysis run on them without the checks."""

from pathlib import Path

import numpy as np

from deployments.demo.synthetic_loans import CODES
from flows.local import call
from tasks.run import Run
from tasks.stages.analyse import analyse
from tasks.stages.ingest import ingest

EXAMPLE = Path(__file__).parents[2] / "data" / "mortgage_example.csv"
HISTORY = """
[datasets.months]
kind = "loan_status"
path = "inbox/months*.csv"
"""
MASTER = """
[datasets.loans]
kind = "loans"
path = "inbox/loans.csv"
"""
BOOK = """
[delinquency.book]
dataset = "months"
"""


def month(number):
    return str(np.datetime64("2001-01") + number)


def history(**loans):
    """CSV from each loan's statuses, a month apart from January 2001; "." is no row."""
    rows = (
        f"{loan},{month(at)},{status}\n"
        for loan, statuses in loans.items()
        for at, status in enumerate(statuses.split())
        if status != "."
    )
    return "loan_id,month,status\n" + "".join(rows)


def delinquent_rows(states, header="", extra=lambda loan, state: ""):
    """CSV of a synthetic book's delinquent and claim rows."""
    months = [month(at) for at in range(len(states))]
    rows = (
        f"{loan},{months[at]},{CODES[states[at, loan]]}{extra(loan, states[at, loan])}\n"
        for at, loan in zip(*np.nonzero(states > 0), strict=True)
    )
    return f"loan_id,month,status{header}\n" + "".join(rows)


def written(root, settings, **files):
    (root / "inbox").mkdir()
    (root / "keelmark.toml").write_text(settings)
    for name, text in files.items():
        (root / "inbox" / f"{name}.csv").write_text(text)
    return root


def analysed(root, *, steps=("fates", "reserve"), as_of=None, overrides=()):
    run = Run(root, as_of=as_of, overrides=overrides)
    run.prepare()
    needed, outcome = [call(ingest, run, name) for name in run.settings.needs("delinquency.book")], None
    for step in steps:
        outcome = call(analyse, run, "delinquency.book", step, outcome, needed)
    assert outcome.status == "done", outcome.reason
    return run.results_of(outcome)
