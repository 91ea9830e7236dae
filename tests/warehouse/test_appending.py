import os
import shutil
from itertools import count
from unittest.mock import patch

import pytest

from tasks.run import Run
from tasks.stages.ingest import ingest_files
from warehouse.appending.ledger import Ledger
from warehouse.database import borrow
from warehouse.reading import dataset as reading

LOANS = "loan_id,month,status\n"
CLOCK = count(1_700_000_000)


def appended(workspace, kind="loan_status", more=""):
    workspace.configure(f'[datasets.d]\nkind = "{kind}"\npath = "inbox/*.csv"\ndelivery = "append"\n{more}')


def deliver(workspace, name, text):
    """Each file arrives after the one before, however coarse the file system's clock."""
    path = workspace.deliver(name, text)
    os.utime(path, (moment := next(CLOCK), moment))
    return path


def statuses(month, **loans):
    return LOANS + "".join(f"{loan},2006-{month:02d},{status}\n" for loan, status in loans.items())


def held(workspace, columns="loan_id, month(month), status"):
    return workspace.value(
        f"SELECT string_agg(r, ', ' ORDER BY r) FROM (SELECT concat_ws(' ', {columns}) r FROM data.d)"
    )


def test_months_add_up_are_read_once_and_outlive_the_inbox(workspace):
    appended(workspace)
    january = deliver(workspace, "jan.csv", statuses(1, a=0, b=30))
    workspace.check()
    january.unlink()
    february = deliver(workspace, "feb.csv", statuses(2, a=30, b=60))
    with patch("tasks.stages.ingest.read_dataset", wraps=reading.read_dataset) as read:
        workspace.check()
    assert [[raw.name for raw in call.args[2]] for call in read.call_args_list] == [["inbox/feb.csv"]]
    february.unlink()
    assert "0 computed" in workspace.check().out
    assert held(workspace) == "a 1 0, a 2 30, b 1 30, b 2 60"


def test_a_month_delivered_again_supersedes_all_of_it_and_can_be_replayed(workspace):
    appended(workspace)
    deliver(workspace, "z.csv", statuses(1, a=0, b=0, c=0) + statuses(2, a=0, b=30, c=30).removeprefix(LOANS))
    deliver(workspace, "feb_again.csv", statuses(2, a=30, b=30))
    workspace.check()
    assert held(workspace) == "a 1 0, a 2 30, b 1 0, b 2 30, c 1 0"
    assert {"delivery_order", "smaller_redelivery"} <= {row["check_name"] for row in workspace.findings()}
    files = workspace.query("SELECT file, rows_read, rows_loaded, rows_set_aside FROM latest.files ORDER BY 1")
    assert [tuple(row.values()) for row in files] == [("inbox/feb_again.csv", 2, 2, 0), ("inbox/z.csv", 6, 3, 3)]
    aside = workspace.query("SELECT row_number, reason, content FROM latest.set_aside ORDER BY 1")[-1]
    assert tuple(aside.values()) == (7, "superseded by inbox/feb_again.csv", "c | 2006-02-01 | 30")

    os.utime(workspace.root / "inbox/z.csv")  # touching an old file does not deliver it again
    assert "0 computed" in workspace.check().out

    run = Run(workspace.root)
    (outcome,) = run.store.manifests()[0].outcomes
    before = run.store.stage(outcome.stages[0].key).record.artifacts
    shutil.rmtree(workspace.root / "inbox")
    shutil.rmtree(workspace.root / "store/stages")
    again = ingest_files(run.store, "datasets.d", run.settings.datasets["datasets.d"], outcome.files)
    assert run.store.stage(again.stages[0].key).record.artifacts == before


def test_one_name_may_carry_new_months_corrections_and_an_old_version_again(workspace):
    appended(workspace)
    for text, expected in (
        (statuses(1, a=0), "a 1 0"),
        (statuses(2, a=30), "a 1 0, a 2 30"),
        (statuses(2, b=0), "a 1 0, b 2 0"),
        (statuses(2, a=30), "a 1 0, a 2 30"),
    ):
        deliver(workspace, "latest.csv", text)
        workspace.check()
        assert held(workspace) == expected
    assert workspace.value("SELECT count(DISTINCT file) FROM latest.files") == 3


@pytest.mark.parametrize("bad", ["no,such\ncolumns,here\n", statuses(1, a="what") + "a,2006-03,0\n"])
def test_a_bad_file_is_forgotten_once_it_leaves_and_takes_no_other_with_it(workspace, bad):
    appended(workspace)
    paths = [deliver(workspace, "1.csv", statuses(1, a=0))]
    workspace.check()
    paths += [deliver(workspace, "2.csv", statuses(2, a=30)), deliver(workspace, "3.csv", bad)]
    workspace.check(expect=3)
    assert "0 computed" in workspace.check(expect=3).out
    for path in paths:
        path.unlink()
    workspace.check()
    assert held(workspace) == "a 1 0, a 2 30"


