from pathlib import Path
from shutil import copytree

import pytest

from tests.tasks.delinquency.books import BOOK, EXAMPLE, HISTORY, MASTER, history


def warned(workspace):
    """Each warning of the loan checks, with the loan of its row."""
    rows = workspace.query(
        "SELECT check_name, loan_id FROM latest.findings LEFT JOIN data.months ON (file, row_number) = (_file, _row) "
        "WHERE severity = 'warning' AND source = 'datasets.months' ORDER BY ALL"
    )
    return [tuple(row.values()) for row in rows]


def fates(workspace):
    listed = "SELECT loan_id, string_agg(fate, ' ' ORDER BY month) AS fates FROM latest.delinquency_fates GROUP BY 1"
    return {row["loan_id"]: row["fates"] for row in workspace.query(listed)}


def test_each_fault_is_found_on_its_own_loan_and_none_blocks(workspace):
    loans = {
        "back": "30 60 90 30 0",
        "paid": "30 60 PIF PIF PIF",
        "repeats": "60 CLM CLM CLM CLM",
        "leaves": "0 0 . . .",
        "hole": "30 . 0 30 0",
        "quiet_hole": "0 . 0 0 0",
        "vanishes": "30 60 . . .",
        "leaps": "0 90 0 30 120",
        "sudden": "0 CLM . . .",
        "ghost": "FCL CLM 30 CLM 0",
        "reinstated": "30 CAN 30 60 CLM",
        "unsure": "30 XX 0 0 0",
        "stray": "0 0 0 0 0",
    }
    workspace.configure(HISTORY + "loans = 'loans'\nstatuses.unknown = 'XX'", MASTER, BOOK)
    workspace.deliver("months.csv", history(**loans))
    workspace.deliver("loans.csv", "\n".join(["loan_id", *list(loans)[:-1]]))
    workspace.run()
    assert warned(workspace) == [
        ("history_hole", "hole"),
        ("history_hole", "quiet_hole"),
        ("history_hole", "vanishes"),
        ("impossible_jump", "leaps"),
        ("impossible_jump", "leaps"),
        ("impossible_jump", "sudden"),
        ("loan_not_in_master", "stray"),
        ("row_after_end", "ghost"),
        ("row_after_end", "reinstated"),
        ("status_not_known", "unsure"),
    ]
    assert fates(workspace) == {
        "back": "cure cure cure cure",
        "paid": "cure cure",
        "repeats": "claim",
        "hole": "unknown cure",
        "vanishes": "unknown unknown",
        "leaps": "cure open open",
        "ghost": "claim",
        "reinstated": "cure claim claim",
        "unsure": "unknown",
    }


@pytest.mark.parametrize("dropped", [("Mar",), ("Mar", ",0\n")])
def test_a_missing_month_is_one_finding_and_no_cure(workspace, dropped):
    workspace.configure(HISTORY + f"layout = '{'all_loans' if len(dropped) == 1 else 'delinquent_only'}'", BOOK)
    rows = EXAMPLE.read_text().splitlines(True)
    workspace.deliver("months.csv", "".join(row for row in rows if not any(text in row for text in dropped)))
    workspace.run()
    (finding,) = workspace.findings("severity = 'warning'")
    assert finding["check_name"] == "missing_month"
    assert "2006-03" in finding["message"]
    assert fates(workspace) == {
        "1": "cure",
        "2": "unknown unknown open open open",
        "3": "unknown unknown claim claim",
        "4": "cure claim claim",
        "5": "unknown cure",
    }


def test_a_list_of_delinquent_loans_with_rows_lost(workspace):
    crowd = {f"n{number}": "30 30 . ." for number in range(40)}
    workspace.configure(HISTORY + "layout = 'delinquent_only'")
    workspace.deliver("months.csv", history(a="60 . 120 FCL", b="30 . 30 60", c="FCL . . CLM", **crowd))
    workspace.check()
    assert warned(workspace) == [("history_hole", "a"), ("history_hole", "c"), ("short_month", "a")]


