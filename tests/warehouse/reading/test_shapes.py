"""Tables as other programs, regulators and annual reports lay them out."""

import pytest

from tests.warehouse.reading.test_workbook_triangles import BOTH, workbook
from warehouse.reading.problems import Unreadable

TOTALS = [[100, 150, 170, 175], [90, 140, 160], [120, 185], [110]]
PLAIN = "origin,12,24,36,48\n2021,100,150,170,175\n2022,90,140,160,\n2023,120,185,,\n2024,110,,,\n"
INCURRED = "origin,12,24,36,48\n2021,200,190,180,176\n2022,190,180,170,\n2023,220,215,,\n2024,210,,,\n"

SCHEDULE_P = """SCHEDULE P - PART 3B - PRIVATE PASSENGER AUTO,,,,,,
Years in Which Losses Were Incurred,CUMULATIVE PAID NET LOSSES AT YEAR END,,,,11,12
,1,2,3,4,,
,2021,2022,2023,2024,Closed With Payment,Closed Without Payment
1. Prior,000,40,65,76,55,12
2. 2021,100,150,170,175,31,8
3. 2022,XXX,90,140,160,29,7
4. 2023,XXX,XXX,120,185,33,9
5. 2024,XXX,XXX,XXX,110,21,4
"""
SOLVENCY = """S.19.01.21 Gross Claims Paid (non-cumulative),,,,,,,,
,,Development year,,,,,,
Year,,0,1,2,3,4 & +,In Current year,Sum of years (cumulative)
,,C0010,C0020,C0030,C0040,C0110,C0170,C0180
Prior,R0100,,,,,12,12,12
N-3,R0220,100,50,20,5,,5,175
N-2,R0230,90,50,20,,,20,160
N-1,R0240,120,65,,,,65,185
N,R0250,110,,,,,110,110
Total,R0260,,,,,,212,642
"""
ANNUAL_REPORT = """Claims development,,,,,,
Accident year,2020 and prior,2021,2022,2023,2024,Total
Estimate of cumulative claims:,,,,,,
- at end of accident year,,100,90,120,110,
- one year later,,150,140,185,-,
- two years later,,170,160,-,-,
- three years later,,175,-,-,-,
Current estimate,,175,160,185,110,630
Cumulative payments to date,,(170),(140),(120),(40),(470)
Outstanding at end of year,31,5,20,65,70,191
"""
LAYOUTS = {
    "Schedule P": SCHEDULE_P,
    "an annual report": ANNUAL_REPORT,
    "R's print": "      dev\norigin   1   2   3   4\n  2021 100 150 170 175\n  2022  90 140 160  NA\n"
    "  2023 120 185  NA  NA\n  2024 110  NA  NA  NA\n",
    "R's write.table": '"X1" "X2" "X3" "X4"\n"2021" 100 150 170 175\n"2022" 90 140 160 NA\n"2023" 120 185 NA NA\n'
    '"2024" 110 NA NA NA\n',
    "R's write.csv without row names": '"1","2","3","4"\n100,150,170,175\n90,140,160,NA\n120,185,NA,NA\n110,NA,NA,NA\n',
    "chainladder-python's print": "         12     24     36     48\n2021  100.0  150.0  170.0  175.0\n"
    "2022   90.0  140.0  160.0    NaN\n2023  120.0  185.0    NaN    NaN\n2024  110.0    NaN    NaN    NaN\n",
    "a pandas pivot": "development,12,24,36,48\norigin,,,,\n2021-01-01,100,150,170,175\n2022-01-01,90,140,160,\n"
    "2023-01-01,120,185,,\n2024-01-01,110,,,\n",
    "pasted with tabs": "Accident year\t\t12\t24\t36\t48\n2021\t100\t150\t170\t175\n2022\t90\t\t140\t160\n"
    "2023\t120\t185\n2024\t110\n",
    "an export with its averages": "Paid Loss,,,,\nAccident,,,,\nYear,12m,24m,36m,48m\n"
    + PLAIN.partition("\n")[2]
    + "Total,420,475,330,175\n,,,,\nVolume weighted,1.53,1.14,1.03,\n,1.5,1.1,1.0,\nTail,,,,1.01\n",
    "valuations down": "Valued at,2021,2022,2023,2024\n31/12/2021,100,,,\n31/12/2022,150,90,,\n"
    "31/12/2023,170,140,120,\n31/12/2024,175,160,185,110\n",
    "line numbers before the years": "No,Year of loss,12,24,36,48\n1,2021,100,150,170,175\n2,2022,90,140,160,\n"
    "3,2023,120,185,,\n4,2024,110,,,\n",
    "link ratios beside it": "AY,12,24,36,48,,AY,12-24,24-36,36-48\n2021,100,150,170,175,,2021,1.5,1.13,1.03\n"
    "2022,90,140,160,,,2022,1.56,1.14,\n2023,120,185,,,,2023,1.54,,\n2024,110,,,,,2024,,,\n",
    "percentages": "AY,Net premium,12,24,36,48\n2021,200,50%,75%,85%,87.5%\n2022,200,45%,70%,80%,\n"
    "2023,200,60%,92.5%,,\n2024,200,55%,,,\n",
    "long, with prior years": "origin,age,paid\nPrior,12,900\nPrior,24,950\n"
    + "".join(f"{2021 + at},{12 * age},{paid}\n" for at, row in enumerate(TOTALS) for age, paid in enumerate(row, 1)),
}


