import pytest

from tests.warehouse.reading.test_shapes import PLAIN, TOTALS, triangle
from tests.warehouse.reading.test_workbook_triangles import warnings, workbook


@pytest.mark.parametrize(
    ("title", "measure", "is_clear"),
    [
        ("Incurred claims (paid + outstanding)", "incurred", True),
        ("Paid plus case reserves", "incurred", True),
        ("Reported losses", "incurred", True),
        ("Number of claims reported", "reported_count", True),
        ("Closed claim counts", "closed_count", True),
        ("Outstanding case reserves", "outstanding", True),
        ("Paid losses by year incurred", "paid", True),
        ("Motor account as reported to the board", "paid", True),
        ("Paid net of outstanding recoveries", "paid", True),
        ("Reported claims", "incurred", False),
        ("Paid and incurred", "paid", False),
        ("Claim counts", "reported_count", False),
    ],
)
def test_a_title_says_the_measure(read, title, measure, is_clear):
    found = read(f"{title}\n{PLAIN}", kind="triangle")
    assert triangle(found, measure) == TOTALS
    assert warnings(found) == ([] if is_clear else ["measure_against_title"])


def test_a_sheet_or_the_headings_say_the_measure(read):
    rows = [line.split(",") for line in PLAIN.splitlines()]
    assert triangle(read(workbook(Reported=rows), kind="triangle"), "incurred") == TOTALS
    headed = PLAIN.replace("12,24,36,48", "incurred_12,incurred_24,incurred_36,incurred_48")
    assert triangle(read(headed, kind="triangle"), "incurred") == TOTALS


def test_a_measure_that_is_set_is_kept(read):
    found = read(f"Reported losses\n{PLAIN}", kind="triangle", measure="paid")
    assert triangle(found) == TOTALS
    assert warnings(found) == ["measure_against_title"]


@pytest.mark.parametrize(("setting", "measure"), [("", "incurred"), ('measure = "paid"', "paid")])
def test_a_file_name_says_the_measure(workspace, setting, measure):
    workspace.deliver("motor_incurred.csv", PLAIN)
    workspace.configure(f'[datasets.d]\nkind = "triangle"\npath = "inbox/motor_incurred.csv"\n{setting}')
    workspace.check()
    assert workspace.value(f"SELECT {measure} FROM data.d WHERE age = 48") == 175
