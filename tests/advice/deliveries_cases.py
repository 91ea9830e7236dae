"""Advice from the checks on a delivery: against the last one, and on its own codes and dates."""

import pytest

from tests.advice.following import Case
from tests.advice.ledgers_cases import AMOUNT, dataset, january, losses
from tests.advice.reserving_cases import BOOK, ladder, triangle

APPENDED = dataset("loss_events", 'delivery = "append"\n')
JANUARY = january([1, 2, 3])


def closed_on(*deliveries):
    """An earlier close for each delivery, which is a file's name and content."""

    def before(workspace):
        for name, content in deliveries:
            workspace.deliver(name, content)
            workspace.run()

    return before


def lose_a_record(workspace):
    closed_on(("d1.csv", JANUARY))(workspace)
    run = workspace.value("SELECT run_id FROM history.runs")
    (workspace.root / "inbox/d1.csv").unlink()
    for path in list((workspace.root / "store").glob(f"*/*{run}*")):
        path.unlink()
    (workspace.root / "reports" / run).mkdir(parents=True, exist_ok=True)


def of_lines(*names):
    return "date;amount;line\n" + "".join(f"2024-01-15;5;{name}\n" for name in names)


def never(written, other):
    return Case(
        "if it stands for no date",
        dataset("claim_transactions", 'missing = "open"\n')
        + '[reserving.r]\ndataset = "d"\nmethods = ["chain_ladder"]\norigin_basis = "accident"\norigin_date = "began"\n'
        + "where = \"claim_id <> 'C'\"",
        {
            "d.csv": "claim_id,loss_date,began,transaction_date,paid\n"
            f"A,2024-03-15,{other(2024)},2024-12-31,10\nA,2024-03-15,{other(2024)},2025-12-31,5\n"
            f"B,2025-03-15,{other(2025)},2025-12-31,20\nC,2025-03-15,{written},2025-12-31,1\n"
            "C,2025-03-15,open,2025-12-31,1\n"
        },
        pytest.approx(10),
    )


CASES = {
    "only what is new": Case(
        "holds only what is new",
        dataset("loss_events"),
        {"d.csv": losses("2024-02-15;4")},
        10,
        AMOUNT,
        before=closed_on(("d.csv", JANUARY)),
        put_back={"d0.csv": JANUARY},
    ),
    "a new unit": Case(
        "the unit seems to have changed",
        dataset("loss_events", 'unit = "thousands"'),
        {"d.csv": january(range(1000, 13000, 1000))},
        78_000,
        AMOUNT,
        knowing=("ones",),
        before=closed_on(("d.csv", january(range(1, 13)))),
    ),
    "lines that have left the book": Case(
        "left the book",
        dataset("loss_events", 'segment_by = "line"\nempty = ["2023-12"]'),
        {"d.csv": of_lines("a")},
        5,
        AMOUNT,
        before=closed_on(("d.csv", of_lines("a", "b", "c"))),
    ),
    "dates put right": Case(
        "puts that version's dates right",
        APPENDED,
        {"d.csv": JANUARY},
        6,
        AMOUNT,
        before=closed_on(("d.csv", JANUARY.replace("2024-01", "2024-03"))),
    ),
    "a copy of a superseded file": Case(
        "If the copy is right",
        APPENDED,
        {"d3.csv": JANUARY},
        6,
        AMOUNT,
        before=closed_on(("d1.csv", JANUARY), ("d2.csv", january([1, 2, 9]))),
    ),
    "a delivery whose record is lost": Case(
        "if it does not belong", APPENDED, {"d2.csv": losses("2024-02-15;4")}, 4, AMOUNT, before=lose_a_record
    ),
    "projected cells": Case(
        "is a projection",
        BOOK,
        {"d.csv": triangle()["d.csv"] + "".join(f"2025,{12 * at},{1000 + at}\n" for at in range(2, 30))},
        ladder(),
        knowing=("2025-12-31",),
    ),
    "a date that stands for never": never("9999-12-31", "{}-03-15".format),
    "never, written day first": never("31/12/9999", "15/03/{}".format),
    "a code with no meaning": Case(
        "is none of the codes",
        dataset("loan_status"),
        {"d.csv": "loan_id,month,status\nA,2025-01,0\nA,2025-02,30\nA,2025-03,REO\n"},
        3,
        "SELECT count(*) FROM data.d",
        knowing=('{ claim = "REO" }',),
    ),
    "a score that stands for unknown": Case(
        'If it stands for "unknown"',
        dataset("loans", 'missing = "-1"'),
        {"d.csv": "loan_id,credit_score\nA,700\nB,9999\nC,-1\n"},
        700,
        "SELECT avg(credit_score) FROM data.d",
        knowing=('"9999"',),
    ),
    "a word among claim amounts": Case(
        "would omit the whole column",
        dataset("loans")
        + '[[waivers]]\ndataset = "d"\nfinding = "unreadable_value"\nreason = "Open."\nwho = "A"\nexpiry = 2099-01-01',
        {"d.csv": "loan_id,claim_amount\nA,700\nB,pending\n"},
        700,
        "SELECT sum(claim_amount) FROM data.d",
    ),
}
