import chainladder as cl
import numpy as np
import pytest

from keelmark import Refusal
from keelmark.reserving import Book, Factors, Valuation, chain_ladder, munich


@pytest.fixture(scope="module")
def mcl(sample):
    book = Book.from_frame(sample("mcl"), valuation="development")
    return book.triangles["paid"], book.triangles["incurred"]


def test_the_figures_of_quarg_and_mack(mcl):
    result = munich(*mcl, last_sigma=0.1)
    assert (result.paid_ultimate.sum(), result.incurred_ultimate.sum()) == pytest.approx((32_371, 32_688), abs=0.5)
    assert (result.paid_lambda, result.incurred_lambda) == pytest.approx((0.64, 0.44), abs=0.005)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("measure", ["paid", "incurred"])
def test_it_agrees_with_the_peer_by_origin(mcl, measure):
    adjusted = cl.MunichAdjustment(paid_to_incurred=("paid", "incurred")).fit_transform(cl.load_sample("mcl"))
    expected = cl.Chainladder().fit(adjusted).ultimate_[measure].values.ravel()
    book = Book(dict(zip(("paid", "incurred"), mcl, strict=True)), measure)
    assert Valuation(book).reserves("munich").ultimate == pytest.approx(expected)


def test_the_unit_does_not_matter_and_a_tail_multiplies_the_measure(mcl):
    plain = munich(*mcl)
    larger = munich(*(each.with_values(1000 * each.values) for each in mcl), Factors(tail=1.1))
    assert larger.ultimate == pytest.approx(1100 * plain.ultimate)
    assert larger.incurred_ultimate == pytest.approx(1000 * plain.incurred_ultimate)


def test_with_one_ratio_of_paid_to_incurred_it_is_the_chain_ladder(mcl):
    paid, _ = mcl
    incurred = paid.with_values(paid.values * np.linspace(2, 1, 7))
    assert munich(paid, incurred).ultimate == pytest.approx(chain_ladder(paid).ultimate)


def test_selected_factors_are_not_corrected(mcl):
    choices = Factors(selected=dict.fromkeys(range(12, 84, 12), 1.2))
    assert munich(*mcl, choices).ultimate == pytest.approx(mcl[0].latest * 1.2 ** np.arange(7))


def test_a_correction_that_overshoots_zero_is_refused(mcl):
    paid, incurred = mcl
    values = incurred.values.copy()
    values[2, 4] *= 50
    with pytest.raises(Refusal, match=r"2003.* below zero"):
        munich(paid, incurred.with_values(values), last_sigma=100)
