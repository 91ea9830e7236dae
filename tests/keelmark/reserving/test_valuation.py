"""What goes across the methods: selections, cash flows and display."""

import pytest
from numpy import nan

from keelmark import Refusal, UsageError
from keelmark.reserving import (
    METHODS,
    Assumptions,
    Book,
    Factors,
    Valuation,
    Weights,
    cash_flows,
    chain_ladder,
    mack,
)

PLAIN = [[100, 200, 250], [120, 240], [150]]  # factors 2 and 1.25


def test_a_selection_never_drops_a_refused_method(yearly):
    valuation = Valuation(yearly(PLAIN), Assumptions(weights=[Weights({"chain_ladder": 1, "cape_cod": 1})]))
    with pytest.raises(Refusal, match="cape_cod, which is refused"):
        valuation.reserves("selected")


def test_cash_flows_are_paid_mid_year_and_discounted_at_spot_rates(yearly):
    flows = cash_flows(chain_ladder(yearly(PLAIN)), discount_rate=[0.02, 0.04]).to_frame()
    assert flows["year_end"].astype(str).tolist() == ["2004-12-31", "2005-12-31"]
    assert flows["payment"].tolist() == pytest.approx([60 + 150, 75])
    assert flows["present_value"].tolist() == pytest.approx([210 / 1.02**0.5, 75 / 1.03**1.5])


@pytest.mark.parametrize("measure", ["paid", "incurred"])
def test_every_methods_cash_flows_add_up_to_what_is_unpaid(auto_bi, measure):
    book = Book(auto_bi.triangles, measure, auto_bi.exposures)
    given = Assumptions(factors=Factors(tail=1.03), weights=[Weights({"cape_cod": 1})], simulations=500)
    valuation = Valuation(book, given)
    for method in METHODS:
        unpaid = valuation.reserves(method).ultimate - auto_bi.triangle.latest
        assert valuation.cash_flows(method).payments.sum(axis=1) == pytest.approx(unpaid, abs=1e-6), method


def test_results_show_as_tables_in_a_notebook(auto_bi):
    valuation = Valuation(auto_bi, Assumptions(weights=[Weights({"chain_ladder": 1})], simulations=100))
    assert "1,008,460" in repr(valuation.reserves("mack"))
    for result in map(valuation.reserves, METHODS):
        assert "<td>Total</td>" in result._repr_html_()
        assert "nan" not in repr(result).lower()


def test_draws_for_capital_honour_the_horizon(classic):
    valuation = Valuation(classic("mw2008"), Assumptions())

    def spread(method, horizon):
        draws = valuation.simulate_change(method, horizon=horizon, simulations=50_000, seed=1)
        assert abs(draws.mean()) < 0.02 * draws.std()
        return draws.std()

    assert (spread("mack", "ultimate"), spread("mack", "one_year")) == pytest.approx((108_401, 81_081), rel=0.015)
    for method in ("bootstrap", "calibrated"):
        assert 0.6 < spread(method, "one_year") / spread(method, "ultimate") < 0.92
    assert spread("calibrated", "ultimate") > mack(classic("mw2008")).total_std_error


def test_the_newest_origin_is_the_newest_that_has_begun(yearly):
    book = Book({"paid": yearly([*PLAIN, [nan]])}, exposures={"premium": 500})
    rules = [Weights({"chain_ladder": 1}), Weights({"bornhuetter_ferguson": 1}, newest=1)]
    valuation = Valuation(book, Assumptions(expected=0.5, trend=0.25, weights=rules))
    assert valuation.reserves("selected").reserve == pytest.approx([0, 60, 500 * 0.5 * 0.6, 0])
    assert valuation.as_of(2002).reserves("bornhuetter_ferguson").expected == pytest.approx([0.32, 0.4])


def test_weights_for_an_origin_that_is_not_there_are_not_passed_over(yearly):
    rules = [Weights({"chain_ladder": 1}), Weights({"retrospective": 1}, origins=[2030])]
    assert "weights name 2030" in Valuation(yearly(PLAIN), Assumptions(weights=rules)).reserves("selected").notes[-1]
    with pytest.raises(UsageError, match="newest"):
        Weights({"chain_ladder": 1}, newest=0)


def test_paid_amounts_are_not_set_against_another_kind_of_figure(yearly):
    small = yearly([[5, 6, 6], [5, 6], [5]])
    triangles = {"paid": yearly(PLAIN), "salvage": small, "reported_count": small}
    with pytest.raises(Refusal, match="how salvage stands to the paid"):
        Valuation(Book(triangles, "salvage")).cash_flows("chain_ladder")
    with pytest.raises(Refusal, match="reported_count is not money"):
        Valuation(Book(triangles, "reported_count")).reserves("paid_chain_ladder")
