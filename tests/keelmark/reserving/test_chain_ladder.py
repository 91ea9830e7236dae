import numpy as np
import pandas as pd
import pytest
from numpy import nan

from keelmark import Refusal
from keelmark.reserving import Triangle, chain_ladder


@pytest.mark.parametrize(
    ("file", "measure", "column"),
    [
        ("giro_auto_bi", "paid", "paid_all"),
        ("giro_auto_bi", "incurred", "incurred_all"),
        ("giro_errors/1_wrong_accident_year", "paid", "paid_error_1"),
        ("giro_errors/1_wrong_accident_year", "incurred", "incurred_error_1"),
        ("giro_errors/2_late_processing", "paid", "paid_error_2"),
        ("giro_errors/2_late_processing", "incurred", "incurred_error_2"),
        ("giro_errors/3_tenfold_entry", "paid", "paid_error_3"),
    ],
)
def test_ultimates_match_the_giro_study(giro_data, published, file, measure, column):
    triangle = Triangle.from_frame(pd.read_csv(giro_data / f"{file}.csv"), value=measure)
    assert chain_ladder(triangle).ultimate == pytest.approx(published[column].to_numpy(), abs=1)


@pytest.mark.parametrize(
    ("measure", "diagonals", "error"),
    [("paid", 18, 188_759), ("incurred", 18, 17_803), ("paid", 3, 62_011), ("incurred", 3, 16_100)],
)
def test_error_against_the_true_giro_ultimates(giro_data, measure, diagonals, error):
    frame = pd.read_csv(giro_data / "giro_auto_bi.csv")
    recent = frame[frame["origin"] + frame["age"] // 12 > 1992 - diagonals]
    ultimate = chain_ladder(Triangle.from_frame(recent, value=measure)).ultimate
    assert ultimate.sum() - 819_701 == pytest.approx(error, abs=1)


@pytest.mark.parametrize(
    ("rows", "factors", "reserve"),
    [
        pytest.param([[0, 30], [10, 20], [4]], [5], [0, 0, 16], id="true zero"),
        pytest.param([[nan, 30], [10, 20], [4]], [2], [0, 0, 4], id="unknown history"),
        pytest.param([[5, nan, 9], [10, 20, 30], [4]], [2, 1.5], [0, 0, 8], id="hole"),
        pytest.param([[10, 8], [5]], [0.8], [0, -1], id="negative increment"),
        pytest.param([[1, 2, 4, 6], [2, 4]], [2, 2, 1.5], [0, 8], id="more ages than origins"),
        pytest.param([[0, 1, 2], [0, 3]], [nan, 2], [0, 3], id="a factor that nothing needs"),
        pytest.param([[0, 0], [0]], [nan], [0, 0], id="no claims"),
    ],
)
def test_awkward_triangles_worked_by_hand(yearly, rows, factors, reserve):
    result = chain_ladder(yearly(rows))
    assert result.factors == pytest.approx(factors, nan_ok=True)
    assert result.reserve == pytest.approx(reserve)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 2], [nan], [3]], "Nothing is known for origin 2002"),
        ([[1], [2]], "only age 12"),
        ([[nan, 2], [3]], "from age 12 to 24 .* no origin is known at both"),
        ([[0, 0], [3]], "add up to 0 and then 0"),
        ([[0, 5], [0]], "add up to 0 and then 5"),
        ([[4, -1], [3]], "add up to 4 and then -1"),
        ([[0.1, 1], [0.2, 1], [-0.3, 1], [1]], "add up to 0 and then 3"),
    ],
)
def test_refusals_name_their_cause(yearly, rows, cause):
    with pytest.raises(Refusal, match=cause):
        chain_ladder(yearly(rows))


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ([[1, 2, 2], [1, 2], [0]], "zero for origin 2003"),
        ([[1, 2, 2], [1, 2], [-1]], "negative for origin 2003"),
        ([[1, 2, 2], [1], [1]], "diagonal is unknown for origin 2002"),
        ([[1, 2, 3], [1, 2], [1]], "still 1.500, and no tail"),
    ],
)
def test_a_projection_that_could_mislead_says_so(yearly, rows, note):
    (only,) = chain_ladder(yearly(rows)).notes
    assert note in only


def test_the_frame_ends_with_the_total(yearly):
    frame = chain_ladder(yearly([[100, 150], [200]])).to_frame()
    assert list(frame.columns) == ["origin", "latest", "ultimate", "reserve", "std_error"]
    assert frame["origin"].tolist() == ["2001", "2002", None]
    assert frame.iloc[-1, 1:4].tolist() == [350, 450, 100]
    assert np.isnan(frame["std_error"]).all()