def test_a_file_that_passed_is_kept_through_a_mistake_in_the_settings_until_withdrawn(workspace):
    appended(workspace)
    deliver(workspace, "1.csv", statuses(1, a=0))
    wrong = deliver(workspace, "2.csv", statuses(12, a=30))
    workspace.check()
    wrong.unlink()
    appended(workspace, more="statuses.delinquent = ['1']")
    workspace.check(expect=3)
    appended(workspace, more="withdrawn = 'inbox/2.csv'")
    workspace.check()
    assert held(workspace) == "a 1 0"
    appended(workspace)
    workspace.check()
    assert held(workspace) == "a 1 0, a 12 30"
    appended(workspace, more="withdrawn = 'inbox/22.csv'")
    assert 'Did you mean "inbox/2.csv"' in workspace.check(expect=2).err


@pytest.mark.parametrize("other", [None, "firm,loan_id,month,status\ny,b,2006-01,0\ny,b,2006-01,30\n"])
def test_a_file_whose_errors_are_waived_is_accepted(workspace, other):
    """Also while another file blocks a segment of its own."""
    appended(workspace, more="segment_by = 'firm'")
    paths = [deliver(workspace, "1.csv", "firm," + LOANS + "x,a,2006-01,30\nx,a,2006-02,45\n")]
    workspace.check(expect=3)
    paths += [deliver(workspace, "2.csv", other)] if other else []
    waiver = "[[waivers]]\nfinding = 'unknown_status'\nreason = 'asked'\nwho = 'claims'\nexpiry = 2999-01-01"
    appended(workspace, more=f"segment_by = 'firm'\n{waiver}")
    workspace.check(expect=3 if other else 0)
    for path in paths:
        path.unlink()
    workspace.check()
    assert held(workspace) == "a 1 30, a 2 45"


def test_a_draft_leaves_the_history_alone(workspace):
    appended(workspace)
    deliver(workspace, "1.csv", statuses(1, a=0))
    deliver(workspace, "trial.txt", statuses(2, a=30))
    workspace.run("--set", 'datasets.d.path="inbox/*"')
    workspace.check()
    assert held(workspace) == "a 1 0"


def test_a_dataset_that_becomes_appended_keeps_its_last_delivery(workspace):
    workspace.configure('[datasets.d]\nkind = "loan_status"\npath = "inbox/*.csv"')
    deliver(workspace, "1.csv", statuses(1, a=0))
    workspace.check()
    appended(workspace)
    deliver(workspace, "1.csv", statuses(2, a=0))
    workspace.check()
    assert held(workspace) == "a 1 0, a 2 0"


CLAIMS = "claim_id,loss_date,transaction_date,paid\n"
CASES = {
    "two servicers share a month, and a copy adds nothing": (
        ("loan_status", "", "loan_id, status"),
        [statuses(1, a=0), statuses(1, b=30), statuses(1, a=30), statuses(1, a=0)],
        "a 30, b 30",
    ),
    "a segment's month is its own": (
        ("loan_status", "segment_by = 'firm'", "firm, loan_id, status"),
        ["firm," + LOANS + "x,a,2006-01,0\ny,a,2006-01,0\n", "firm," + LOANS + "y,a,2006-01,30\n"],
        "x a 0, y a 30",
    ),
    "one file settles another's dates": (
        ("loan_status", "", "month"),
        [LOANS + "a,01/31/2006,0\n", LOANS + "a,02/01/2006,0\n"],
        "2006-01-01, 2006-02-01",
    ),
    "loans go by id, and a column may be empty or absent in some files": (
        ("loans", "", "loan_id, rate * 2"),
        ["loan_id,rate\na,1\nb,2\n", "loan_id,rate\nc,\n", "loan_id,rate\nb,3\n", "loan_id\nd\n"],
        "a 2.0, b 6.0, c, d",
    ),
    "a column of numbers in one file and words in another is text": (
        ("loans", "", "loan_id, code"),
        ["loan_id,code\na,01\n", "loan_id,code\nb,x\n"],
        "a 01, b x",
    ),
    "a triangle gains a diagonal and a corrected cell": (
        ("triangle", "", "origin, age, paid"),
        ["origin,12,24\n2001,10,20\n2002,11,\n", "origin,age,paid\n2001,36,25\n2002,24,22\n2003,12,9\n2002,12,12\n"],
        "2001 12 10.0, 2001 24 20.0, 2001 36 25.0, 2002 12 12.0, 2002 24 22.0, 2003 12 9.0",
    ),
    "increments are added up after they are superseded": (
        ("triangle", "cumulative = false", "origin, age, paid"),
        ["origin,age,paid\n2001,12,10\n2001,24,5\n2002,12,7\n", "origin,age,paid\n2001,12,11\n"],
        "2001 12 11.0, 2001 24 16.0, 2002 12 7.0",
    ),
    "a month of transactions again, and then one booked late": (
        ("claim_transactions", "", "claim_id, paid"),
        [
            CLAIMS + "a,2005-01-01,2006-01-15,1\nb,2005-01-01,2006-01-16,2\nc,2005-01-01,2006-01-17,3\n",
            CLAIMS + "a,2005-01-01,2006-01-15,10\nb,2005-01-01,2006-01-16,2\n",
            CLAIMS + "d,2005-01-01,2006-01-16,4\nd,2005-01-01,2006-02-16,5\n",
        ],
        "a 10.0, b 2.0, d 4.0, d 5.0",
    ),
    "an event moves to another month": (
        ("loss_events", "", "event_id, date"),
        ["event_id,date,amount\na,2006-01-15,1\nb,2006-01-16,2\n", "event_id,date,amount\na,2006-02-15,1\n"],
        "a 2006-02-15, b 2006-01-16",
    ),
    "a year's exposures again": (
        ("exposures", "", "firm, year(period), size"),
        ["firm,period,size\na,2005,1\na,2006,2\nb,2006,3\n", "firm,period,size\na,2006,4\n"],
        "a 2005 1.0, a 2006 4.0",
    ),
    "a series gains a month, and has one revised": (
        ("table", "", "month, region, rate"),
        [
            "month,region,rate\n2006-01,N,1\n2006-02,N,2\n",
            "month,region,rate\n2006-02,S,7\n",
            "month,region,rate\n2006-02,N,3\n2006-03,N,4\n",
        ],
        "2006-01 N 1.0, 2006-02 N 3.0, 2006-02 S 7.0, 2006-03 N 4.0",
    ),
    "a table with no month and no key grows": (("table", "", "name"), ["name,n\na,1\n", "name,n\nb,1\n"], "a, b"),
    "a table by its stated key": (
        ("table", "append_key = 'Month'", "month, rate"),
        ["Month,rate\n2006-01,1\n2006-02,2\n", "Month,rate\n2006-02,3\n2006-03,4\n"],
        "2006-01 1.0, 2006-02 3.0, 2006-03 4.0",
    ),
}


