"""Thin books: what can be answered is, and the rest is flagged. The right values come from plain NumPy."""

import csv
import io

import pytest

from deployments.cli import execute
from tests.cases.conftest import CASES

TOTAL = "SELECT reserve FROM latest.delinquency_reserves WHERE status IS NULL"


@pytest.fixture
def folder(request):
    return CASES / "files" / request.node.originalname.removeprefix("test_")


@pytest.fixture
def case(workspace, folder):
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        (workspace.root / path.relative_to(folder)).write_bytes(path.read_bytes())
    return workspace


@pytest.fixture
def reserve(folder, capsys):
    """`keelmark reserve` on the case's file. It gives the rows by origin, with the total under "", and the warnings."""

    def run(*flags):
        (path,) = folder.iterdir()
        status = execute(["reserve", str(path), *flags, "--format", "csv"])
        out, err = capsys.readouterr()
        assert status == 0, err
        rows = {row["origin"]: row for row in csv.DictReader(io.StringIO(out))}
        return rows, "\n".join(line for line in err.splitlines() if line.startswith("warning:"))

    return run


def total(rows, column="reserve"):
    return pytest.approx(float(rows[""][column]), abs=0.05)


def test_late_starter(reserve):
    rows, warnings = reserve()
    assert total(rows) == 837.9
    assert "assumed to be 1" in warnings
    assert "is still 1.225, and no tail is added" in warnings


def test_zero_first_column(reserve):
    rows, warnings = reserve()
    assert total(rows) == 6774.4
    assert rows["2024"]["reserve"] == rows["2024"]["ultimate"] == rows["2024"]["std_error"] == ""
    assert "leaves out origin 2024" in warnings


def test_origin_without_rows(reserve):
    rows, warnings = reserve("--set", "cumulative=false", "--set", "absent_increments=zero")
    assert total(rows) == 1165.8
    assert "origin 2022" in warnings


def test_salvage_negative(reserve):
    rows, _ = reserve()
    assert total(rows) == -1209.0


def test_first_year_book(reserve):
    rows, _ = reserve("--method", "bornhuetter_ferguson", "--tail", "3", "--assume", "expected_loss=0.7")
    assert total(rows) == 700


def test_exclude_diagonal(reserve):
    rows, warnings = reserve("--assume", "exclude=[{valuation=2025-12-31}]")
    assert total(rows) == 1194.2
    assert "from age 60 to 72, so the sole ratio was kept" in warnings


def test_mack_negative_latest(reserve):
    rows, _ = reserve("--method", "mack", "--assume", "exclude=[{origin=2025,age=12}]")
    assert total(rows) == 367.3
    assert float(rows["2025"]["std_error"]) > 0


def test_mack_ex_high_low(reserve):
    rows, _ = reserve("--method", "mack", "--assume", "drop_high=1", "--assume", "drop_low=1")
    assert total(rows) == 2536.4
    assert float(rows[""]["std_error"]) == pytest.approx(196, rel=0.01)


def test_ledger_ends_in_january(reserve):
    rows, warnings = reserve("--transactions")
    assert rows["2022"]["reserve"] == ""
    assert "--as-of 2021-12-31" in warnings
    rows, _ = reserve("--transactions", "--as-of", "2021-12-31")
    assert total(rows) == 927.6


def test_part_year_last_movement(reserve):
    rows, _ = reserve()
    assert 32 <= float(rows["2022"]["reserve"]) <= 41


def test_status_on_ending_row(case):
    case.run("--set", "delinquency.book.dataset=perf", "--publish")
    assert not case.findings("severity = 'error'")
    fates = case.query("SELECT DISTINCT loan_id, fate FROM latest.delinquency_fates WHERE loan_id <> 'C'")
    assert {row["loan_id"]: row["fate"] for row in fates} == {"A": "cure", "B": "claim"}


def test_status_first_seen_last_month(case):
    case.run()
    assert 415_000 <= case.value(TOTAL) <= 440_000
    (finding,) = case.findings("check_name = 'new_status'")
    assert finding["severity"] == "warning"
    assert 0 < finding["impact"] < 25_000


def test_uninsured_loans(case):
    case.run()
    assert "coverage = 0" in case.value("SELECT reason FROM latest.refusals WHERE item = 'reserve'")
    case.run("--set", "delinquency.book.coverage=0", "--publish")
    assert case.value(TOTAL) == pytest.approx(62.5)
