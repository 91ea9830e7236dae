import numpy as np
import pytest

from keelmark.screening import screen
from keelmark.screening.impact import reserve
from tests.keelmark.screening.test_screening import synthetic


def with_zero(origin, age):
    book = synthetic(6, 12, seed=0)
    book.measures["paid"][origin, age] = 0
    return book


def test_a_total_that_falls_to_zero_and_comes_back_blocks():
    book = with_zero(1, 2)
    (found,) = screen(book)
    assert (found.check, found.severity, found.origin, found.age) == ("wrong_entry", "error", 1, 2)
    as_delivered = reserve(book, "paid")
    book.measures["paid"][1, 2] = np.nan
    assert found.impact == pytest.approx(as_delivered - reserve(book, "paid"))


def test_a_total_that_falls_to_zero_on_the_diagonal_warns():
    (found,) = screen(with_zero(3, 2))
    assert (found.check, found.severity, found.origin, found.age) == ("unusual_entry", "warning", 3, 2)


def test_a_zero_before_the_first_amount_is_no_fall():
    assert not [found for found in screen(with_zero(2, 0)) if found.origin == 2]
