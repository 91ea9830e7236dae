import gc
import math
import weakref

import numpy as np
import pytest
from scipy import stats

from keelmark import Refusal, UsageError
from keelmark.capital import METHODS, Copula, ScenarioTable, aggregate, mean, value_at_risk


def three_risks(seed, size):
    random = np.random.default_rng(seed)
    rare = random.exponential(10, size) * (random.random(size) < 0.1)
    return {"a": random.normal(0, 3, size), "b": random.lognormal(0, 0.8, size), "c": rare}


@pytest.mark.parametrize("freedom", [None, 4])
def test_elliptical_risks_have_a_closed_form(freedom):
    """Normal or t margins under their own copula give a total of the same kind, and Euler's shares."""
    margin, scales = stats.t(freedom) if freedom else stats.norm(), np.array([1.0, 2.0, 3.0])
    matrix = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
    losses = dict(zip("abc", scales[:, None] * margin.rvs((3, 200_000), random_state=1), strict=True))
    result = aggregate(losses, 0.99, copula=Copula("abc", matrix, freedom))
    parts, var = scales * (matrix @ scales), result.total["var"]
    assert var.value == pytest.approx(math.sqrt(parts.sum()) * margin.ppf(0.99), abs=4 * var.std_error)
    assert result.benefit["var"].value == pytest.approx(result.undiversified["var"].value - var.value)
    for method in ("co_tvar", "co_var"):
        shared = result.allocations[method]
        assert (np.abs(shared.share - parts / parts.sum()) < 4 * shared.share_std_error).all()
    assert result.alone["b"]["var"].value == value_at_risk(losses["b"], 0.99).value


@pytest.mark.parametrize("freedom", [None, 3])
def test_uncorrelated_extremes_coincide_only_under_the_t_copula(freedom):
    size, ranks = 200_000, np.arange(200_000)
    joined = Copula("ab", 0, freedom).join({"a": ranks, "b": ranks})
    exact = 0.02**2
    if freedom:  # given their shared chi-square, the two are independent
        edge = stats.t.isf(0.02, freedom)
        exact = stats.chi2(freedom).expect(lambda w: stats.norm.sf(edge * math.sqrt(w / freedom)) ** 2)
    both = np.count_nonzero(np.minimum(joined["a"], joined["b"]) >= 0.98 * size)
    assert both == pytest.approx(size * exact, abs=4 * math.sqrt(size * exact))


def test_a_copula_joins_fewer_simulations_than_it_has_batches():
    result = aggregate({"a": np.arange(30), "b": np.arange(30)}, 0.5, copula=Copula("ab", 1))
    assert result.total["var"].value == 28


def test_errors_allow_for_shared_parameters_under_a_copula():
    def total(seed):
        random = np.random.default_rng(seed)
        losses = {risk: np.resize(random.normal(0, 1, 100), 3000) + random.normal(0, 1, 3000) for risk in "ab"}
        result = aggregate(losses, 0.9, copula=Copula("ab", 0.4), batches=100, methods=(), seed=seed)
        return [(each.value, each.std_error) for each in result.total.values()]

    values, errors = np.array([total(seed) for seed in range(120)]).T
    assert np.sqrt((errors**2).mean(axis=1)) == pytest.approx(values.std(axis=1), rel=0.2)


def test_sorted_losses_have_the_errors_of_any_others():
    """A copula moves no loss in or out, so the error of the total's mean is that of independent samples."""
    losses = np.sort(np.random.default_rng(0).exponential(size=(2, 20_000)))
    result = aggregate(dict(zip("ab", losses, strict=True)), 0.99, copula=Copula("ab", 0.3), methods=())
    assert result.total["mean"].std_error == pytest.approx(math.sqrt(2 / 20_000), rel=0.3)


def test_the_order_of_a_groups_tied_rows_carries_no_dependence():
    wind = np.repeat([0.0, 1.0], 5000)
    joined = Copula([["wind", "quake"], "c"], 0.9).join({"wind": wind, "quake": 1 - wind, "c": np.arange(10_000)})
    assert abs(np.corrcoef(joined["wind"], joined["c"])[0, 1]) < 0.04


def test_overwriting_spares_an_array_that_is_shared_or_read_only():
    shared, locked = np.random.default_rng(0).exponential(size=(2, 5000))
    locked.flags.writeable = False
    losses, copula = {"a": shared, "b": shared, "c": locked}, Copula("abc", 0)
    expected = aggregate(losses, 0.99, copula=copula, methods=()).total
    assert aggregate(losses, 0.99, copula=copula, methods=(), overwrite=True).total == expected


def test_batches_with_no_useful_divisor_still_give_a_steady_error():
    """106 is twice 53, and two sections would show next to nothing of the spread."""
    for seed in range(5):
        losses = dict(zip("ab", np.random.default_rng(seed).normal(size=(2, 5300)), strict=True))
        result = aggregate(losses, 0.9, copula=Copula("ab", 0.4), batches=106, methods=())
        assert result.total["mean"].std_error == pytest.approx(math.sqrt(2 / 5300), rel=0.25)


def test_every_pair_of_many_risks_has_its_own_correlation():
    places = np.arange(12)
    matrix, names = 0.8 ** np.abs(places[:, None] - places), list(map(str, places))
    joined = Copula(names, matrix).join(dict.fromkeys(names, stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)))
    assert np.corrcoef(list(joined.values())) == pytest.approx(matrix, abs=0.03)


def test_a_correlation_of_one_gives_no_benefit():
    result = aggregate(three_risks(0, 5000), 0.99, copula=Copula("abc", 1))
    assert [benefit.value for benefit in result.benefit.values()] == pytest.approx([0] * 5, abs=1e-9)