def triangle(found, measure="paid"):
    rows = {}
    for row in sorted(found.rows, key=lambda row: (row["origin"], row["age"])):
        assert row["age"] == 12 * (len(rows.setdefault(row["origin"], [])) + 1)
        rows[row["origin"]].append(round(row[measure], 6))
    assert not found.unread
    return list(rows.values())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_triangle(read, layout):
    assert triangle(read(LAYOUTS[layout], kind="triangle")) == TOTALS


def test_the_solvency_template_is_incremental_and_has_a_prior_row(read):
    with pytest.raises(Unreadable, match="cumulative = false"):
        read(SOLVENCY, kind="triangle")
    found = read(SOLVENCY, kind="triangle", cumulative=False)
    assert triangle(found) == TOTALS
    assert {row["row_number"]: row["reason"] for row in found.set_aside}[5] == "prior origins"


@pytest.mark.parametrize("content", [SCHEDULE_P, ANNUAL_REPORT])
def test_whatever_holds_numbers_and_is_left_out_is_named(read, content):
    said = " ".join(note.message for note in read(content, kind="triangle").notes)
    names = ["1. Prior", "Closed With Payment"] if content == SCHEDULE_P else ["and prior", "Total", "Current estimate"]
    assert all(name in said for name in names)


@pytest.mark.parametrize("heading", ["4B", "Latter"])
def test_a_last_column_that_cannot_be_placed_stops(read, heading):
    with pytest.raises(Unreadable, match="column 5 is headed"):
        read(PLAIN.replace(",48", f",{heading}"), kind="triangle")


def test_a_forecast_is_not_taken_for_a_valuation(read):
    with pytest.raises(Unreadable, match="column 4 is headed"):
        read("AY,2022,2023,2024 (forecast)\n2022,90,140,160\n2023,,120,185\n", kind="triangle")


@pytest.mark.parametrize("label", ["Current", "2O24", "2024 (est)"])
def test_a_mislabelled_last_origin_is_not_taken_for_a_note(read, label):
    assert [cell["cell"] for cell in read(PLAIN.replace("2024", label), kind="triangle").unread] == [label]


@pytest.mark.parametrize(
    "content",
    [
        "AY,12,24\n2023,5,7\n2024,,\n",
        "AY,2023,2024\n2023,5,7\n2024,XXX,\n",
        "Age,2023,2024\n12,5,\n24,7,\n",
    ],
)
def test_an_empty_origin_stays_in_sight(read, content):
    cells = [(row["origin"], row["age"], row["paid"]) for row in read(content, kind="triangle").rows]
    assert sorted(cells) == [("2023", 12, 5), ("2023", 24, 7), ("2024", 12, None)]


def test_a_real_square_keeps_its_quiet_last_cells(read):
    square = "AY,12,24,36,48\n2011,100,150,170,175\n2012,90,140,160,160\n2013,120,185,199,199\n2014,110,160,181,181\n"
    assert len(read(square, kind="triangle").rows) == 16


