"""Advice on loan histories and their reserve."""

import pytest

from tests.advice.following import Case
from tests.advice.reserving_cases import of_last_run

HISTORY = '[datasets.d]\nkind = "loan_status"\npath = "inbox/d.csv"\n'
MASTER = '[datasets.m]\nkind = "loans"\npath = "inbox/m.csv"\n'
BOOK = '[delinquency.b]\ndataset = "d"\nsimulations = 1000\nbacktests = []\n'
STATED = BOOK + "severity = 1\n"
TOTAL = of_last_run("SELECT sum(reserve) FROM latest.delinquency_reserves WHERE status IS NULL")
MARCH = ("--as-of", "2025-03-31")


def history(last="0", header="", suffix="", prefix=""):
    """Of 40 trips a quarter claim. Twelve more loans of 1,000 are delinquent in March, so 3,000 is reserved then."""
    loans = {at: ["0", "30", "CLM"] if at % 4 == 0 else ["0", "30", "0", "0"] for at in range(40)}
    loans |= {at: ["0", "0", "30", last] for at in range(40, 52)}
    rows = (
        f"{prefix}{loan},2025-{month:02},{status},1000{suffix}\n"
        for loan, statuses in loans.items()
        for month, status in enumerate(statuses, 1)
        if status
    )
    return f"loan_id,month,status,balance{header}\n" + "".join(rows)


def master(header, value, first=None):
    rows = (f"{loan},{first if loan == 40 and first is not None else value}\n" for loan in range(52))
    return {"d.csv": history(), "m.csv": f"loan_id,{header}\n" + "".join(rows)}


def case(says, settings, files=None, gives=3000, query=TOTAL, arguments=MARCH, **others):
    return Case(
        says, settings, files or {"d.csv": history()}, pytest.approx(gives), query, arguments=arguments, **others
    )


JOINED = HISTORY + 'loans = "m"\n'
ENDINGS = 'endings = { column = "ending", month = "ended", paid_off = "P" }\n'
ONLY_DELINQUENT = "".join(row for row in history().splitlines(keepends=True) if ",0,1000" not in row)
LATE_PART = history("", ",part", ",a") + "".join(history(header=",part", suffix=",b", prefix="b").splitlines(True)[1:])
LATE_PART = "".join(row for row in LATE_PART.splitlines(True) if not ("2025-04" in row and row.endswith(",a\n")))

LOOKING_AHEAD = 'model = { economy = "e", series.jobless = { lag = -1 } }\n' + "".join(
    f'[datasets.{name}]\nkind = "table"\npath = "inbox/{name}.csv"\n' for name in "ef"
)
ECONOMY = "month,jobless\n2025-01,4\n2025-02,6\n2025-03,5\n"

CASES = {
    "a blank coverage": case("or no coverage", JOINED + MASTER + STATED, master("coverage", 0.5, ""), 11 * 125),
    "percentages of coverage": case("not a fraction", JOINED + MASTER + STATED, master("coverage", 50), 1500),
    "fractions of coverage": case(
        "these are fractions", JOINED + MASTER + "coverage_in_percent = true\n" + STATED, master("coverage", 0.5), 1500
    ),
    "no severity": case("Add claim_amount", HISTORY + BOOK, knowing=("1",)),
    "an assumed severity": case("A claim is assumed", HISTORY + BOOK + "coverage = 1", gives=3300, knowing=("1.1",)),
    "no late notices": case("nothing is held for the unreported", HISTORY + STATED, gives=3300, knowing=("0.1",)),
    "a date within a month": case("may not have been known", HISTORY + STATED, arguments=("--as-of", "2025-04-15")),
    "a last month in part": case("cannot be followed into", HISTORY + STATED, {"d.csv": history("")}, arguments=()),
    "a part that is late": case(
        "Deliver that month",
        HISTORY + 'segment_by = "part"\n' + STATED,
        {"d.csv": LATE_PART},
        6000,
        arguments=(),
        choice=1,
    ),
    "a filter on the month": case(
        "where picks by month",
        HISTORY + STATED + "where = \"month < '2025-04-01'\"",
        {"d.csv": history("30")},
        arguments=(),
        knowing=("2025-03-31",),
    ),
    "no current loan": case("no row is current", HISTORY + STATED, {"d.csv": ONLY_DELINQUENT}),
    "endings with no master file": case(
        "read from the master file",
        HISTORY + ENDINGS + MASTER + MASTER.replace("datasets.m", "datasets.other") + STATED,
        master("ending,ended", ","),
        knowing=("m",),
    ),
    "endings with no date": case(
        "endings.month",
        JOINED + ENDINGS + MASTER + 'types = { ended = "text" }\n' + STATED,
        master("ending,ended", ",", "P,2025-12-31"),
    ),
    "a master file in another currency": case(
        "without a rate",
        JOINED + 'currency = "EUR"\n' + MASTER + 'currency = "USD"\n' + STATED,
        master("claim_amount", "", 5),
        knowing=("0.5",),
    ),
    "a series with no forecast": case(
        "holds the last value level",
        HISTORY + STATED + LOOKING_AHEAD,
        {"d.csv": history(), "e.csv": ECONOMY, "f.csv": "month,jobless\n2025-04,5\n"},
        knowing=("f",),
    ),
}
