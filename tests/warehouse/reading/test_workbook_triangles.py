"""Workbooks as actuaries keep them: a triangle for each measure, with titles, units and totals around."""

import io

import pytest
import xlsxwriter

from warehouse.reading.problems import Unreadable

HEADER = ["Accident year", 12, 24, 36]
PAID = [HEADER, [2004, 100, 150, 165], [2005, 110, 170], [2006, 120], ["Total", 330, 320, 165]]
INCURRED = [HEADER, [2006, 190], [2005, 180, 185], [2004, 160, 170, 168]]
LONG = (
    "origin,age,paid,incurred\n2004,12,100,160\n2004,24,150,170\n2004,36,165,168\n"
    "2005,12,110,180\n2005,24,170,185\n2006,12,120,190\n"
)
STACKED = [["Motor paid"], ["£000s"], [], *PAID, [], ["Motor incurred at 31/12/2006"], ["£000s"], *INCURRED]
BOTH = {"kind": "triangle", "measures": {"paid": "paid", "incurred": "incurred"}}


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def beside(rows, heading, *values):
    return [[row[0], value, *row[1:]] for row, value in zip(rows, [heading, *values], strict=False)]


def warnings(found):
    return [note.check_name for note in found.notes if note.severity == "warning"]


@pytest.mark.parametrize(
    "sheets", [{"Paid": PAID, "Incurred": INCURRED}, {"Motor": [*STACKED, [], ["Link ratios"], [2004, 1.5, 1.1]]}]
)
def test_triangles_join_into_the_rows_of_the_long_table(read, sheets):
    found = read(workbook(**sheets), unit="thousands", **BOTH)
    assert found.values() == read(LONG, kind="triangle").values()
    assert [file["rows_loaded"] for file in found.files] == [6]
    assert not warnings(found)


def test_a_premium_may_stand_beside_one_triangle_and_an_unread_cell_keeps_its_origin(read):
    incurred = beside([*INCURRED[:3], [2004, 160, "tbc", 168]], "EP", 300, 250, 200)
    found = read(workbook(Paid=PAID, Incurred=incurred), columns={"premium": "EP"}, **BOTH)
    assert found.column("premium") == [200, 200, 200, 250, 250, 300]
    assert [(cell["_row"], cell["name"]) for cell in found.unread] == [(2, "incurred")]


@pytest.mark.parametrize(
    ("sheets", "problem"),
    [
        ({"Paid": PAID, "Incurred": [HEADER, *INCURRED[2:]]}, '"Paid" row 4: the incurred triangle .* no row'),
        ({"Paid": PAID, "Incurred": [*INCURRED, [2005, 1]]}, '"Incurred" row 5: it repeats the origin of .* row 3'),
        ({"Paid": PAID, "Incurred": [["AY", 1, 2, 3], *INCURRED[1:]]}, "its columns are not those of"),
        (
            {"Paid": beside(PAID, "Premium", 1, 2, 3), "Incurred": beside(INCURRED, "Premium", 3, 9, 1)},
            '"Incurred" row 3: its premium is not that of .*"Paid" row 3',
        ),
        ({"Motor": [["Paid and incurred"], *PAID]}, "one triangle for both"),
        ({"Motor": STACKED, "Marine": STACKED}, '"paid" is here, and in .*"Marine" row 1 too'),
        ({"Paid": PAID}, 'no sheet or title is "incurred"'),
    ],
)
def test_triangles_that_do_not_go_together_are_refused(read, sheets, problem):
    with pytest.raises(Unreadable, match=problem):
        read(workbook(**sheets), **BOTH)


def test_a_heading_among_the_origins_does_not_silently_end_the_triangle(read):
    book = workbook(Motor=[["Paid"], *PAID[:3], [], ["After the merger"], PAID[3]])
    with pytest.raises(Unreadable, match="row 6: another table"):
        read(book, kind="triangle", measures={"paid": "Paid"})


def test_a_triangle_goes_by_its_own_title(read):
    assert read(workbook(Motor=STACKED), kind="triangle", header_row=12).column("incurred")[0] == 190


def test_a_latest_figure_beside_a_triangle_is_not_taken_for_every_age(read):
    found = read(workbook(Paid=beside(PAID, "Outstanding", 3, 15, 70)), kind="triangle")
    assert "outstanding" not in found.rows[0]


@pytest.mark.parametrize(
    ("title", "settings", "expected"),
    [
        ("Paid", {"measure": "incurred"}, ["measure_against_title"]),
        ("Paid in EUR '000", {"unit": "ones"}, ["unit_against_title"]),
        ("Paid, $m", {}, ["unit_against_title"]),
        ("Paid claims over £100,000 (2,000 policies) in months, limit $1m", {}, []),
        ("Paid", {"last_row": 4}, ["rows_after_last_row"]),
        ("Paid", {"last_row": 5}, []),
    ],
)
def test_a_file_that_contradicts_the_settings_is_warned_of(read, title, settings, expected):
    assert warnings(read(workbook(Motor=[[title], *PAID]), kind="triangle", **settings)) == expected


def test_a_row_of_units_is_set_aside(read):
    found = read("date,amount\ndd/mm/yyyy,£000\n2006-01-31,5\n", unit="thousands")
    assert found.column("amount") == [5]
    assert [row["reason"] for row in found.set_aside] == ["units row"]


def test_a_heading_beside_another_triangle_is_no_title(read):
    paid = [[*HEADER, "Incurred"], [2004, 100, 150, 165, 168]]
    book = workbook(Motor=[["Paid losses"], *paid, [], ["Incurred losses"], *INCURRED])
    assert read(book, kind="triangle", measures={"incurred": "Incurred"}).column("incurred")[0] == 190


def test_a_title_may_stand_in_the_corner(read):
    rows = [["Paid", *HEADER[1:]], *PAID[1:], [], ["Incurred", *HEADER[1:]], *INCURRED[1:]]
    assert read(workbook(Motor=rows), **BOTH).values() == read(LONG, kind="triangle").values()


@pytest.mark.parametrize(
    ("sheets", "problem"),
    [
        ({"Motor": [["Unpaid"], *PAID], "Incurred": INCURRED}, 'no sheet or title is "paid"'),
        ({"Motor": [["Paid"], *PAID[:3], [], ["2006 (est)", 120]], "Incurred": INCURRED}, "row 6: its origin"),
        ({"Paid": [["AY", 0, 1, 2], *PAID[1:]], "Incurred": [["AY", 0, 12, 24], *INCURRED[1:]]}, "its columns"),
    ],
)
def test_near_misses_are_refused(read, sheets, problem):
    with pytest.raises(Unreadable, match=problem):
        read(workbook(**sheets), **BOTH)