def ingested(workspace, files, columns):
    """The rows that these (name, text) give in this order, without the checks."""
    run = Run(workspace.root)
    run.prepare()
    raw = [run.store.keep_raw(workspace.deliver(name, text), name) for name, text in files]
    files, _ = Ledger().with_inbox(raw, ())
    outcome = ingest_files(run.store, "datasets.d", run.settings.datasets["datasets.d"], files)
    assert outcome.status == "done", outcome.reason
    stage = run.store.stage(outcome.stages[0].key)
    with borrow() as connection:
        rows = connection.execute(f"SELECT concat_ws(' ', {columns}) FROM {stage.source('rows')} ORDER BY 1")
        return ", ".join(row for (row,) in rows.fetchall())


@pytest.mark.parametrize("case", CASES)
def test_what_supersedes_what(workspace, case):
    (kind, more, columns), texts, expected = CASES[case]
    appended(workspace, kind, more)
    assert ingested(workspace, [(f"{at}.csv", text) for at, text in enumerate(texts)], columns) == expected


@pytest.mark.parametrize(
    ("kind", "second", "expected"),
    [
        ("loss_events", "2006-01-15,1\n2006-02-15,2\n2006-02-16,3\n", "1 1.0, 2 2.0, 2 3.0"),  # a date put right
        ("loss_events", "2006-02-15,2\n2006-03-16,3\n2006-04-15,4\n", "1 1.0, 2 2.0, 3 3.0, 4 4.0"),  # a rolling window
        ("loss_events", "2006-01-20,9\n2006-04-15,4\n", "1 1.0, 1 9.0, 2 2.0, 3 3.0, 4 4.0"),  # a loss reported late
        ("table", "2006-04-15,4\n", "1 1.0, 2 2.0, 3 3.0, 4 4.0"),
    ],
)
def test_a_new_version_of_a_file_whose_rows_have_no_key(workspace, kind, second, expected):
    appended(workspace, kind)
    files = [("a.csv", "date,amount\n" + rows) for rows in ("2006-01-15,1\n2006-02-15,2\n2006-03-16,3\n", second)]
    assert ingested(workspace, files, "month(date), amount") == expected


@pytest.mark.parametrize(
    ("stray", "months", "expected"),
    [
        ("", [2, 3], "1 0, 2 30, 3 30"),
        ("", [1, 2], "1 30, 2 30, 3 0"),
        ("a,2006-12,0\n", [1, 2, 3], "1 30, 2 30, 3 30"),
    ],
)
def test_a_new_version_with_fewer_months_purges_only_stray_rows(workspace, stray, months, expected):
    def listing(months, status):
        return LOANS + "".join(f"{loan},2006-{month:02d},{status}\n" for month in months for loan in "abc")

    appended(workspace)
    files = [("a.csv", listing([1, 2, 3], 0) + stray), ("a.csv", listing(months, 30))]
    assert ingested(workspace, files, "month(month), status").split(", ")[::3] == expected.split(", ")
