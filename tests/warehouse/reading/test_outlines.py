"""Wide triangles whose labels or edges are not quite what they seem."""

import pytest

from tests.warehouse.reading.test_shapes import INCURRED, PLAIN, TOTALS, as_text, side_by_side, triangle
from tests.warehouse.reading.test_workbook_triangles import BOTH, warnings, workbook
from warehouse.reading.missing_columns import MissingColumns

HEADER, *ROWS = PLAIN.splitlines()


def lines(*rows):
    return "\n".join(rows)


def with_ultimates(filler):
    rows = ([2021 + at, *row, *[filler] * (4 - len(row)), 200 + at] for at, row in enumerate(TOTALS))
    return lines(f"{HEADER},60+", *(",".join(map(str, row)) for row in rows))


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        (with_ultimates(""), ["ultimates_left_out"]),
        (with_ultimates(0), ["ultimates_left_out"]),
        (lines(HEADER, "Prior,50000,50100,50200,50300", *ROWS), ["prior_origins"]),
        (lines(HEADER, "2019,,,,", "2020,,,,", *ROWS), ["late_start"]),
        (lines("origin,N,N+1,N+2,N+3", *ROWS), []),
        (lines("origin,paid_12,paid_24,paid_36,paid_48", *ROWS), []),
        (lines(HEADER, "(1),(2),(3),(4),(5)", *ROWS), []),
        (PLAIN.replace("2024", "2024 YTD"), ["year_to_date"]),
    ],
)
def test_each_gives_the_same_triangle(read, content, warned):
    found = read(content, kind="triangle")
    assert triangle(found) == TOTALS
    assert warnings(found) == warned


def test_a_blank_origin_with_premium_stays_in_sight(read):
    found = read("AY,premium,12,24\n2022,9,,\n2023,9,5,7\n2024,9,6,\n", kind="triangle")
    assert found.column("paid") == [None, 5, 7, 6]


def test_a_blank_first_age_is_zero(read):
    found = read("AY,12,24,36\n2022,,5,7\n2023,,6,\n2024,,,\n", kind="triangle")
    assert triangle(found) == [[0, 5, 7], [0, 6], [0]]
    assert warnings(found) == ["blank_first_age"]


def test_one_age(read):
    assert triangle(read("origin,12\n2024,100\n", kind="triangle")) == [[100]]


@pytest.mark.parametrize(("settings", "warned"), [({}, ["looks_like_ratios"]), ({"unit": "millions"}, [])])
def test_small_fractions_may_be_loss_ratios(read, settings, warned):
    assert warnings(read("AY,12,24\n2023,0.32,0.51\n2024,0.36,\n", kind="triangle", **settings)) == warned


@pytest.mark.parametrize("form", [as_text, lambda rows: workbook(Motor=rows)])
def test_side_by_side_under_bare_titles(read, form):
    found = read(form([["Paid", *[""] * 5, "Incurred"], *side_by_side()[1:]]), **BOTH)
    assert triangle(found) == TOTALS
    assert triangle(found, "incurred") == triangle(read(INCURRED, kind="triangle"))


@pytest.mark.parametrize(
    "content",
    [
        "claim,Accident Year,Payment Year,paid\nC0,2023,2024,1469\nC1,2024,2024,943\nC2,2021,2023,900\n",
        "claim,loss_date,indemnity,expense\nC0,unknown,1028,441\nC1,unknown,21,9\nC2,unknown,630,270\n",
    ],
)
def test_a_row_of_a_ledger_is_no_header(read, content):
    with pytest.raises(MissingColumns) as complaint:
        read(content, kind="triangle")
    assert complaint.value.place.row == 1


@pytest.mark.parametrize("labels", [("2023,Q3", "2023,Q4", "2024,Q1"), ("2023,3", ",4", "2024,1")])
def test_year_and_quarter_in_two_columns(read, labels):
    rows = map(",".join, zip(labels, ["10,15,17", "9,14,", "12,,"], strict=True))
    found = read(lines("Year,Quarter,3,6,9", *rows), kind="triangle")
    latest = [(row["origin"], row["paid"]) for row in found.rows if str(row["valuation"]) == "2024-03-31"]
    assert latest == [("2023Q3", 17), ("2023Q4", 14), ("2024Q1", 12)]


def test_a_segment_named_on_its_first_row_only(read):
    content = "Line,AY,12,24\nMotor,2023,5,7\n,2024,6,\nHome,2023,50,70\n,2024,60,\n"
    found = read(content, kind="triangle", segment_by=["Line"])
    assert [row["paid"] for row in found.rows if row["line"] == "Home"] == [50, 70, 60]
    assert [row["paid"] for row in found.rows if row["line"] == "Motor"] == [5, 7, 6]
