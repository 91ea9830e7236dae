import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from keelmark import DataError, Refusal
from keelmark.reserving import Book, Triangle


def from_rows(*rows):
    return Triangle.from_frame(pd.DataFrame(rows, columns=["origin", "age", "paid"]), value="paid")


def test_the_grid_comes_from_the_calendar_and_zero_stays_zero():
    triangle = from_rows((1993, 12, 0), (1991, 36, 7), (1991, 12, 5))
    assert (triangle.origins, triangle.ages) == (("1991", "1992", "1993"), (12, 24, 36))
    assert_array_equal(triangle.values, [[5, nan, 7], [nan, nan, nan], [0, nan, nan]])


@pytest.mark.parametrize(
    ("origins", "given_ages", "ages"),
    [
        (("1991Q4", "1992Q1", "1992Q2"), (3, 12), (3, 6, 9, 12)),
        (("1991-12", "1992-01", "1992-02"), (1, 2), (1, 2)),
        (("1991", "1992", "1993"), (9, 33), (9, 21, 33)),
    ],
)
def test_other_grains(origins, given_ages, ages):
    triangle = from_rows((origins[0], given_ages[1], 1), (origins[-1], given_ages[0], 1))
    assert (triangle.origins, triangle.ages) == (origins, ages)


def test_nullable_and_masked_cells_are_unknown():
    frame = pd.DataFrame({"origin": 1991.0, "age": [12.0, 24.0], "paid": pd.array([3, None], dtype="Int64")})
    assert_array_equal(Triangle.from_frame(frame, value="paid").values, [[3, nan]])
    masked = np.ma.masked_equal([[3, 0]], 0)
    assert_array_equal(Triangle(masked, origins=[1991], ages=[12, 24]).values, [[3, nan]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1991, 12, 1), (1991, 12, 1)], "1991 at age 12 appears 2 times"),
        ([(1991, 12, 1), ("1991", 12, 1)], "1991 appears 2 times"),
        ([(1991, 12, 1), ("1992Q1", 12, 1)], "differ in length"),
        ([("1991-13", 12, 1)], "not a period"),
        ([(1991, 12, 1), (None, 12, 1)], "not a period"),
        ([(1991, 12.5, 1)], "whole number of months"),
        ([(1991, 0, 1)], "whole number of months"),
        ([(1991, 12, "n/a")], "numbers"),
        ([(1991, 12, np.inf)], "1991 at age 12 is infinite"),
        ([], "no cells"),
    ],
)
def test_malformed_frames(rows, message):
    with pytest.raises(DataError, match=message):
        from_rows(*rows)


def test_a_missing_column_or_a_wrong_shape():
    with pytest.raises(DataError, match='no column "paid"'):
        Triangle.from_frame(pd.DataFrame({"origin": [1991], "age": [12]}), value="paid")
    with pytest.raises(DataError, match="shape"):
        Triangle([[1, 2]], origins=[1991, 1992], ages=[12, 24])


def test_a_triangle_cannot_be_changed_from_outside():
    values = np.ones((1, 2))
    triangle = Triangle(values, origins=[1991], ages=[12, 24])
    values[0, 0] = 9
    assert triangle.to_frame().loc["1991", 12] == 1
    with pytest.raises(ValueError, match="read-only"):
        triangle.values[0, 0] = 9


def test_valuations_movements_and_wide_frames_give_the_same_triangle():
    dates = ["2020-12-31", "2021-12-31", "2021-12-31"]
    frame = pd.DataFrame({"origin": [2020, 2020, 2021], "valuation": pd.to_datetime(dates), "paid": [5, 2, 6]})
    long = Triangle.from_frame(frame, value="paid", cumulative=False)
    wide = Triangle.from_wide(pd.DataFrame({"12": [5, 6], "24": [7, None]}, index=[2020, 2021]))
    assert (long.origins, long.ages) == (wide.origins, wide.ages) == (("2020", "2021"), (12, 24))
    assert_array_equal(long.values, [[5, 7], [6, nan]])
    assert_array_equal(wide.values, long.values)


def test_a_fiscal_year_is_cut_at_its_own_year_end():
    triangle = Triangle(
        [[1, 2, 3], [4, 5, nan], [6, nan, nan]], origins=["2020-07", "2021-07", "2022-07"], ages=[12, 24, 36]
    )
    assert str(triangle.valuation_dates[-1]) == "2023-06-30"
    assert_array_equal(triangle.as_of("2023-06-29").values, [[1, 2], [4, nan]])
    with pytest.raises(Refusal, match="Nothing in the triangle was known"):
        triangle.as_of(2020)


@pytest.mark.parametrize(
    "columns",
    [
        {"outstanding": [15, 5]},
        {"outstanding": [15, 5], "incurred": [25, 0]},
        {"outstanding": [15, -10], "incurred": [25, 0]},
    ],
)
def test_case_reserves_are_a_balance_among_movements(columns):
    frame = pd.DataFrame({"origin": 2001, "age": [12, 24], "paid": [10, 10], **columns})
    triangles = Book.from_frame(frame, cumulative=False).triangles
    assert_array_equal([triangles["outstanding"].values[0], triangles["incurred"].values[0]], [[15, 5], [25, 25]])
