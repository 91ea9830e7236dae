"""keelmark add: from a user's own file to a reserve, without writing TOML."""

import io
import tomllib

import pytest
import xlsxwriter

from tests.cases.conftest import CASES
from tests.tasks.audit.books import CELLS, INCURRED_RESERVE, PAID_RESERVE, triangle

TOTAL = "SELECT sum(reserve) FROM latest.reserves WHERE origin IS NULL AND method = 'chain_ladder'"
MOVEMENTS = "origin,12,24,36\n2021,100,100,50\n2022,200,200,\n2023,300,,\n"


@pytest.fixture
def add(workspace, tmp_path):
    def add(name, content, *arguments, expect=0):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        ended = workspace.command("add", str(path), *arguments)
        assert ended.status == expect, ended.err
        return ended

    return add


def settings(workspace):
    return tomllib.loads((workspace.root / "keelmark.toml").read_text(encoding="utf-8"))


def workbook():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for measure, name in enumerate(("Paid", "Incurred")):
            sheet = book.add_worksheet(name)
            sheet.write(0, 0, "Motor, EUR thousands")
            sheet.write_row(2, 0, ["Accident year", 12, 24, 36])
            for origin, age, *amounts in CELLS:
                sheet.write(origin - 2018, 0, origin)
                sheet.write(origin - 2018, age // 12, amounts[measure])
    return content.getvalue()


def test_a_workbook_with_two_sheets_needs_no_answer(workspace, add):
    ended = add("Motor 2023 (final).xlsx", workbook())
    assert "is a triangle: 6 cells, up to 2023-12-31" in ended.out
    assert "2022    200  400" in ended.out
    assert settings(workspace)["datasets"]["motor_2023_final"]["unit"] == "thousands"
    workspace.run()
    assert workspace.value(TOTAL) == pytest.approx(PAID_RESERVE)
    workspace.run("--set", "reserving.motor_2023_final.measure=incurred", "--publish")
    assert workspace.value(TOTAL) == pytest.approx(INCURRED_RESERVE)


def test_synonyms_and_segments_are_worked_out(workspace, add):
    rows = (f"{line},{origin},{age},{paid}\n" for line in ("home", "motor") for origin, age, paid, _ in CELLS)
    add("book.csv", "LoB,Accident Year,Dev Months,Paid Loss\n" + "".join(rows))
    workspace.run()
    assert workspace.value(TOTAL) == pytest.approx(2 * PAID_RESERVE)


def test_claims_and_payments_in_two_files(workspace):
    files = sorted(map(str, (CASES / "files/claims_and_payments_apart").iterdir()))
    assert workspace.command("add", *files).status == 0
    workspace.run()
    assert workspace.value(TOTAL) == pytest.approx(88_861.7, abs=0.1)


def test_what_the_user_wrote_stays_to_the_byte(workspace, add):
    mine = '# Zürich\r\nseed = 7  # lucky\r\n\r\n[datasets.old]\r\nkind = "table"\r\npath = "inbox\\my.csv"'.encode()
    (workspace.root / "keelmark.toml").write_bytes(mine)
    add("motor.csv", triangle(), "--set", "currency=EUR", "--assume", "tail=1.1")
    after = (workspace.root / "keelmark.toml").read_bytes()
    assert after.startswith(mine)
    assert after.count(b"\n") == after.count(b"\r\n")
    workspace.run("--only", "reserving")
    assert workspace.value(TOTAL) == pytest.approx(1.1 * (950 + PAID_RESERVE) - 950)


def test_a_script_is_told_the_flag_and_nothing_is_written(workspace, add):
    titled = "Incremental paid\n" + MOVEMENTS
    assert "--set cumulative=false" in add("paid.csv", titled, expect=3).errors[0]
    add("paid.csv", titled, "--set", "cumulative=false", "--dry-run")
    assert [path.name for path in workspace.root.rglob("*")] == ["inbox"]
    add("paid.csv", titled, "--set", "cumulative=false")
    workspace.run()
    assert workspace.value(TOTAL) == pytest.approx(PAID_RESERVE)


def test_a_person_is_asked(workspace, add, monkeypatch):
    typed = io.StringIO("yes\n1\n")
    typed.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", typed)
    assert "1. cumulative=false" in add("paid.csv", "Incremental paid\n" + MOVEMENTS).err
    workspace.run()
    assert workspace.value(TOTAL) == pytest.approx(PAID_RESERVE)


def test_neither_a_name_nor_a_file_is_overwritten_and_a_bad_setting_writes_nothing(workspace, add):
    add("motor.csv", triangle())
    before = settings(workspace)
    assert "--name" in add("motor.csv", triangle(), expect=2).errors[0]
    assert "holds something else" in add("motor.csv", triangle(2), "--name", "other", expect=2).errors[0]
    add("home.csv", triangle(), "--assume", "tale=1.1", expect=2)
    assert settings(workspace) == before
    assert [path.read_text() for path in (workspace.root / "inbox").iterdir()] == [triangle()]


def test_a_list_of_losses_gets_a_loss_model(workspace, add):
    rows = (f"{2015 + n % 8}-06-{1 + n % 28:02},{1000 + n**2}\n" for n in range(80))
    add("large.csv", "Date of loss,Gross loss\n" + "".join(rows))
    assert settings(workspace)["loss_models"]["large"] == {"dataset": "large", "threshold": 1000}


def test_one_cause_is_told_once_with_its_count(workspace, add):
    rows = (f"2020-01-{1 + n % 28:02},{-5 - n if n < 130 else 100 + n}\n" for n in range(300))
    (error,) = add("losses.csv", "date,amount\n" + "".join(rows), expect=3).errors
    assert "There are 129 more like it" in error
    (error,) = workspace.check(expect=3).errors
    assert "There are 129 more like it" in error


def in_segments(**scales):
    rows = (f"{label},{origin},{age},{paid * scales[label]}\n" for label in scales for origin, age, paid, _ in CELLS)
    return "part,origin,age,paid\n" + "".join(rows)


@pytest.mark.parametrize(
    ("scales", "says"),
    [
        ({"Motor": 1, "Home": 2, "Total": 3}, "sum of the others"),
        ({"Paid": 1, "Incurred": 2}, "measures"),
        ({"Gross": 2, "Net": 1}, "overlap"),
    ],
)
def test_segments_that_overlap_are_not_added_up(workspace, add, scales, says):
    assert says in add("book.csv", in_segments(**scales), expect=3).errors[0]
    assert not (workspace.root / "keelmark.toml").exists()


def test_a_line_may_be_called_all_risks(workspace, add):
    add("book.csv", in_segments(**{"Motor": 1, "Home": 2, "All risks": 5}))


def test_a_paid_file_and_one_of_case_reserves(workspace, tmp_path):
    (tmp_path / "home_paid.csv").write_text("origin,12,24,36\n2021,100,200,250\n2022,200,400,\n2023,300,,\n")
    (tmp_path / "home_os.csv").write_text("origin,12,24,36\n2021,150,100,80\n2022,300,200,\n2023,400,,\n")
    ended = workspace.command("add", str(tmp_path / "home_paid.csv"), str(tmp_path / "home_os.csv"))
    assert ended.status == 0, ended.err
    workspace.run()
    assert workspace.value("SELECT sum(outstanding) FROM data.home_paid WHERE year(valuation) = 2023") == 680


def test_a_ledger_that_lacks_a_column_is_told_which(add):
    ledger = "claim_id,loss_date,transaction_date,indemnity\na,2020-01-05,2020-02-05,10\n"
    assert "--column paid=" in add("ledger.csv", ledger, expect=3).errors[0]


def test_a_row_of_years_is_never_an_origins_amounts(add):
    unlabelled = "2020,2021,2022,2023\n418,378,431,444\n747,692,774,\n905,846,,\n964,,,\n"
    assert "row 1" in add("paid.csv", unlabelled, "--kind", "triangle", expect=3).errors[0]
