"""A close on thin books."""

import pytest

from tests.advice.reserving_cases import BOOK, NOTHING_AT_FIRST, triangle


def test_a_total_without_an_origin_says_so_and_gives_no_capital(workspace):
    workspace.writes_reports = True
    workspace.configure(BOOK, "discount_rate = 0.02", '[capital.c]\nrisks = ["reserving.r"]\nsimulations = 10000')
    workspace.deliver("d.csv", triangle(NOTHING_AT_FIRST, "premium")["d.csv"])
    workspace.run("--as-of", "2024-12-31", expect=1)
    (error,) = workspace.run(expect=1).errors
    assert "capital.c" in error
    assert "leaves out origin 2025" in error
    assert workspace.value("SELECT unpaid FROM latest.reserve_summary WHERE origin = '2025'") is None
    assert "without origin 2025" in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")


def test_a_few_loans_that_cure_do_not_block_a_list_of_delinquent_loans(workspace):
    rows = [f"{loan},2025-01,30,1000,big\n" for loan in range(40)]
    rows += [f"{loan},2025-02,CLM,1000,big\n" for loan in range(10)]
    rows += ["40,2025-02,30,1000,big\n", "x,2025-01,30,1000,tiny\n"]
    workspace.configure(
        '[datasets.d]\nkind = "loan_status"\npath = "inbox/d.csv"\nsegment_by = "part"\nlayout = "delinquent_only"',
        '[delinquency.b]\ndataset = "d"\nseverity = 1\nsegment_by = []\nsimulations = 1000',
    )
    workspace.deliver("d.csv", "loan_id,month,status,balance,part\n" + "".join(rows))
    workspace.run()
    assert [row["severity"] for row in workspace.findings("check_name = 'segment_ends_early'")] == ["warning"]
    assert workspace.value("SELECT reserve FROM latest.delinquency_reserves WHERE status IS NULL") == pytest.approx(250)
