import io

import openpyxl
import pytest
import xlsxwriter

from warehouse.reading.problems import Unreadable

LOSSES = [["date", "amount", "note"], ["2024-01-15", 10, "a"], ["2024-02-15", 20, "b"], ["2024-03-15", 30, "c"]]


def without_values(rows, dress=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    dress(book.active)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_values(*values):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "amount"])
        for row, value in enumerate(values, 1):
            sheet.write(row, 0, "2024-01-15")
            sheet.write_formula(row, 1, f"={value}", None, value)
    return content.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        [["origin", 12, 24], [2023, 5, "=B2*2"], [2024, 6]],
        [["origin", 12, 24], [2023, 5, 9], ["=A2+1", "=B2"]],
        [["origin", 12, "=B1+12", "=C1+12"], [2022, 5, 6, 7], [2023, 5, 9], [2024, 6]],
        [["origin", 12, 24, "=C1+12"], [2022, 5, 6, 7], [2023, 5, 9], [2024, 6]],
    ],
)
def test_a_triangle_with_uncalculated_formulas_stops(read, rows):
    with pytest.raises(Unreadable, match="never calculated"):
        read(without_values(rows), kind="triangle")


@pytest.mark.parametrize("label", ["Total", None])
def test_a_total_needs_no_value(read, label):
    found = read(without_values([*LOSSES, [label, "=SUM(B2:B4)"]]))
    assert (found.column("amount"), found.notes) == ([10, 20, 30], [])


def test_a_further_column_without_values_is_a_warning(read):
    found = read(without_values([*LOSSES, ["2024-04-15", 40, "=C2"]]))
    assert [(note.check_name, note.severity) for note in found.notes] == [("uncalculated_formula", "warning")]


def test_saved_values_are_read_and_a_zero_among_them_is_doubted(read):
    assert not read(with_values(5, 6)).notes
    found = read(with_values(5, 0))
    assert found.column("amount") == [5, 0]
    assert "from B3, were saved as 0" in found.notes[0].message


def test_what_is_hidden_is_read_and_said(read):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.column_dimensions["B"].hidden = True

    found = read(without_values(LOSSES, hide))
    assert found.column("amount") == [10, 20, 30]
    assert [(note.check_name, note.row_number) for note in found.notes] == [
        ("hidden_rows", 3),
        ("hidden_columns", None),
    ]
    assert found.files[0]["format"].endswith("hidden rows included, hidden columns included")


def test_a_merged_amount_counts_once(read):
    def merge(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("B3:B4")

    found = read(without_values(LOSSES, merge))
    assert [day.month for day in found.column("date")] == [1, 1, 3]
    assert found.column("amount") == [10, 20, None]
