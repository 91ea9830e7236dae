import numpy as np
import pandas as pd
import pytest

from benchmarks.datasets.schedule_p import early_squares, late_squares
from benchmarks.studies import _fit_paid_incurred
from benchmarks.studies.paid_and_incurred import Variant, outcomes, summary
from keelmark import DataError, Refusal
from keelmark.reserving import (
    Assumptions,
    Book,
    Factors,
    Occurrence,
    Tail,
    Triangle,
    UncertainReserves,
    Valuation,
    Weights,
    backtest,
    paid_incurred,
)
from keelmark.reserving._paid_incurred import blend

# The months in an origin, between ages, up to the valuation, and up to the last age.
SHAPES = {
    "yearly": (12, 12, 96, 96),
    "quarterly": (3, 3, 96, 96),
    "monthly ages": (12, 1, 96, 96),
    "a trapezoid": (12, 12, 144, 72),
    "part run": (12, 3, 90, 90),
}


def book_of(paid, incurred, origin_months, ages, valuation, **exposures):
    """From full squares."""
    origins = pd.period_range("2010", periods=len(paid), freq={12: "Y", 3: "Q"}[origin_months]).astype(str)
    known = origin_months * np.arange(len(paid))[:, None] + ages <= valuation
    squares = {"paid": paid, "incurred": incurred}
    triangles = {
        name: Triangle(np.where(known, cells, np.nan), origins=list(origins), ages=ages)
        for name, cells in squares.items()
    }
    return Book(triangles, exposures=exposures)


