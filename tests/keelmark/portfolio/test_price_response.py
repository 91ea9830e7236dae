from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from keelmark import DataError, Refusal
from keelmark.portfolio import fit_demand, optimise_rates
from keelmark.portfolio._choices import Frontier, total

PRICES = {"accepted": "accepted", "price": "price", "market_price": "market"}
TESTED = {**PRICES, "price_test": "test", "elasticity_by": ["channel"]}
SLOPES = np.array([-3.0, -6.0, -10.0])


def quotes(rows, seed, *, test=0.1, hidden=0.0, loyal=0.0, spread=0.1, ceiling=1.0):
    """`hidden` and `loyal` are how far an unrecorded, and a recorded, trait raise both the price and acceptance."""
    random = np.random.default_rng(seed)
    channel, trait, is_loyal = random.integers(3, size=rows), random.normal(size=rows), random.integers(2, size=rows)
    market, tested = random.lognormal(6, 0.3, rows), test * random.choice([-1, -0.5, 0, 0.5, 1], rows)
    ratio = np.exp(spread * random.normal(size=rows) + 0.05 * hidden * trait + 0.1 * loyal * (is_loyal - 0.5))
    predictor = 0.5 + hidden * trait + 1.5 * loyal * (is_loyal - 0.5) + SLOPES[channel] * np.log(ratio)
    accepted = random.random(rows) < ceiling * expit(predictor + SLOPES[channel] * np.log1p(tested))
    prices = {"price": market * ratio * (1 + tested), "market": market, "cost": 0.7 * market, "test": tested}
    return pd.DataFrame({"channel": channel, "loyal": is_loyal, "accepted": accepted, "predictor": predictor, **prices})


def true_acceptance(offers, change):
    return expit(offers.predictor + SLOPES[offers.channel] * np.log1p(change))


def true_elasticities(offers):
    up, down = (true_acceptance(offers, np.expm1(step)).groupby(offers.channel).sum() for step in (1e-5, -1e-5))
    return np.log(up / down) / 2e-5


def true_profit(offers, change):
    return true_acceptance(offers, change) @ (offers.price / (1 + offers.test) * (1 + change) - offers.cost)


@pytest.fixture(scope="module")
def offers():
    return quotes(30_000, 1)


@pytest.fixture(scope="module")
def demand(offers):
    return fit_demand(offers, **TESTED)


def test_the_fit_matches_statsmodels(offers):
    found = fit_demand(offers, controls=["loyal"], **PRICES).coefficients
    other = offers.loyal != offers.loyal.mode()[0]
    peer = sm.Logit(
        offers.accepted, sm.add_constant(np.column_stack([np.log(offers.price / offers.market), other]))
    ).fit(disp=0)
    np.testing.assert_allclose([found.estimate, found.std_error], [peer.params, peer.bse], atol=1e-5)


def test_a_price_test_recovers_the_elasticities_that_confounding_hides():
    offers = quotes(40_000, 2, hidden=1)
    tested, seen = fit_demand(offers, **TESTED), fit_demand(offers, elasticity_by=["channel"], **PRICES)
    truth = true_elasticities(offers)
    assert (abs(tested.elasticities.elasticity - truth) < 3 * tested.elasticities.std_error).all()
    assert (seen.elasticities.apparent_elasticity - truth > 5 * seen.elasticities.apparent_std_error).all()
    assert seen.elasticities.elasticity.isna().all()
    with pytest.raises(Refusal, match="does not identify a price effect"):
        optimise_rates(seen, "cost")


def test_errors_match_the_spread_over_repeated_books():
    elasticities, gains = [], []
    for seed in range(60):
        offers = quotes(6000, seed, test=0.2)
        demand = fit_demand(offers, **TESTED)
        rates = optimise_rates(demand, "cost", volume_floor=0, min_change=0, max_change=0.05, step=0.05)
        chosen, change = rates.frontier.iloc[1], rates.changes.change.to_numpy()[offers.channel]
        elasticities += list(
            (demand.elasticities.elasticity - true_elasticities(offers)) / demand.elasticities.std_error
        )
        gains.append(
            (chosen.profit_change - true_profit(offers, change) + true_profit(offers, 0))
            / chosen.profit_change_std_error
        )
    for scores in (elasticities, gains):
        assert abs(np.mean(scores)) < 0.4
        assert np.std(scores) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("world", "controls", "reason"),
    [
        ({}, [], None),
        ({"spread": 0, "loyal": 1}, ["loyal"], "offered the same price"),
        ({"spread": 0.02, "hidden": 2}, [], "Dearer offers were accepted more often"),
        ({"spread": 0.05, "loyal": 2}, ["loyal"], "changes sign without the controls"),
    ],
)
def test_an_assumption_identifies_only_what_the_data_does_not_contradict(world, controls, reason):
    offers = quotes(4000, 3, test=0, **world)
    (group,) = fit_demand(offers, controls=controls, assume_unconfounded=True, **PRICES).elasticities.itertuples()
    assert group.identified == (reason is None)
    assert reason is None or (reason in group.reason and np.isnan(group.elasticity))


def test_indifference_to_price_is_not_taken_for_an_effect(offers):
    shuffled = offers.assign(accepted=np.random.default_rng(6).permutation(offers.accepted))
    assert fit_demand(shuffled, **TESTED).elasticities.reason.str.contains("not 3 standard errors below zero").all()