def test_a_bad_code_or_a_duplicate_blocks_its_segment_alone(workspace):
    rows = "a,1,2001-01,30\na,1,2001-02,0\nb,2,2001-01,45\nc,3,2001-01,30\nc,3,2001-01,60\nd,1,2001-03,fcl\n"
    workspace.configure(HISTORY + "segment_by = 'servicer'", BOOK)
    workspace.deliver("months.csv", "servicer,loan_id,month,status\n" + rows)
    workspace.run(expect=3)
    errors = [
        (row["check_name"], row["segment"], row["row_number"]) for row in workspace.findings("severity = 'error'")
    ]
    assert errors == [("duplicate_key", "c", 6), ("unknown_status", "b", 4)]
    assert {("loan_in_two_segments", "1"), ("missing_last_months", "3")} <= set(warned(workspace))
    kept = workspace.query("SELECT segment, status, fate FROM latest.delinquency_fates ORDER BY 1")
    assert [tuple(row.values()) for row in kept] == [("a", "30", "cure"), ("d", "FCL", "open")]


def test_amounts_that_would_be_misread(workspace):
    rows = (
        "a,2001-01,FCL,,\na,2001-02,CLM,9,\na,2001-03,CLM,9,2\nb,2001-01,FCL,0,\nb,2001-02,CLM,9,1\nb,2001-03,CLM,9,1\n"
    )
    workspace.configure(HISTORY + "layout = 'all_loans'", MASTER + "coverage_in_percent = true")
    workspace.deliver("months.csv", "loan_id,month,status,claim_amount,recovery\n" + rows)
    workspace.deliver("loans.csv", "loan_id,coverage\na,25%\nb,0.3\n")
    workspace.check(expect=3)
    assert warned(workspace) == [("amount_not_used", "a")]
    assert [row["check_name"] for row in workspace.findings("severity = 'error'")] == ["coverage_not_in_percent"]


def test_amounts_that_would_be_dropped_or_out_of_scale(workspace):
    workspace.configure(HISTORY + "layout = 'all_loans'", MASTER + "coverage_in_percent = true")
    workspace.deliver("months.csv", "loan_id,month,status,recovery\na,2001-01,CLM,5\nb,2001-01,CLM,pending\n")
    workspace.deliver("loans.csv", "loan_id,coverage,recovery\na,25,-5\nb,0.3,\n")
    workspace.check(expect=3)
    assert [(row["check_name"], row["row_number"]) for row in workspace.findings("severity <> 'info'")] == [
        ("amount_not_a_number", 3),
        ("coverage_not_in_percent", 3),
        ("negative_amount", 2),
    ]


def test_the_manuals_settings_for_agency_files(workspace):
    copytree(Path(__file__).parents[3] / "docs/examples/agency-loans", workspace.root, dirs_exist_ok=True)
    workspace.run()
    trips = workspace.query("SELECT DISTINCT loan_id, ending, last_status FROM latest.delinquency_fates ORDER BY ALL")
    assert [tuple(row.values()) for row in trips] == [
        ("SYN001", "current", "2"),
        ("SYN002", "claim", "RA"),
        ("SYN003", "paid_off", "1"),
        ("SYN004", "hole", "1"),
        ("SYN005", "claim", "6+"),
        ("SYN006", "cancelled", "3"),
    ]


@pytest.mark.parametrize(
    ("sections", "complaint"),
    [
        ((HISTORY + "statuses.claim = ['030']",), '"30" is listed twice'),
        ((MASTER + "layout = 'all_loans'",), 'applies to kind = "loan_status"'),
        ((HISTORY + "withdrawn = 'a.csv'",), 'delivery = "append" only'),
        ((HISTORY, BOOK + "bands.ltv = [90, 80]"), "must rise"),
        ((HISTORY, BOOK + "basis = 'model'"), "needs a model"),
        ((HISTORY, BOOK + "model.stresses.slump.prices = -1"), "is no series"),
    ],
)
def test_mistaken_settings_get_a_plain_message(workspace, sections, complaint):
    workspace.configure(*sections)
    assert complaint in workspace.run(expect=2).err