def test_dashes_for_history_that_was_never_kept_are_not_zeros(read):
    content = "AY,12,24,36,48\n2021,-,-,170,175\n2022,-,140,160,-\n2023,120,185,-,-\n2024,110,-,-,-\n"
    assert read(content, kind="triangle").column("paid") == [170, 175, 140, 160, 120, 185, 110]


def test_long_rows_that_fill_the_future_are_accounted_for(read):
    cells = (
        f"{2021 + at},{12 * age + 12},{[*row, 0, 0, 0][age]}\n" for at, row in enumerate(TOTALS) for age in range(4)
    )
    found = read("origin,age,paid\n" + "".join(cells), kind="triangle")
    assert triangle(found) == TOTALS
    assert [(file["rows_loaded"], file["rows_set_aside"]) for file in found.files] == [(10, 6)]


def test_a_split_year_ends_when_the_dataset_says(read):
    found = read("UY,12,24\n2022/23,5,7\n2023/24,6,\n", kind="triangle", year_end=3)
    assert [str(day) for day in found.column("valuation")] == ["2023-03-31", "2024-03-31", "2024-03-31"]


def test_segments_are_added_up_into_years_apart(read):
    lines = [f"{line},{origin},10,{cells}" for line in "ab" for origin, cells in
             [("2023H1", "1,2,3"), ("2023H2", "10,20,30"), ("2024H1", "100,200,"), ("2024H2", "1000,,")]]  # fmt: skip
    content = "\n".join(["line,origin,premium,6,12,18", *lines])
    rows = read(content, kind="triangle", segment_by=["line"], origin_grain="year").rows
    cells = [(row["origin"], row["age"], row["paid"], row["premium"]) for row in rows if row["line"] == "b"]
    assert cells == [("2023", 12, 12, 20), ("2023", 24, 33, 20), ("2024", 12, 1200, 20)]


def side_by_side(*, shares_origins=False, titles_in_corners=False):
    left, right = ([line.split(",") for line in text.splitlines()] for text in (PLAIN, INCURRED))
    if titles_in_corners:
        left[0][0], right[0][0] = "Paid", "Incurred"
    rows = [[*one, "", *other[shares_origins:]] for one, other in zip(left, right, strict=True)]
    return rows if titles_in_corners else [["Paid claims", *[""] * 5, "Incurred claims"], *rows]


def as_text(rows):
    return "\n".join(map(",".join, rows))


SEVERAL = {
    "side by side": as_text(side_by_side()),
    "side by side in a workbook": workbook(Motor=side_by_side()),
    "sharing their origins": workbook(Motor=side_by_side(shares_origins=True)),
    "titled in their corners": workbook(Motor=side_by_side(titles_in_corners=True)),
    "one under another": f"Paid\n{PLAIN}Incurred\n{INCURRED}",
}


@pytest.mark.parametrize("arrangement", SEVERAL)
def test_paid_and_incurred_in_one_table(read, arrangement):
    found = read(SEVERAL[arrangement], **BOTH)
    assert triangle(found) == TOTALS
    assert triangle(found, "incurred") == triangle(read(INCURRED, kind="triangle"))


def test_without_measures_the_paid_triangle_is_read_and_the_other_named(read):
    found = read(SEVERAL["side by side"], kind="triangle")
    assert triangle(found) == TOTALS
    assert '"Incurred claims"' in found.notes[0].message


def test_paid_and_incurred_in_separate_files(workspace):
    workspace.deliver("motor_paid.csv", PLAIN)
    workspace.deliver("motor_incurred.csv", INCURRED.replace("215", "tbc"))
    measures = 'measures = { paid = "paid", incurred = "motor_incurred.csv" }'
    workspace.configure(f'[datasets.d]\nkind = "triangle"\npath = "inbox/motor_*.csv"\n{measures}')
    assert "motor_incurred.csv row 4" in workspace.check(expect=3).errors[0]
    workspace.deliver("motor_incurred.csv", INCURRED)
    workspace.check()
    assert workspace.query("SELECT paid, incurred FROM data.d WHERE age = 48") == [{"paid": 175, "incurred": 176}]