def ledger(shape, seed=0, claims=4000):
    """A book of simulated claims, and what those that have occurred will have paid by the last age."""
    origin_months, step, valuation, last = SHAPES[shape]
    random = np.random.default_rng(seed)
    count = -(-valuation // origin_months)
    occurred = random.uniform(0, count * origin_months, claims)
    reported = occurred + random.exponential(4, claims)
    settled = reported + random.gamma(2, 8, claims)
    cost = random.lognormal(0, 1, claims)
    estimate = cost * random.lognormal(-0.3, 0.5, claims)
    rows = np.arange(count)[:, None] == occurred // origin_months
    ages = np.arange(step, last + 1, step)
    dates = (occurred // origin_months * origin_months)[:, None] + ages
    paid = cost[:, None] * (settled[:, None] <= dates)
    held = estimate[:, None] * ((reported[:, None] <= dates) & (settled[:, None] > dates))
    book = book_of(rows @ paid, rows @ (paid + held), origin_months, ages, valuation, premium=1.0)
    return book, paid[occurred < valuation, -1].sum()


@pytest.fixture(scope="module")
def both(sample):
    book = Book.from_frame(sample("mcl"), valuation="development")
    return book.triangles["paid"], book.triangles["incurred"]


def with_cell(triangle, row, column, value):
    values = triangle.values.copy()
    values[row, column] = value
    return triangle.with_values(values)


def test_it_meets_its_targets_on_companies_and_a_decade_that_it_was_not_fitted_to(reference_data, monkeypatch):
    early, late = early_squares(), late_squares()
    sample = _fit_paid_incurred.sample_of([early])
    constants = _fit_paid_incurred.fit(sample, np.isin(sample.companies, early.companies[early.tunes]))
    monkeypatch.setattr(blend, "CONSTANTS", constants)
    ours = summary(outcomes(late, ~late.tunes, Variant())).loc["paid_incurred"]
    assert ours["books"] > 150
    assert ours["over_mack"] <= 0.75
    assert 0.86 <= ours["inside"] <= 0.94
    assert max(ours["score"], ours["money_score"]) < 1


def test_it_finds_the_true_ultimate_of_the_giro_study(auto_bi, published):
    result = Valuation(auto_bi).reserves("paid_incurred")
    # The study's incurred chain ladder is 17,803 too high, and its paid one 188,759.
    assert abs(result.ultimate.sum() - published["true_ultimate"].sum()) < 17_803


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("premium", ["none", "unrelated", "with gaps"])
def test_a_book_with_no_noise_gets_its_exact_ultimates(shape, premium):
    origin_months, step, valuation, last = SHAPES[shape]
    ages = np.arange(step, last + 1, step)
    sizes = 100 * 1.2 ** np.arange(-(-valuation // origin_months))
    paid, incurred = (np.outer(sizes, 1 - np.exp(-ages / months)) for months in (40, 10))
    unrelated = np.random.default_rng(1).uniform(1, 9, len(sizes))
    given = {"none": np.nan, "unrelated": unrelated, "with gaps": np.where(unrelated > 5, unrelated, np.nan)}[premium]
    book = book_of(paid, incurred, origin_months, ages, valuation).triangles
    for measure, square in {"paid": paid, "incurred": incurred}.items():
        result = paid_incurred(book["paid"], book["incurred"], premium=given, measure=measure)
        assert result.ultimate == pytest.approx(square[:, -1])
        assert result.total_std_error == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_on_any_grain_it_is_near_the_truth_and_nearer_than_the_paid_chain_ladder(shape):
    errors = []
    for seed in range(8):
        book, truth = ledger(shape, seed)
        valuation = Valuation(book, Assumptions(occurrence=Occurrence()))
        ours, plain = valuation.reserves("paid_incurred"), valuation.reserves("chain_ladder")
        unpaid = truth - ours.latest.sum()
        errors.append([ours.reserve.sum() / unpaid - 1, plain.reserve.sum() / unpaid - 1])
        assert 0.01 < ours.percentile(unpaid) < 0.99
        assert valuation.cash_flows("paid_incurred").payments.sum() == pytest.approx(ours.reserve.sum())
    ours, plain = np.abs(errors).mean(axis=0)
    assert ours < min(0.1, plain)


def test_a_part_run_origin_leaves_out_what_has_not_occurred():
    book, _ = ledger("part run")
    whole = Valuation(book).reserves("paid_incurred")
    valuation = Valuation(book, Assumptions(occurrence=Occurrence()))
    part = valuation.reserves("paid_incurred")
    assert part.ultimate[-1] + valuation.unexpired("paid_incurred")[-1] == pytest.approx(whole.ultimate[-1])
    assert part.ultimate[-1] == pytest.approx(whole.ultimate[-1] / 2, rel=0.1)
    assert part.total_std_error < whole.total_std_error


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_the_units_of_losses_and_of_premium_do_not_matter(both, unit):
    premium = np.linspace(3000, 9000, 7)
    plain = paid_incurred(*both, Factors(tail=1.02), premium=premium)
    other = paid_incurred(*(each.with_values(unit * each.values) for each in both), Factors(tail=1.02), premium=premium)
    assert other.reserve == pytest.approx(unit * plain.reserve)
    assert other.quantiles([0.05, 0.995]) == pytest.approx(unit * plain.quantiles([0.05, 0.995]))


def test_premium_moves_a_young_origin_and_not_a_finished_one(both):
    level, grown = (paid_incurred(*both, premium=[1, 1, 2, 2, 2, 2, last]) for last in (2, 4))
    assert grown.reserve[-1] > 1.1 * level.reserve[-1]
    assert grown.reserve[0] == level.reserve[0] == 0


def test_the_moments_are_those_of_the_quantiles(both):
    result = paid_incurred(*both)
    levels = (np.arange(200_000) + 0.5) / 200_000
    totals = result.quantiles(levels)
    assert (totals.mean(), totals.std()) == pytest.approx((result.reserve.sum(), result.total_std_error), rel=0.005)
    assert result.percentile(result.quantiles(0.9)) == pytest.approx(0.9)


def test_the_measures_differ_by_the_open_case_reserves_which_a_tail_brings_in(both):
    on_paid, on_incurred = (paid_incurred(*both, measure=measure) for measure in ("paid", "incurred"))
    assert on_incurred.ultimate - on_paid.ultimate == pytest.approx(on_paid.still_open)
    assert on_paid.still_open[0] == 2174 - 2131
    assert "leaves them out" in on_paid.warnings[0]
    with_tail = paid_incurred(*both, Factors(tail=1.1))
    assert with_tail.median + on_paid.latest.sum() == pytest.approx(1.1 * (on_paid.median + on_paid.latest.sum()))
    assert not with_tail.warnings
    assert paid_incurred(*both, Factors(tail=Tail(factor=1.1, std_error=0.2))).scale > 2 * with_tail.scale


def test_an_excluded_cell_no_longer_matters(both):
    choices = Factors(exclude=[(2003, 12), (2003, 24)])
    spoilt = [with_cell(each, 2, 1, 90_000) for each in both]
    assert paid_incurred(*spoilt, choices).reserve == pytest.approx(paid_incurred(*both, choices).reserve)
    assert paid_incurred(*spoilt).reserve.sum() != pytest.approx(paid_incurred(*both).reserve.sum(), rel=0.05)


def test_selected_incurred_factors_are_not_doubted(both):
    paid, incurred = both
    result = paid_incurred(*both, Factors(selected={72: 1.5}), premium=[1, 0, 0, 0, 0, 0, 0], measure="incurred")
    ibnr = result.from_incurred[1] + result.still_open[1] - (incurred.latest[1] - paid.latest[1])
    assert ibnr == pytest.approx(0.5 * incurred.latest[1], rel=0.02)


def test_an_origin_with_nothing_yet_is_reserved_from_its_premium(yearly):
    paid = yearly([[0, 50, 90, 100], [0, 45, 92], [0, 55], [0]])
    incurred = yearly([[0, 95, 101, 100], [0, 90, 99], [0, 104], [0]])
    assert paid_incurred(paid, incurred, premium=[1, 1, 1, 2]).reserve[-1] == pytest.approx(200, rel=0.1)
    assert paid_incurred(paid, incurred, premium=[1, 1, 1, 0]).reserve[-1] == 0


def test_a_line_that_began_late_is_the_same_as_its_own_triangle(both, yearly):
    late = [yearly([[0] * 9, [0] * 8, *(row[~np.isnan(row)] for row in each.values)]) for each in both]
    result = paid_incurred(*late, Factors(tail=1.05), premium=[0, 0, *[1] * 7])
    assert result.reserve[:2].tolist() == [0, 0]
    assert result.median == pytest.approx(paid_incurred(*both, Factors(tail=1.05), premium=1).median)


def test_recent_recoveries_that_wipe_out_small_origins_do_not_inflate_the_newest(yearly):
    paid = yearly([[90, 150, 190, 200, 200], [1, 2, 3, -90], [1, 2, -80], [1, -60], [1]])
    result = paid_incurred(paid, paid.with_values(paid.values + np.array([5, 4, 3, 2, 0])), premium=1)
    assert np.abs(result.ultimate).max() <= 200


def test_salvage_gives_a_negative_reserve(yearly):
    noise = np.random.default_rng(2).normal(1, 0.005, (8, 4))
    square = np.array([100, 120, 105, 100]) * noise
    paid = yearly([row[: 8 - at] for at, row in enumerate(square)])
    result = paid_incurred(paid, paid.with_values(paid.values + np.array([25, 3, 1, 0])))
    assert result.ultimate == pytest.approx(np.full(8, 100), rel=0.03)


@pytest.mark.parametrize("method", ["paid_incurred", "munich"])
def test_thin_books_get_finite_figures_or_a_refusal(method):
    answered = 0
    for seed in range(60):
        book, _ = ledger(list(SHAPES)[seed % len(SHAPES)], seed, claims=10 + seed)
        try:
            result = Valuation(book, Assumptions(occurrence=Occurrence())).reserves(method)
        except Refusal:
            continue
        answered += 1
        assert np.isfinite(result.reserve).all()
        assert np.isfinite(getattr(result, "std_error", 0)).all()
    assert answered >= (40 if method == "paid_incurred" else 5)


@pytest.mark.parametrize("method", ["paid_incurred", "munich"])
def test_what_cannot_be_a_pair_is_refused(both, method):
    paid, incurred = both
    books = {
        "needs incurred": Book({"paid": paid}),
        "no case reserves": Book({"paid": paid, "incurred": paid}),
        "not swapped": Book({"paid": incurred, "incurred": paid}),
        "different ages for origin 2006": Book({"paid": paid, "incurred": with_cell(incurred, 5, 1, np.nan)}),
        "measure is closed_count": Book({"paid": paid, "incurred": incurred, "closed_count": paid}, "closed_count"),
        "On the incurred triangle": Book({"paid": paid, "incurred": with_cell(incurred, 0, 5, -5)}),
    }
    for words, book in books.items():
        with pytest.raises(Refusal, match=words):
            Valuation(book).reserves(method)


def test_triangles_of_different_shapes_are_an_error(both):
    with pytest.raises(DataError, match="differ in their origins"):
        paid_incurred(both[0], both[1].as_of(2005))


def test_a_back_test_stops_where_the_data_does():
    book, _ = ledger("yearly")
    assumptions = Assumptions(weights=[Weights({"incurred_chain_ladder": 1})])
    tests = backtest(book, 2016, methods=["paid_incurred", "selected"], assumptions=assumptions).outcomes
    whole = Valuation(book.as_of(2016)).reserves("paid_incurred")
    assert tests["predicted"].tolist() == pytest.approx(tests["actual"].tolist(), rel=0.2)
    assert (tests["high"] < whole.reserve.sum()).all()
    assert (tests["std_error"] < whole.total_std_error).all()


def selection(book, **methods):
    return Valuation(book, Assumptions(weights=[Weights(methods)]))


@pytest.mark.parametrize("method", ["paid_incurred", "calibrated"])
def test_a_selection_of_one_method_has_its_range(auto_bi, method):
    valuation = selection(auto_bi, **{method: 1})
    levels = [0.05, 0.5, 0.995]
    assert valuation.reserves("selected").quantiles(levels) == pytest.approx(
        valuation.reserves(method).quantiles(levels)
    )


def test_a_selection_far_from_the_fitted_method_has_its_own_mean_and_a_wider_range(auto_bi):
    valuation = selection(auto_bi, chain_ladder=1)
    selected, lender, plain = map(valuation.reserves, ("selected", "paid_incurred", "chain_ladder"))
    totals = selected.quantiles((np.arange(200_000) + 0.5) / 200_000)
    gap = plain.reserve.sum() - lender.reserve.sum()
    assert totals.mean() == pytest.approx(plain.reserve.sum(), rel=1e-3)
    assert totals.std() == pytest.approx(np.hypot(lender.total_std_error, gap), rel=0.005)
    assert selection(auto_bi.triangle, chain_ladder=1).reserves("selected").range_method == "calibrated"


def test_a_selection_stands_without_a_range(yearly):
    valuation = Valuation(yearly([[100]]), Assumptions(factors=Factors(tail=2), weights=[Weights({"chain_ladder": 1})]))
    assert valuation.reserves("selected").reserve.tolist() == pytest.approx([100])
    assert not isinstance(valuation.reserves("selected"), UncertainReserves)
    with pytest.raises(Refusal, match="The selection has no range"):
        valuation.simulate_change("selected", horizon="ultimate", simulations=10, seed=0)
