"""What must hold for every method, on the triangles that real books give."""

from collections import Counter

import numpy as np
import pytest

from keelmark import Refusal
from keelmark.reserving import METHODS, Assumptions, Book, Triangle, Valuation, Weights, chain_ladder, mack

PATTERN = np.array([0.3, 0.55, 0.75, 0.87, 0.94, 0.98, 1, 1])
ROWS, COLUMNS = np.indices((8, 8))
FUTURE = ROWS + COLUMNS > 7
GIVEN = Assumptions(weights=[Weights({"chain_ladder": 1, "cape_cod": 1})], simulations=200)

# Each gives the cells that are zero, and those that are unknown.
HOLES = {
    "zeros beside unknown cells": ((ROWS == 2) & (COLUMNS == 0), (ROWS == 3) & (COLUMNS == 1)),
    "an origin with no claims": (ROWS == 3, False),
    "no losses yet": (ROWS == 7, False),
    "unknown early history": (False, ROWS + COLUMNS < 3),
    "a missing diagonal": (False, ROWS + COLUMNS == 3),
    "a missing latest cell": (False, (ROWS == 4) & (COLUMNS == 3)),
}
CASES = [*HOLES, "negative increments", "a late column with no variation", "more ages", "more origins"]


def book_of(case, unit=1.0, noise=0.15):
    random = np.random.default_rng(5)
    moves = np.diff(PATTERN, prepend=0) * np.linspace(1000, 1700, 8)[:, None] * random.lognormal(0, noise, (8, 8))
    if case == "negative increments":
        moves[1, 4], moves[4, 2], moves[:, 6] = -90, -40, -5
    if case == "a late column with no variation":
        moves[:, 5:] = 0
    paid, reported = moves.cumsum(axis=1), np.outer(np.arange(100, 108), np.sqrt(PATTERN)).round()
    zero, unknown = HOLES.get(case, (False, False))
    rows, columns = {"more ages": (5, 8), "more origins": (8, 5)}.get(case, (8, 8))

    def triangle(cells):
        cells = np.where(FUTURE | unknown, np.nan, np.where(zero, 0.0, cells))[:rows, :columns]
        return Triangle(cells, origins=range(2001, 2001 + rows), ages=range(12, 12 * columns + 1, 12))

    cells = {
        "paid": unit * paid,
        "incurred": unit * paid / np.sqrt(PATTERN),
        "reported_count": reported,
        "closed_count": (reported * PATTERN ** random.uniform(0.5, 0.7, (8, 1))).round(),
    }
    premium = unit * np.linspace(2000, 3400, 8)[:rows]
    return Book({name: triangle(values) for name, values in cells.items()}, exposures={"premium": premium})


@pytest.mark.parametrize("case", CASES)
def test_every_method_answers_and_a_change_of_units_only_rescales(case):
    plain, scaled = Valuation(book_of(case), GIVEN), Valuation(book_of(case, unit=1e-7 / 3), GIVEN)
    for method in METHODS:
        one, other = plain.reserves(method), scaled.reserves(method)
        assert np.isfinite(one.reserve).all(), method
        assert other.reserve * 3e7 == pytest.approx(one.reserve, abs=1e-6), method
        if hasattr(one, "std_error"):
            assert one.total_std_error > 0, method
            assert other.std_error * 3e7 == pytest.approx(one.std_error, abs=1e-6), method


@pytest.mark.parametrize("case", ["unknown early history", "a missing diagonal", "a missing latest cell", "more ages"])
def test_unknown_cells_do_not_move_the_answer_where_the_pattern_is_exact(case):
    valuation = Valuation(book_of(case, noise=0), GIVEN)
    for method in set(METHODS) - {"counts_times_severity", "berquist_sherman_settlement", "berquist_sherman_case"}:
        ultimate = valuation.reserves(method).ultimate
        assert ultimate == pytest.approx(np.linspace(1000, 1700, 8)[: len(ultimate)]), method


def test_an_origin_with_no_claims_adds_nothing_to_mack():
    empty = book_of("an origin with no claims").triangle
    without = Triangle(np.delete(empty.values, 3, axis=0), origins=range(2001, 2008), ages=empty.ages)
    assert mack(empty).total_std_error == pytest.approx(mack(without).total_std_error)


def test_a_part_year_diagonal_after_year_ends_is_interpolated():
    def share(age):
        """Accidents fall evenly over the year, and each is paid after an exponential wait with a mean of 18 months."""
        exposed = np.minimum(age, 12)
        return (exposed - 18 * (np.exp((exposed - age) / 18) - np.exp(-age / 18))) / 12

    ages = np.arange(6, 103, 6)
    valued = 12 * np.arange(9)[:, None] + ages
    known = (valued == 102) | ((valued < 102) & (ages % 12 == 0))
    result = chain_ladder(Triangle(np.where(known, 1000 * share(ages), np.nan), origins=range(2001, 2010), ages=ages))
    assert result.ultimate[:-2] == pytest.approx(1000 * share(96), rel=0.003)
    # Year ends say little about the shape of the first two years.
    assert result.ultimate[-2] == pytest.approx(1000, rel=0.05)
    assert result.ultimate[-1] == pytest.approx(1000, rel=0.15)
    assert any("interpolated" in note for note in result.notes)
    assert any("has run 6 of its 12 months" in note for note in result.notes)


def test_real_triangles_get_a_reason_or_a_finite_answer_in_any_unit(schedule_p):
    def answer(triangle, method):
        try:
            result = Valuation(triangle, GIVEN).reserves(method)
        except Refusal:
            return None
        return np.array([result.reserve.sum(), result.total_std_error])

    answered = Counter()
    for square in schedule_p[::5]:
        triangle = square.as_of(1997)
        for method in ("merz_wuthrich", "bootstrap", "calibrated"):
            one, other = answer(triangle, method), answer(triangle.with_values(triangle.values / 1024), method)
            assert (one is None) == (other is None)
            if one is not None:
                answered[method] += 1
                assert np.isfinite(one).all()
                assert other * 1024 == pytest.approx(one)
    all_positive = sum(np.nanmin(square.as_of(1997).values) > 0 for square in schedule_p[::5])
    assert len(answered) == 3
    assert min(answered.values()) > all_positive
