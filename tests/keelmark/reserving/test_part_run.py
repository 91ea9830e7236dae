"""A valuation within an origin: only the losses that have occurred are reserved."""

import numpy as np
import pytest

from keelmark import UsageError
from keelmark.reserving import METHODS, Assumptions, Book, Occurrence, Triangle, Valuation

NAN = np.nan
GRID = {"origins": range(2021, 2026), "ages": [6, 18, 30, 42, 54]}
PAID = np.array(
    [
        [100, 610, 890, 980, 1000],
        [115, 650, 1000, 1090, NAN],
        [110, 740, 1060, NAN, NAN],
        [140, 770, NAN, NAN, NAN],
        [150, NAN, NAN, NAN, NAN],
    ]
)
INCURRED = PAID * [2.6, 1.4, 1.1, 1.02, 1] + [5, 9, 4, 0, 0] * np.array([[1], [3], [0], [2], [1]])
PREMIUM = np.array([1500, 1600, 1700, 1800, 2000])
SHARES = np.array([1, 1, 1, 1, 0.5])


def latest(cells):
    return np.fliplr(cells).diagonal()


def developed(cells):
    """By origin, as the volume-weighted chain ladder has it."""
    factors = [cells[: 4 - age, age + 1].sum() / cells[: 4 - age, age].sum() for age in range(4)]
    return 1 / np.cumprod([1, *factors[::-1]])


def valuation(measure="paid", occurrence=Occurrence(), **assumptions):  # noqa: B008
    triangles = {"paid": Triangle(PAID, **GRID), "incurred": Triangle(INCURRED, **GRID)}
    book = Book(triangles, exposures={"premium": PREMIUM}, measure=measure)
    return Valuation(book, Assumptions(occurrence=occurrence, expected=0.7, **assumptions))


def test_the_chain_ladder_reserves_the_share_that_has_occurred():
    whole = latest(PAID) / developed(PAID)
    assert valuation().reserves("chain_ladder").reserve == pytest.approx(SHARES * whole - latest(PAID))
    assert valuation().unexpired("chain_ladder") == pytest.approx((1 - SHARES) * whole)
    assert valuation(occurrence=None).reserves("chain_ladder").ultimate == pytest.approx(whole)


def test_bornhuetter_ferguson_is_on_the_earned_premium():
    earned = PREMIUM * SHARES
    assert valuation().reserves("bornhuetter_ferguson").reserve == pytest.approx(
        0.7 * earned * (1 - developed(PAID) / SHARES)
    )
    assert valuation().unexpired("bornhuetter_ferguson") == pytest.approx(0.7 * (PREMIUM - earned))


def test_cape_cod_is_on_the_earned_premium():
    ratio = latest(PAID).sum() / (PREMIUM * developed(PAID)).sum()
    assert valuation().reserves("cape_cod").reserve == pytest.approx(ratio * PREMIUM * (SHARES - developed(PAID)))


@pytest.mark.parametrize("method", [name for name in METHODS if not name.startswith(("berq", "counts", "selected"))])
def test_no_method_keeps_the_unexpired_part_or_changes_older_origins(method):
    part = valuation(simulations=20_000).reserves(method)
    whole = valuation(occurrence=None, simulations=20_000).reserves(method)
    assert part.reserve[:-1] == pytest.approx(whole.reserve[:-1], rel=0.01, abs=0.2)
    assert part.ultimate[-1] == pytest.approx(whole.ultimate[-1] / 2, rel=0.02)
    assert part.ultimate == pytest.approx(latest(PAID) + part.reserve)


@pytest.mark.parametrize("measure", ["paid", "incurred"])
def test_the_position_adds_up_on_either_measure(measure):
    cells = PAID if measure == "paid" else INCURRED
    ultimate = SHARES * latest(cells) / developed(cells)
    position = valuation(measure).position("chain_ladder")
    assert position.case_reserve == pytest.approx(latest(INCURRED) - latest(PAID))
    assert position.ibnr == pytest.approx(ultimate - latest(INCURRED))
    assert position.unpaid == pytest.approx(ultimate - latest(PAID))
    assert position.loss_ratio == pytest.approx(ultimate / (PREMIUM * SHARES))
    assert position.cash_flows.payments.sum(axis=1) == pytest.approx(position.unpaid, abs=1e-9)


