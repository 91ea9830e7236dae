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


def book_of(workspace):
    return load_workbook(workspace.root / "reports/latest/report.xlsx")


def table_in(sheet, title):
    """The rows of cells under a title, the headings first."""
    rows = list(sheet.iter_rows())
    start = next(place for place, row in enumerate(rows) if row[0].value == title) + 1
    end = next((place for place in range(start, len(rows)) if rows[place][0].value is None), len(rows))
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
