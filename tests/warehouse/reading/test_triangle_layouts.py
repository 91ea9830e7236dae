from datetime import date

import pytest

from warehouse.reading.problems import Unreadable

CELLS = {
    ("2004", 12): 100,
    ("2004", 24): 1150,
    ("2004", 36): 1150,
    ("2005", 12): 0,
    ("2005", 24): 160,
    ("2006", 12): 120,
}


def long(heading, origin=str, place=lambda origin, age: age):
    return f"origin,{heading},paid\n" + "".join(f"{origin(o)},{place(o, a)},{v}\n" for (o, a), v in CELLS.items())


def year(origin, age):
    return int(origin) + age // 12 - 1


LAYOUTS = {
    "ages in months": (long("age"), {}),
    "ages in years": (long("age", place=lambda _, age: age // 12), {}),
    "lags from zero": (long("age", place=lambda _, age: age // 12 - 1), {}),
    "valuation years": (long("valuation", place=year), {}),
    "valuation dates": (long("valuation", "{}-01-01".format, lambda *cell: f"31/12/{year(*cell)}"), {}),
    "origins named by their end": (long("age", "{}-12-31".format), {}),
    "wide": ("AY,12,24,36\n2004,100,1150,1150\n2005,0,160,\n2006,120,,\n", {}),
    "wide and ragged": ("origin,12m,24m,36m\n2004,100,1150,1150\n2005,0,160\n2006,120\n", {}),
    "wide by valuation": ("AY,2004,2005,2006\n2004,100,1150,1150\n2005,,0,160\n2006,,,120\n", {}),
    "wide as printed": (
        'Paid losses ($000)\n,Months of development\nAccident Year,12,24,36\n2004,100,"1,150","1,150"\n'
        "2005,0,160,-\n2006,120,-,-\nTotal,220,1310,1150\n",
        {},
    ),
    "wide from the second column": (",,,,\n,,1,2,3\n,2004,100,1150,1150\n,2005,0,160,\n,2006,120,,\n", {}),
    "wide and incremental": ("AY,12,24,36\n2004,100,1050,0\n2005,0,160,\n2006,120,,\n", {"cumulative": False}),
    "incremental without its zeros": (
        "origin,age,paid\n2004,36,0\n2004,24,1050\n2004,12,100\n2005,24,160\n2006,12,120\n",
        {"cumulative": False, "absent_increments": "zero"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_cells(read, layout):
    content, settings = LAYOUTS[layout]
    rows = read(content, kind="triangle", **settings).rows
    assert {(row["origin"], row["age"]): row["paid"] for row in rows} == CELLS
    assert all(row["valuation"] == date(year(row["origin"], row["age"]), 12, 31) for row in rows)


def test_an_absent_increment_is_unknown_unless_declared_zero(read):
    with pytest.raises(Unreadable, match=r"origin 2005 has no increment before age 24.*absent_increments"):
        read(LAYOUTS["incremental without its zeros"][0], kind="triangle", cumulative=False)


@pytest.mark.parametrize(
    ("origins", "ages", "label", "valuation"),
    [
        (("2006Q1", "2006Q2"), (3, 6), "2006Q1", date(2006, 3, 31)),
        (("Jan-06", "Feb-06"), (1, 2), "2006-01", date(2006, 1, 31)),
        (("200601", "200604"), (3, 6), "2006Q1", date(2006, 3, 31)),
        (("2005-07-01", "2006-07-01"), (12, 24), "2005-07", date(2006, 6, 30)),
    ],
)
def test_origins_of_any_grain(read, origins, ages, label, valuation):
    content = f"origin,{ages[0]},{ages[1]}\n{origins[0]},5,7\n{origins[1]},6,\n"
    first = read(content, kind="triangle", measure="incurred").rows[0]
    assert (first["origin"], first["valuation"], first["incurred"]) == (label, valuation, 5)


def test_a_wide_triangle_with_segments_and_premium(read):
    content = "line,AY,premium,12,24\nmotor,2005,90,5,7\nmotor,2006,95,6,\nhome,2005,40,1,2\n"
    last = read(content, kind="triangle", segment_by=["line"]).rows[-1]
    assert [last[name] for name in ("line", "origin", "age", "premium", "paid")] == ["home", "2005", 24, 40, 2]


@pytest.mark.parametrize("headings", ["l2,24,36,48", ",24,36,48", "12,#REF!,36,48", "12,24,,48"])
def test_a_spoilt_heading_does_not_cost_a_wide_triangle_its_column(read, headings):
    with pytest.raises(Unreadable, match=r"row 1: column \d is headed .* next age is due"):
        read(f"origin,{headings}\n2005,5,7,8,9\n2006,6,7,8,\n", kind="triangle")


def test_a_column_after_a_wide_triangle_is_said_to_be_left_out(read):
    (note,) = read("origin,12,24,Ultimate\n2005,5,7,9\n2006,6,,9\n", kind="triangle").notes
    assert 'Not part of the triangle: "Ultimate".' in note.message


def test_a_sheet_as_actuaries_keep_it(read):
    content = (
        "Motor incurred,,,\nAccident Year,Earned Premium,12,24\n2005,90,5,7\n2006,95,6,\nTotal,185,11,7\n,,,\n"
        "Link ratios,,,\nAccident Year,,12-24,,Note\n2005,,1.4,\n"
    )
    with pytest.raises(Unreadable, match=r"row 7: another table .* last_row = 5"):
        read(content.replace(",Note", ""), kind="triangle")
    found = read(content, kind="triangle", last_row=5)
    assert [(row["origin"], row["incurred"]) for row in found.rows] == [("2005", 5), ("2005", 7), ("2006", 6)]
    assert [row["row_number"] for row in found.set_aside] == [1, 5, 6, 7, 8, 9]