def test_joining_keeps_each_risk_and_the_rows_of_a_group():
    losses = three_risks(0, 20_001)
    joined = Copula([["a", "b"], "c"], 0.5).join(losses | {"c": losses["a"][::-1]})
    assert sorted(zip(joined["a"], joined["b"], strict=True)) == sorted(zip(losses["a"], losses["b"], strict=True))
    assert np.array_equal(losses["a"], three_risks(0, 20_001)["a"])
    assert stats.kendalltau(joined["a"] + joined["b"], joined["c"]).statistic == pytest.approx(1 / 3, abs=0.015)


@pytest.mark.parametrize("copula", [None, Copula("abc", 0.5, 3)], ids=["independent", "t"])
def test_every_stated_error_matches_the_spread_over_seeds(copula):
    def figures(seed):
        result = aggregate(three_risks(seed, 10_000), 0.97, copula=copula, seed=seed)
        estimates = [*result.total.values(), result.benefit["var"], result.benefit["tvar"], result.solvency_ratio(50)]
        yield from ((each.value, each.std_error) for each in estimates)
        for shared in result.allocations.values():
            columns = shared.figures | vars(shared.premium(0.1))
            for name in ("capital", "share", "net_share", "premium", "risk_load"):
                yield from zip(columns[name], columns[f"{name}_std_error"], strict=True)

    values, errors = np.array([list(figures(seed)) for seed in range(120)]).T
    ratios = np.sqrt((errors**2).mean(axis=1)) / values.std(axis=1)
    assert len(ratios) == 8 + 15 * len(METHODS)
    assert ratios == pytest.approx(1, abs=0.25)
    assert ratios.mean() == pytest.approx(1, abs=0.08)


def test_the_error_of_a_long_table_does_not_depend_on_its_order():
    losses = np.random.default_rng(0).exponential(size=600_000)
    for ordered in (losses, np.sort(losses)):
        assert mean(ordered).std_error == pytest.approx(stats.sem(losses), rel=0.01)


def test_allocations_add_up_and_rescale_with_the_unit():
    losses = three_risks(0, 140_000)
    result, thousands = (aggregate({r: x * unit for r, x in losses.items()}, 0.995) for unit in (1, 1e-3))
    assert list(result.allocations) == list(METHODS)
    for method, shared in result.allocations.items():
        assert shared.capital.sum() == pytest.approx(result.total[shared.measure].value, rel=1e-12)
        assert shared.net_capital.sum() == pytest.approx(result.total[f"{shared.measure}_net_of_mean"].value)
        assert thousands.allocations[method].share == pytest.approx(shared.share)
    assert result.solvency_ratio(60).value == pytest.approx(60 / np.sort(sum(losses.values()))[-701])


def test_an_infinite_mean_leaves_only_what_needs_none():
    result = aggregate(three_risks(0, 5000), 0.99, exact_means={"c": math.inf})
    assert (list(result.total), list(result.alone["c"]), len(result.alone["a"])) == (["var"], ["var"], 5)
    assert list(result.allocations) == ["percentile_layer", "co_var", "stand_alone"]
    assert "mean of c is infinite" in result.refusals["co_tvar"]
    assert np.isnan(result.allocations["co_var"].net_capital).tolist() == [False, False, True]
    with pytest.raises(Refusal, match="no ratio"):
        result.solvency_ratio(1, "tvar")


def test_an_exact_mean_restores_a_heavy_risks_share_of_the_tail():
    """A risk and a constant, so that the tail is the Pareto's own."""
    peer, size = stats.pareto(1.2), 100_000
    losses = {"heavy": peer.rvs(size, random_state=2), "fixed": np.full(size, 100.0)}
    result, tvar = aggregate(losses, 0.99, exact_means={"heavy": 6}), 6 * peer.isf(0.01)
    assert result.tail_is_corrected
    assert result.total["tvar"].value == pytest.approx(100 + tvar, rel=0.02)
    assert result.allocations["co_tvar"].share[0] == pytest.approx(tvar / (100 + tvar), abs=0.005)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ([[1, 0], [0, 1]], "4 rows of 4 numbers, for: a, b, c, d"),
        ([[1, 0], [0]], "4 rows of 4 numbers"),
        (25, "of a with b is 25, but a correlation lies between"),
        (math.nan, "lies between"),
        (np.eye(4) / 2, "with itself is 1"),
        (np.eye(4) + np.eye(4, k=2) / 2, "of a with c is 0.5, but the matrix must be symmetric"),
        ([[1, 0, 0.9, 0.9], [0, 1, 0, 0], [0.9, 0, 1, -0.9], [0.9, 0, -0.9, 1]], "among a, c, d contradict.*by 0.555"),
    ],
)
def test_an_invalid_correlation_matrix(correlation, message):
    with pytest.raises(UsageError, match=message):
        Copula("abcd", correlation)


def test_a_table_is_drawn_by_whole_rows_at_their_probabilities():
    drawn = ScenarioTable({"a": [0, 1, 2], "b": [0, 10, 20]}, [0.9, 0.1, 0]).draw(50_000)
    assert np.array_equal(drawn["b"], 10 * drawn["a"])
    assert drawn["a"].mean() == pytest.approx(0.1, abs=0.005)
    shuffled = ScenarioTable({"a": np.arange(500)}).draw(500)["a"]
    assert sorted(shuffled) == list(range(500)) != list(shuffled)


def test_the_simulated_years_are_let_go_without_a_collection():
    losses = {risk: np.random.default_rng(seed).exponential(size=20_000) for seed, risk in enumerate("ab")}
    watched = weakref.ref(losses["a"])
    gc.disable()
    try:
        aggregate(losses, 0.99, copula=Copula(["a", "b"], 0.3), overwrite=True)
        del losses
        assert watched() is None
    finally:
        gc.enable()
