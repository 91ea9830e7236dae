"""Whole markets: against plain arithmetic, against repeated samples, and against known truth."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import keelmark as km
from benchmarks.datasets.markets import TOWER, Design, draw, figures
from keelmark.layers import Development, Layer, Market, compare_severities, price_layers

SIZES = np.array([40.0, 25, 10, 5, 1])
COUNTS = np.array([150, 190, 25, 30, 0])


def frames(counts=COUNTS, sizes=SIZES, scales=1.0, xi=0.3, seed=1):
    """Five years, each with a fifth of the exposure, and losses above 1."""
    random, clients = np.random.default_rng(seed), np.repeat(np.arange(len(counts)), counts)
    scale = np.broadcast_to(scales, len(counts))[clients]
    amounts = stats.genpareto.rvs(xi, 1, scale, random_state=random)
    losses = pd.DataFrame({"client": clients, "period": random.integers(5, size=len(clients)), "amount": amounts})
    cells = [(client, period, size / 5) for client, size in enumerate(sizes) for period in range(5)]
    return losses, pd.DataFrame(cells, columns=["client", "period", "exposure"])


@pytest.fixture(scope="module")
def market():
    return Market(*frames(), threshold=1)


def survival(pricing, role, client=None):
    fits = pricing.severities
    (fit,) = fits[(fits["role"] == role) & ((fits["client"] == client) | (client is None))].itertuples()
    return stats.genpareto(fit.xi, fit.threshold, fit.sigma).sf


def costs(curve, tower=TOWER):
    return np.array([integrate.quad(curve, layer.excess, layer.excess + layer.limit)[0] for layer in tower])


def frequency_terms(own_errors):
    """Section 4.1 by hand, as columns."""
    l_c, l_m = COUNTS / SIZES, COUNTS.sum() / SIZES.sum()
    counted = np.where(own_errors & (COUNTS > 0), COUNTS, l_m * SIZES)
    s_c, s_m = np.sqrt(counted) / SIZES, math.sqrt(COUNTS.sum()) / SIZES.sum()
    c = np.sqrt(counted / COUNTS.sum()) * s_m * s_c
    spread = SIZES @ ((l_c - l_m) ** 2 - (s_c**2 + s_m**2 - 2 * c)) * SIZES.sum() / (SIZES.sum() ** 2 - SIZES @ SIZES)
    return l_c[:, None], l_m, s_c[:, None], s_m, c[:, None], math.sqrt(spread)


def test_formula_4_2_gives_one_factor_for_every_layer(market):
    pricing = price_layers(market, TOWER, model="single_severity", tail_uncertainty=False)
    l_c, l_m, s_c, s_m, c, s_h = frequency_terms(own_errors=False)
    z = (s_h**2 + s_m**2 - c) / (s_h**2 + s_m**2 + s_c**2 - 2 * c)
    factor, rate, correlation = figures(pricing, "credibility", "rate", "correlation")
    assert factor == pytest.approx(np.tile(z, 4))
    assert rate == pytest.approx((z * l_c + (1 - z) * l_m) * costs(survival(pricing, "market")))
    assert correlation[:, 0] == pytest.approx(np.sqrt(SIZES / SIZES.sum()))
    assert pricing.clients["frequency"].to_numpy() == pytest.approx((z * l_c + (1 - z) * l_m).ravel())


def test_formula_4_5_as_corrected_and_a_factor_outside_its_range(market):
    tower = [*TOWER, Layer(excess=60, limit=40)]
    pricing = price_layers(market, tower, model="single_severity", client_errors="own")
    l_c, l_m, s_c, s_m, c, s_h = frequency_terms(own_errors=True)
    k = pricing.layers["severity_variation"].to_numpy() ** 2
    z = (s_h**2 + s_m**2 - c + k * (l_m**2 - l_m * l_c + s_m**2 - c)) / (
        s_h**2 + s_m**2 + s_c**2 - 2 * c + k * ((l_m - l_c) ** 2 + s_m**2 + s_c**2 - 2 * c)
    )
    unbounded, factor = figures(pricing, "unbounded_credibility", "credibility")
    assert unbounded == pytest.approx(z)
    assert z.min() < 0 < 1 < z.max()
    assert factor == pytest.approx(z.clip(0, 1))


def test_by_default_formula_4_5_is_averaged_over_the_clients(market):
    pricing = price_layers(market, TOWER, model="single_severity")
    _, _, s_c, s_m, c, s_h = frequency_terms(own_errors=False)
    k = pricing.layers["severity_variation"].to_numpy() ** 2
    z = (s_h**2 + s_m**2 - c + k * (s_m**2 - c)) / ((1 + k) * (s_h**2 + s_m**2 + s_c**2 - 2 * c))
    assert figures(pricing, "credibility")[0] == pytest.approx(z)


def test_the_severitys_variation_is_that_of_draws_from_formula_5_2(market):
    pricing = price_layers(market, [*TOWER, Layer(excess=5)], model="single_severity")
    (fit,) = pricing.severities.itertuples()
    peer = stats.genpareto.fit(frames()[0]["amount"], floc=1)
    assert (fit.xi, fit.sigma) == pytest.approx((peer[0], peer[2]), rel=1e-3)

    def cost(xi, sigma, bottom, top):
        return sigma / (1 - xi) * np.subtract(*((1 + xi / sigma * (x - 1)) ** (1 - 1 / xi) for x in (bottom, top)))

    covariance = (1 + fit.xi) / fit.losses * np.array([[1 + fit.xi, -1], [-1, 2]])
    errors = np.random.default_rng(1).multivariate_normal([0, 0], covariance, 100_000).T
    expected = []
    for layer, step in [*((layer, 1) for layer in TOWER), (Layer(excess=5), 1e-3)]:
        ends = layer.excess, layer.excess + layer.limit
        drawn = cost(np.maximum(fit.xi + step * errors[0], 0.01), fit.sigma * np.exp(step * errors[1]), *ends)
        expected.append(drawn.std() / step / cost(fit.xi, fit.sigma, *ends))
    assert pricing.layers["severity_variation"].to_numpy() == pytest.approx(expected, rel=0.02)


def test_the_general_model_and_formulas_4_6_and_4_7(market):
    general, hybrid = price_layers(market, TOWER, model="general"), price_layers(market, TOWER, market_severity_from=3)
    own, tail = survival(general, "client", 1), survival(hybrid, "tail")
    assert figures(general, "client_rate")[0][1] == pytest.approx(190 / 25 * costs(own))
    assert figures(hybrid, "client_rate")[0][1] == pytest.approx(190 / 25 * costs(lambda x: own(min(x, 3)) * tail(x)))
    assert (general.model, hybrid.model, price_layers(market, TOWER).model) == ("general", "hybrid", "single_severity")
    assert np.diff(figures(general, "credibility")[0][3]).max() < 0


def test_a_client_too_small_for_its_own_severity_carries_the_spread_of_the_others():
    """All have one frequency. The large clients' scales differ, so the small one's may differ as much."""
    scales = np.array([0.5, 0.7, 1, 1.4, 2, 1])
    market = Market(*frames([400] * 5 + [4], [100] * 5 + [1], scales), threshold=1)
    pricing = price_layers(market, TOWER[:2], model="general")
    truths = [4 * costs(stats.genpareto(0.3, 1, scale).sf, TOWER[:2]) for scale in scales[:5]]
    assert figures(pricing, "rate_std_error")[0][5] == pytest.approx(np.std(truths, axis=0, ddof=1), rel=0.25)


@pytest.mark.parametrize("options", [{"model": "general"}, {"market_severity_from": 3}])
def test_standard_deviations_and_correlation_are_those_of_repeated_samples(options, repeated):
    found = [price_layers(market, TOWER[:3], test_levels=[1e3], heterogeneity=0, **options) for market in repeated]
    columns = ("client_rate", "market_rate", "client_std_error", "s_c", "market_std_error", "correlation")
    own, pooled, own_error, s_c, s_m, rho = np.array([figures(each, *columns) for each in found])[:, :, 0].swapaxes(
        0, 1
    )
    for error, estimates in ((own_error, own), (s_c, own), (s_m, pooled)):
        assert error.mean(axis=0) == pytest.approx(estimates.std(axis=0), rel=0.25)
    assert rho.mean(axis=0) == pytest.approx(np.diag(np.corrcoef(own.T, pooled.T), 3), abs=0.2)
    assert own.mean(axis=0) == pytest.approx(200 * costs(stats.genpareto(0.3, 1).sf, TOWER[:3]), rel=0.08)


@pytest.fixture(scope="module")
def repeated():
    """Two like clients, whose thresholds fell over the years."""
    markets = []
    for seed in range(60):
        losses, cells = frames(np.random.default_rng([7, seed]).poisson([200, 300]), [1, 1.5], seed=seed)
        markets.append(Market(losses, cells.assign(threshold=2 - 0.25 * cells["period"]), threshold=1))
    return markets


@pytest.mark.parametrize(
    ("design", "model"), [(Design(clients=12), "hybrid"), (Design(clients=12, scale_spread=0.4), "general")]
)
def test_credibility_beats_either_estimate_alone_on_markets_with_known_truth(design, model):
    errors = 0
    for seed in range(12):
        market, truth = draw(design, seed)
        pricing = price_layers(market, TOWER[:3], model=model)
        errors += ((np.array(figures(pricing, "rate", "client_rate", "market_rate")) - truth[:, :3]) ** 2).mean(axis=1)
    assert (errors[0] < errors[1:].min(axis=0)).all()


def test_revaluation_thresholds_and_development_reach_the_frequency():
    losses, cells = frames()
    factors, shares = 1.1 ** np.arange(4, -1, -1), np.array([1, 1, 1, 0.8, 0.5])
    cells = cells.assign(price_factor=factors[cells["period"]], age=60 - 12 * cells["period"])
    cells["threshold"] = np.where(cells["client"] == 1, 1.5, 0.0)
    pattern = Development.stated([12, 24, 36], [0.5, 0.8, 1], [0.1, 0.05, 0])
    pricing = price_layers(Market(losses, cells, threshold=1, development=pattern), TOWER, model="single_severity")
    client = pricing.clients.iloc[1]
    seen = ((losses["client"] == 1) & (losses["amount"] > 1.5)).sum()
    exposure = 5 * shares @ survival(pricing, "market")(1.5 * factors)
    assert (client["losses"], client["client_frequency"]) == (seen, pytest.approx(seen / exposure))
    # The first client has no threshold: its error is that of its count and of development alone.
    developing = (0.15 / shares.sum()) ** 2
    first = pricing.clients.iloc[0]
    assert first["client_std_error"] / first["client_frequency"] == pytest.approx(
        math.sqrt(1 / 150 + developing + developing / 150)
    )


def test_a_client_with_no_losses_pays_less_but_not_nothing_and_a_new_one_pays_the_market():
    pricing = price_layers(Market(*frames([*COUNTS, 0], [*SIZES, 0]), threshold=1), TOWER, model="general")
    own, rate, pooled, factor = figures(pricing, "client_rate", "rate", "market_rate", "credibility")
    assert not own[4].any()
    assert ((rate[4] > 0) & (rate[4] < pooled[4])).all()
    assert np.isnan(own[5]).all()
    assert (rate[5].tolist(), factor[5].any()) == (pooled[5].tolist(), False)
    assert pricing.clients["severity"].tolist()[3:] == ["own", "market: no losses", "market: no past exposure"]


def test_a_market_of_two_and_of_one():
    apart, alike = (price_layers(Market(*frames(n, [1, 1]), threshold=1), TOWER[:1]) for n in ([40, 120], [80, 81]))
    assert (apart.premiums["credibility"] > 0.9).all()
    assert alike.premiums["rate"].to_numpy() == pytest.approx(alike.premiums["market_rate"])
    with pytest.raises(km.Refusal, match="two clients"):
        Market(*frames([50], [1]), threshold=1)


def test_the_test_leaves_the_client_out_and_the_hybrid_starts_where_it_passes():
    losses, cells = frames([400, 400, 400, 300], [1, 1, 1, 1])
    low = (losses["client"] == 0) & (losses["amount"] < 2)
    losses.loc[low, "amount"] = 1 + (losses["amount"][low] - 1) ** 4
    market = Market(losses, cells.assign(threshold=np.where(cells["client"] == 3, 1.5, 0)), threshold=1)
    first, second = compare_severities(market, [1, 2])
    peer = stats.ks_2samp(losses["amount"][losses["client"] == 1], losses["amount"][losses["client"].isin([0, 2])])
    assert first.clients["distance"][1] == pytest.approx(peer.statistic)
    assert first.clients["p_value"][1] == pytest.approx(peer.pvalue, abs=0.005)
    assert (first.tested, first.rejected, second.tested, second.rejected) == (3, True, 4, False)
    assert price_layers(market, TOWER).market_severity_from == 2
    assert price_layers(market, TOWER, test_levels=[1]).model == "general"


def test_layers_are_marked_against_the_horizon(market):
    horizon = price_layers(market, TOWER).horizon
    tower = [Layer(excess=share * horizon, limit=horizon / 4) for share in (0.5, 0.9, 1.01)]
    layers = price_layers(market, tower).layers
    assert layers["beyond_horizon"].tolist() == [False, False, True]
    assert layers["crosses_horizon"].tolist() == [False, True, False]


def test_burning_costs_go_to_buhlmann_straub(market):
    losses, cells = frames()
    paid = losses.assign(paid=(losses["amount"] - 2).clip(0, 3)).groupby(["client", "period"])["paid"].sum()
    totals = paid.unstack().reindex(range(5)).fillna(0)
    expected = km.layers.buhlmann_straub(totals, cells["exposure"].to_numpy().reshape(5, 5))
    assert figures(price_layers(market, TOWER), "buhlmann_straub_rate")[0][:, 1] == pytest.approx(expected.premiums)


def test_units_and_row_order_change_nothing(market):
    losses, cells = (frame.sample(frac=1, random_state=1) for frame in frames())
    scaled = Market(losses.eval("amount = amount * 730"), cells.eval("exposure = exposure * 9"), threshold=730)
    tower = [Layer(excess=730 * layer.excess, limit=730 * layer.limit) for layer in TOWER]
    plain, other = (
        price_layers(market, TOWER, market_severity_from=2),
        price_layers(scaled, tower, market_severity_from=1460),
    )
    columns = ("rate", "rate_std_error", "s_c")
    assert np.array(figures(other, *columns)) == pytest.approx(np.array(figures(plain, *columns)) * 730 / 9, rel=1e-4)
    assert other.horizon == pytest.approx(730 * plain.horizon, rel=1e-4)


@pytest.mark.parametrize(
    ("xi", "model", "layer", "reason"),
    [
        (0.3, "general", Layer(excess=2), "no finite variance"),
        (1.4, "single_severity", Layer(excess=2), "infinite"),
        (-0.3, "single_severity", Layer(excess=9, limit=1), "ends at"),
    ],
)
def test_a_layer_that_cannot_be_priced_is_refused_alone(xi, model, layer, reason):
    pricing = price_layers(Market(*frames(xi=xi), threshold=1), [TOWER[0], layer], model=model)
    assert pricing.layers["layer"].tolist() == ["1 xs 1"]
    assert reason in pricing.refusals[layer.name]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda losses, cells: (losses, cells[1:]), "no exposure for client 0, period 0"),
        (lambda losses, cells: (losses, pd.concat([cells, cells[:1]])), "two rows"),
        (lambda losses, cells: (losses.assign(amount=math.nan), cells), "unknown value"),
        (lambda losses, cells: (losses, cells.assign(threshold=-1)), "zero or more"),
        (lambda losses, cells: (losses.drop(columns="period"), cells), 'column "period"'),
        (lambda losses, cells: (losses[:4], cells), "too few losses"),
        (lambda losses, cells: (losses[:0], cells), "there are none"),
    ],
)
def test_bad_frames_are_named(spoil, message):
    with pytest.raises(km.KeelmarkError, match=message):
        price_layers(Market(*spoil(*frames()), threshold=1), TOWER)