def test_a_group_cannot_borrow_a_price_effect_from_the_others():
    offers = quotes(9000, 7, test=0)
    changes = np.random.default_rng(8).lognormal(0, 0.1, len(offers)) ** (offers.channel > 0)
    options = {"previous_price": "previous", "elasticity_by": ["channel"], "assume_unconfounded": True}
    groups = fit_demand(offers.assign(previous=offers.price / changes), **options, **PRICES).elasticities
    assert list(groups.identified) == [False, True, True]
    assert "offered the same price" in groups.reason[0]


def test_the_rounding_of_one_list_price_does_not_spoil_a_test():
    offers = quotes(9000, 9, spread=0)
    listed = offers.assign(market=100.03, price=(100.03 * (1 + offers.test)).round(2))
    assert fit_demand(listed, **TESTED).elasticities.identified.all()


def test_a_response_to_the_market_alone_is_no_effect_of_our_price(offers):
    random = np.random.default_rng(4)
    follows = random.random(len(offers)) < expit(4 * np.log(offers.market / 400))
    changed = offers.assign(price=random.lognormal(6, 0.1, len(offers)), accepted=follows)
    assert "market's price held fixed" in fit_demand(changed, assume_unconfounded=True, **PRICES).elasticities.reason[0]


def test_a_test_that_was_not_random_identifies_nothing(offers):
    steered = offers[(offers.loyal == 1) | (offers.test <= 0)]
    assert fit_demand(steered, controls=["loyal"], **TESTED).elasticities.reason.str.contains("not random").all()


def test_a_test_given_in_percent_is_an_error(offers):
    with pytest.raises(DataError, match="test is not a fraction"):
        fit_demand(offers.assign(test=100 * offers.test), **TESTED)


def test_a_ceiling_on_conversion_is_recovered():
    found = fit_demand(
        quotes(9000, 5, test=0, spread=0.4, ceiling=0.5), ceiling="fit", elasticity_by=["channel"], **PRICES
    )
    assert found.ceiling == pytest.approx(0.5, abs=3 * found.ceiling_std_error)
    assert found.ceiling_std_error < 0.02
    assert (abs(found.elasticities.slope - SLOPES) < 3 * found.elasticities.slope_std_error).all()


def test_a_control_level_with_one_outcome_moves_no_slope(offers, demand):
    rare = offers.assign(loyal=offers.index.isin(offers.index[offers.accepted][:3]))
    found = fit_demand(rare, controls=["loyal"], **TESTED)
    np.testing.assert_allclose(found.elasticities.slope, demand.elasticities.slope, rtol=0.01)
    assert np.isnan(found.coefficients.estimate.iloc[-1])


def test_the_chosen_rates_earn_nearly_the_most_that_the_truth_allows(offers, demand):
    rates = optimise_rates(demand, "cost", step=0.02)
    current, chosen = rates.frontier.iloc[0], rates.frontier.iloc[1]
    assert chosen.volume >= current.volume
    grid, parts = np.linspace(-0.1, 0.1, 11), [part for _, part in offers.groupby("channel")]
    options = [[(true_acceptance(part, change).sum(), true_profit(part, change)) for change in grid] for part in parts]
    volume, profit = np.array(list(product(*options))).sum(axis=1).T
    best = profit[volume >= true_acceptance(offers, 0).sum()].max() - true_profit(offers, 0)
    assert (
        true_profit(offers, rates.changes.change.to_numpy()[offers.channel]) - true_profit(offers, 0) > 0.9 * best > 0
    )
    assert chosen.profit == pytest.approx(rates.changes.profit_after.sum())
    frontier = rates.frontier[2:]
    assert frontier.volume.is_monotonic_increasing
    assert frontier.profit.is_monotonic_decreasing


@pytest.mark.parametrize("seed", range(25))
def test_the_search_finds_what_trying_everything_finds(seed):
    random = np.random.default_rng(seed)
    volume, profit = random.uniform(1, 2, (4, 6)), random.normal(size=(4, 6))
    profit[:, 1:][random.random((4, 5)) < 0.2] = -np.inf
    floor, choices = random.uniform(5.5, 7.3), [np.array(choice) for choice in product(range(6), repeat=4)]
    best = max((total(profit, choice) for choice in choices if total(volume, choice) >= floor), default=-np.inf)
    found = Frontier.of(volume, profit).best(floor, np.zeros(4, dtype=int))
    assert (-np.inf if found is None else total(profit, found)) == pytest.approx(best)


def test_rates_stay_within_the_bounds_and_the_prices_tested(demand):
    wide = optimise_rates(demand, "cost", volume_floor=0, max_change=0.5).changes
    assert (wide.change[0], wide.limited_by[0]) == (0.1, "price_range")
    narrow = optimise_rates(demand, "cost", volume_floor=0, max_change=0.03).changes
    assert (narrow.change[0], narrow.limited_by[0]) == (0.03, "bound")
    with pytest.raises(Refusal, match=r"The most is 1\.2"):
        optimise_rates(demand, "cost", volume_floor=2)


def test_a_group_that_was_not_tested_keeps_its_rates(offers):
    demand = fit_demand(offers[(offers.channel > 0) | (offers.test == 0)], **TESTED)
    changes = optimise_rates(demand, "cost", by=["channel", "loyal"], volume_floor=0.9).changes
    assert list(changes.limited_by == "not_identified") == [True] * 2 + [False] * 4
    assert not changes.change[:2].any()
    assert changes.change[2:].any()
    with pytest.raises(Refusal, match="Every cell holds offers"):
        optimise_rates(demand, "cost", by=[])
