"""Selected factors, exclusions and tails."""

import numpy as np
import pytest
from numpy import nan

from keelmark import Refusal
from keelmark.reserving import (
    Factors,
    Tail,
    Triangle,
    chain_ladder,
)

PLAIN = [[100, 200, 250], [120, 240], [150]]  # factors 2 and 1.25


def test_selected_factors_and_a_constant_tail(yearly):
    result = chain_ladder(yearly(PLAIN), Factors(selected={12: 3}, tail=1.1))
    assert result.ultimate == pytest.approx([275, 330, 618.75])
    assert result.pattern()["to_ultimate"].tolist() == pytest.approx([4.125, 1.375, 1.1])


def test_choices_that_name_nothing_are_not_passed_over(yearly):
    assert (
        "no link ratio to exclude for origin 1999"
        in chain_ladder(yearly(PLAIN), Factors(exclude=[(1999, 12)])).notes[0]
    )
    with pytest.raises(Refusal, match="at age 18"):
        chain_ladder(yearly(PLAIN), Factors(selected={18: 2}))
    with pytest.raises(Refusal, match="every ratio is excluded"):
        chain_ladder(yearly(PLAIN), Factors(exclude=[(2001, 24)]))


def test_a_tail_curve_leaves_out_ratios_at_or_below_one(yearly):
    result = chain_ladder(
        yearly([np.cumprod([100, 1.4, 1.2, 0.99, 1.05, 1.0])]), Factors(tail=Tail(curve="exponential"))
    )
    assert result.tail == pytest.approx(np.prod(1 + 0.0125 * 0.5 ** np.arange(100)))
    assert "leaves out 2 factors at or below 1" in result.notes[0]


@pytest.mark.parametrize(
    ("ratios", "curve", "cause"),
    [
        ([1.5, 1, 0.9], "exponential", "needs two factors above 1"),
        ([1.1, 1.2, 1.3], "exponential", "do not fall with age"),
        ([1.3, 1.25, 1.22], "inverse_power", "too slowly"),
    ],
)
def test_a_tail_with_no_end_is_refused(yearly, ratios, curve, cause):
    with pytest.raises(Refusal, match=cause):
        chain_ladder(yearly([np.cumprod([100, *ratios])]), Factors(tail=Tail(curve=curve)))


def test_a_year_is_not_taken_for_its_first_quarter():
    triangle = Triangle([[1, 2], [1, 3], [1, nan]], origins=["2001Q1", "2001Q2", "2001Q3"], ages=[3, 6])
    assert chain_ladder(triangle, Factors(exclude=[("2001Q1", None)])).factors.tolist() == [3]
    with pytest.raises(Refusal, match="2001 is not one of the triangle's periods"):
        chain_ladder(triangle, Factors(exclude=[(2001, None)]))
