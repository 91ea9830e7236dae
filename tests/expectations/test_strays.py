"""Rows dated after today, or far beyond the rest."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from expectations.suites.strays import end_of_the_rest
from tests.bench import STATED

START = date(2015, 1, 1)
KINDS = {
    "claim_transactions": ("claim_id,loss_date,transaction_date,paid,line", "c{n},2015-01-01,{day},10,{line}"),
    "loss_events": ("event_id,date,amount,line", "e{n},{day},10,{line}"),
    "loan_status": ("loan_id,month,status,line", "l{n},{day},0,{line}"),
}


def deliver(workspace, kind, *more, settings=""):
    header, row = KINDS[kind]
    days = [*(START + timedelta(days=4 * n) for n in range(200)), *more]
    lines = (row.format(n=n, day=day, line="ab"[n % 2]) for n, day in enumerate(days))
    workspace.deliver("d.csv", "\n".join([header, *lines]))
    dataset = f'[datasets.d]\nkind = "{kind}"\npath = "inbox/d.csv"\nsegment_by = ["line"]\n'
    workspace.configure(dataset, STATED, settings)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("day", "check"), [(date(2018, 2, 1), "stray_date"), (date(2252, 2, 1), "future_date")])
def test_one_row_blocks_every_segment_and_its_date_blocks_no_later_close(workspace, kind, day, check):
    deliver(workspace, kind, day)
    workspace.run(expect=3)
    (finding,) = workspace.findings("severity = 'error'")
    assert (finding["check_name"], finding["row_number"], finding["segment"]) == (check, 202, None)
    deliver(workspace, kind)
    workspace.run("--as-of", "2017-02-28")
    assert workspace.column("SELECT standing FROM history.runs") == ["published", "published"]


def test_tomorrow_blocks_although_the_valuation_date_leaves_it_out(workspace):
    deliver(workspace, "claim_transactions", date.today() + timedelta(days=1))
    assert "lies in the future" in workspace.check("--as-of", "2016-12-31", expect=3).errors[0]


def test_a_projection_beyond_the_valuation_date_is_a_warning(workspace):
    deliver(workspace, "claim_transactions", *(date.today() + timedelta(days=n) for n in range(1, 50)))
    workspace.check("--as-of", "2016-12-31")
    assert {row["severity"] for row in workspace.findings("check_name = 'future_date'")} == {"warning"}
    workspace.check(expect=3)


def test_a_late_recovery_can_be_waived(workspace):
    waiver = '[[waivers]]\nfinding = "stray_date"\nreason = "Salvage"\nwho = "Claims"\nexpiry = 2999-01-01'
    deliver(workspace, "claim_transactions", date(2018, 2, 1), settings=waiver)
    workspace.check()
    assert [row["waived_by"] for row in workspace.findings("check_name = 'stray_date'")] == ["Claims"]


def counted(offsets):
    return sorted(Counter(START + timedelta(days=int(offset)) for offset in offsets).items())


@pytest.mark.parametrize("book", ["steady", "rare", "seasonal", "running off", "yearly"])
def test_ordinary_books_have_no_stray_and_a_slip_of_decades_is_always_one(book):
    random = np.random.default_rng(1)
    draw = {
        "steady": lambda: random.uniform(0, 3650, 500),
        "rare": lambda: random.uniform(0, 3650, 30),
        "seasonal": lambda: [*(365 * random.integers(0, 9, 300) + random.uniform(150, 240, 300)), 365 * 9 + 150],
        "running off": lambda: random.uniform(0, 1000, 300) + random.exponential(200, 300),
        "yearly": lambda: 365 * random.integers(0, 10, 40),
    }[book]
    books = [draw() for _ in range(100)]
    assert sum(end_of_the_rest(counted(offsets)) is not None for offsets in books) <= (
        2 if book == "running off" else 0
    )
    for offsets in books:
        assert end_of_the_rest(counted([*offsets, max(offsets) + 27 * 365])) is not None


def test_a_row_a_month_late_and_a_month_a_year_late():
    daily = counted([*range(700)] * 3)
    assert end_of_the_rest([*daily, (date(2017, 1, 5), 1)]) == daily[-1][0]
    assert end_of_the_rest([*daily, (daily[-1][0] + timedelta(days=2), 1)]) is None

    monthly = [(date(2015, month, 1), 135) for month in range(1, 12)]
    for last, is_stray in (
        ((date(2015, 12, 1), 1), True),
        ((date(2015, 12, 1), 60), False),
        ((date(2016, 12, 1), 135), True),
    ):
        assert end_of_the_rest([*monthly, last]) == (date(2015, 11, 1) if is_stray else None)
