"""The workbook, as another library reads it."""

import io
import re
from datetime import datetime
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
from openpyxl import load_workbook

from tests.bench import RESERVING, STATED, TRIANGLE
from tests.tasks.delinquency.books import BOOK, HISTORY, history


def book_of(workspace):
    return load_workbook(workspace.root / "reports/latest/report.xlsx")


def table_in(sheet, title):
    """The rows of cells under a title, the headings first."""
    rows = list(sheet.iter_rows())
    start = next(place for place, row in enumerate(rows) if row[0].value == title) + 1
    end = next((place for place in range(start, len(rows)) if rows[place][1].value is None), len(rows))
    return rows[start:end]


def test_figures_are_numbers_with_formats_and_triangles_are_triangles(workspace, giro):
    workspace.deliver("auto_bi.csv", giro)
    workspace.configure(TRIANGLE + 'currency = "USD"\nunit = "thousands"', RESERVING, STATED)
    workspace.run()
    book = book_of(workspace)

    head, reserve, *_ = table_in(book["Summary"], "Headline figures")
    cells = {title.value: cell for title, cell in zip(head, reserve, strict=True)}
    assert cells["Value"].value == pytest.approx(358_453, abs=1)
    assert cells["Value"].value != round(cells["Value"].value)
    assert cells["Value"].number_format == "#,##0"
    assert (cells["Unit"].value, cells["Valued at"].value) == ("USD thousands", datetime(1991, 12, 31))

    head, *rows = (
        [cell.value for cell in row] for row in table_in(book["auto_bi triangles"], "Paid, by age in months")
    )
    laid_out = pd.DataFrame(rows, columns=head).set_index("Origin").rename(index=int, columns=int)
    delivered = pd.read_csv(io.StringIO(giro)).pivot(index="origin", columns="age", values="paid")
    pd.testing.assert_frame_equal(laid_out, delivered, check_names=False, check_dtype=False)

    for sheet in book.worksheets[:-1]:  # the last has versions and hashes
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
            assert not re.fullmatch(r"-?[\d,]*[.,]\d+%?( ± .*)?", cell.value), (sheet.title, cell.coordinate)


def test_users_text_stays_text_and_long_names_get_sheets_of_their_own(workspace):
    names = ["=1+1", "@SUM(A1)", "+cmd|' /C calc'!A0", "<r><t>x</r>", "007", "https://example.org"]
    rows = (f'"{name}",{cell}' for name in names for cell in ("2020,12,100", "2020,24,150", "2021,12,200"))
    workspace.deliver("auto_bi.csv", "\n".join(["book,origin,age,paid", *rows]))
    twins = (RESERVING.replace("reserving.auto_bi", f"reserving.{'x' * 40}{end}") for end in "ab")
    workspace.configure(TRIANGLE + 'segment_by = "book"', *twins)
    workspace.run()
    book = book_of(workspace)
    assert len(book.sheetnames) == 9
    segments = [row[0] for row in table_in(book.worksheets[2], "Total reserve by method")[1:]]
    assert {cell.value.lstrip("\N{WORD JOINER}") for cell in segments} == set(names)
    assert {(cell.data_type, cell.hyperlink) for cell in segments} == {("s", None)}
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_roll_rates_are_given_by_cohort_and_pooled(workspace):
    loans = history(a="30 60 60 30", b="30 30 0 0", c="30 0 30 60", d="60 90 CLM .", e="30 60 30 0")
    workspace.deliver("months.csv", loans)
    workspace.configure(HISTORY, BOOK)
    workspace.run()
    sheet = book_of(workspace)["book delinquency"]
    by_cohort, pooled = (
        [[cell.value for cell in row if cell.value is not None] for row in table_in(sheet, title)]
        for title in ("Roll rates by cohort", "Monthly roll rates, all cohorts together")
    )
    assert by_cohort == [
        ["Cohort", "Status", "Loans", "Cure", "Improve", "Stay", "Worsen", "Claim"],
        ["2001-03", "30", 2, 0.5, 0, 0, 0.5, 0],
        ["2001-03", "60", 1, 0, 1, 0, 0, 0],
        ["2001-02", "30", 1, 1, 0, 0, 0, 0],
        ["2001-02", "60", 2, 0, 0.5, 0.5, 0, 0],
        ["2001-02", "90", 1, 0, 0, 0, 0, 1],
        ["2001-01", "30", 4, 0.25, 0, 0.25, 0.5, 0],
        ["2001-01", "60", 1, 0, 0, 0, 1, 0],
    ]
    assert pooled[0] == ["From", "Loan-months", "To cure", "To 30", "To 60", "To 90", "To claim"]
    assert pooled[2] == ["60", 4, 0, 0.5, 0.25, 0.25, 0]
    assert "<h4>Roll rates by cohort</h4>" in (workspace.root / "reports/latest/report.html").read_text("utf-8")


def test_a_reserve_of_claim_counts_is_not_said_to_be_money(workspace):
    workspace.deliver("auto_bi.csv", "origin,age,reported_count\n2020,12,100\n2020,24,150\n2021,12,200")
    workspace.configure(TRIANGLE + 'currency = "USD"', RESERVING + 'measure = "reported_count"')
    workspace.run()
    assert book_of(workspace)["auto_bi reserving"]["A3"].value == "Numbers of claims, as of 2021-12-31"
    assert "USD" not in (workspace.root / "reports/latest/report.html").read_text("utf-8").partition('id="lineage"')[0]


def test_a_workbook_that_is_open_elsewhere_does_not_stop_the_close(workspace):
    workspace.configure(STATED)
    replace = Path.replace

    def as_on_windows(draft, target):
        if Path(target).parts[-2:] == ("latest", "report.xlsx"):
            raise PermissionError
        return replace(draft, target)

    with patch.object(Path, "replace", as_on_windows):
        ended = workspace.run()
    assert "report.xlsx is open elsewhere" in ended.err
    assert load_workbook(re.search("Workbook: (.*)", ended.out)[1])["Summary"]