def test_one_ultimate_gives_one_position_whichever_measure_is_booked():
    on_paid = valuation("paid").position("incurred_chain_ladder").to_frame()
    on_incurred = valuation("incurred").position("chain_ladder").to_frame()
    assert on_paid.drop(columns="origin").to_numpy() == pytest.approx(on_incurred.drop(columns="origin").to_numpy())


def test_what_the_data_cannot_show_is_unknown():
    position = Valuation(Book({"paid": Triangle(PAID, **GRID)})).position("chain_ladder")
    assert np.isnan(position.ibnr).all()
    assert np.isnan(position.case_reserve).all()


@pytest.mark.parametrize(("origin_months", "policy_months"), [(12, 12), (12, 6), (3, 12), (12, 24)])
def test_the_earned_share_of_an_underwriting_period(origin_months, policy_months):
    inceptions = (np.arange(2000) + 0.5) / 2000 * origin_months
    ages = np.arange(0, 40, 3)
    earned = np.clip((ages[:, None] - inceptions) / policy_months, 0, 1).mean(axis=1)
    occurrence = Occurrence(basis="underwriting", policy_months=policy_months)
    assert occurrence.share_by(ages, origin_months=origin_months) == pytest.approx(earned, abs=1e-6)


def test_a_stated_share_stands_unless_more_has_emerged():
    whole = (latest(PAID) / developed(PAID))[-1]
    stated = valuation(occurrence=Occurrence(shares={2025: 0.3}))
    assert stated.reserves("chain_ladder").ultimate[-1] == pytest.approx(0.3 * whole)
    too_small = valuation(occurrence=Occurrence(shares={2025: 0.01}))
    assert too_small.reserves("chain_ladder").reserve[-1] == pytest.approx(0)
    with pytest.raises(UsageError, match="fraction"):
        Occurrence(shares={2025: 30})


def monthly_book(random, scale, mean_delay=14):
    """Over-dispersed Poisson payments by accident month and delay, for eight years and a half."""
    months = 102
    pattern = np.diff(1 - np.exp(-np.arange(months + 1) / mean_delay))
    means = np.tile(10_000 * pattern, (months, 1))
    payments = random.poisson(means / scale) * scale if scale else means
    booked_in = np.add.outer(np.arange(months), np.arange(months))
    cells = np.full((9, 9), NAN)
    for year in range(9):
        rows = slice(12 * year, 12 * year + 12)
        for step in range(9 - year):
            cells[year, step] = payments[rows][booked_in[rows] < 12 * (year + step) + 6].sum()
    book = Book({"paid": Triangle(cells, origins=range(2017, 2026), ages=range(6, 103, 12))})
    future = [payments[96:][booked_in[96:] == month].sum() for month in range(months, 2 * months)]
    return Valuation(book, Assumptions(occurrence=Occurrence(), simulations=2000)), np.array(future)


def test_the_reserve_and_its_cash_flows_are_those_of_the_months_that_have_run():
    valued, future = monthly_book(None, scale=0)
    flows = valued.cash_flows("chain_ladder").payments[-1]
    assert flows.sum() == pytest.approx(future.sum(), rel=0.002)
    assert flows[:3] == pytest.approx(future[:36].reshape(3, 12).sum(axis=1), rel=0.07)


@pytest.mark.parametrize("method", ["mack", "bootstrap"])
def test_the_standard_error_is_that_of_the_part_that_has_occurred(method):
    random = np.random.default_rng(5)
    misses, errors = [], []
    for _ in range(150):
        valued, future = monthly_book(random, scale=50)
        result = valued.reserves(method)
        misses.append(result.reserve[-1] - future.sum())
        errors.append(result.std_error[-1])
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(np.sqrt(np.mean(np.square(misses))), rel=0.2)
