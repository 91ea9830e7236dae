import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import keelmark.simulation
from keelmark import Refusal, UsageError
from keelmark.frequency import Poisson
from keelmark.kernels.seeds import derive_seed
from keelmark.severity import Exponential, GeneralisedPareto, Lognormal
from keelmark.simulation import Layer, Precision, annual_losses, simulate_years

MODEL = Poisson(200), Lognormal(10, 1.5)


@pytest.mark.parametrize("rate", [0.3, 5, 256, 700])
def test_exponential_losses_give_a_poisson_mixture_of_gammas(rate):
    years = 200_000
    totals = annual_losses(Poisson(rate), Exponential(2), simulations=years)
    points = np.maximum(2 * rate + math.sqrt(8 * rate) * np.array([-2, -1, 0, 1, 2, 3]), 0)
    counts = np.arange(1, 1000)[:, None]
    exact = np.sum(stats.poisson.pmf(counts, rate) * stats.gamma.sf(points, counts, scale=2), axis=0)
    seen = (totals[:, None] > points).mean(axis=0)
    assert (np.abs(seen - exact) < 4 * np.sqrt(exact * (1 - exact) / years)).all()


def test_every_frequency_gives_its_own_mixture_of_gammas(any_frequency):
    (frequency, peer), points, counts = any_frequency, np.array([0, 2, 6, 12, 20]), np.arange(1, 300)[:, None]
    exact = np.sum(peer.pmf(counts) * stats.gamma.sf(points, counts), axis=0)
    seen = (annual_losses(frequency, Exponential(1), simulations=200_000)[:, None] > points).mean(axis=0)
    assert (np.abs(seen - exact) < 4 * np.sqrt(exact * (1 - exact) / 200_000)).all()


def test_stated_errors_gross_and_net_match_the_spread_over_seeds():
    layers = [Layer(excess=3, limit=10, reinstatements=2, reinstatement_premiums=[1]), Layer(per="year", excess=30)]

    def figures(seed):
        years = simulate_years([(Poisson(8), Lognormal(0, 0.9))], simulations=5000, layers=layers, seed=seed)
        measures = [years.mean("net"), years.mean(0)]
        for part in ("gross", "net", 0):
            measures += [years.value_at_risk(0.95, part), years.tail_value_at_risk(0.95, part)]
        return [(each.value, each.std_error) for each in measures]

    values, errors = np.array([figures(seed) for seed in range(200)]).T
    assert np.sqrt((errors**2).mean(axis=1)) == pytest.approx(values.std(axis=1), rel=0.15)


def test_the_same_bits_for_any_number_of_threads():
    one, two, five = (annual_losses(*MODEL, simulations=60_000, threads=n).tobytes() for n in (1, 2, 5))
    assert one == two == five


def test_a_longer_run_begins_with_the_shorter_one():
    longer = annual_losses(*MODEL, simulations=40_000, seed=7)
    assert np.array_equal(longer[:12_345], annual_losses(*MODEL, simulations=12_345, seed=7))


def test_years_and_seeds_are_unrelated():
    first, second = (annual_losses(*MODEL, simulations=50_000, seed=seed) for seed in (0, 1))
    assert np.unique([first, second]).size == 100_000
    assert stats.spearmanr(first, second).pvalue > 1e-3
    assert stats.spearmanr(first[1:], first[:-1]).pvalue > 1e-3


def test_risks_and_chunks_are_independent_in_the_body_and_the_tail():
    """Ten risks named as a run names them, each cut into ten stretches of years: 4,950 pairs."""
    seeds = [derive_seed(0, f"loss_models.line_{n}") for n in range(10)]
    years = np.concatenate([annual_losses(Poisson(20), Exponential(1), simulations=50_000, seed=s) for s in seeds])
    for values in (years, years > np.quantile(years, 0.9)):
        scores = np.corrcoef(values.reshape(100, -1))[np.triu_indices(100, 1)] * math.sqrt(5000)
        assert stats.kstest(scores, "norm").pvalue > 1e-3
        assert np.abs(scores).max() < 5


def test_memory_does_not_grow_with_the_number_of_losses():
    annual_losses(*MODEL, simulations=1)
    tracemalloc.start()
    annual_losses(Poisson(1e6), MODEL[1], simulations=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6, "one year's losses alone would take 8 MB"


def test_running_to_a_precision_gives_what_that_many_years_would():
    model = [(Poisson(5), Lognormal(0, 1))]
    years = simulate_years(model, simulations=500, until=Precision(relative_error=0.005, levels=[0.5, 0.995]))
    var = years.value_at_risk(0.995)
    assert 0.003 < var.std_error / var.value <= 0.005
    assert np.array_equal(years.gross, annual_losses(*model[0], simulations=len(years.gross)))
    capped = simulate_years(model, simulations=500, until=Precision(relative_error=1e-4, max_simulations=30_000))
    assert len(capped.gross) == 30_000
    assert capped.relative_error([0.995]) > 1e-4


def uncertain(seed, simulations=10_000):
    """A gamma rate makes a Poisson count negative binomial."""
    rates = np.random.default_rng(seed).gamma(4, 20 / 4, 100)
    return simulate_years([(Poisson(rate), Exponential(1)) for rate in rates], simulations=simulations, seed=seed)


def test_parameter_uncertainty_widens_the_distribution_and_its_errors():
    runs, counts = [uncertain(seed) for seed in range(60)], np.arange(1, 400)
    for measure in (lambda years: years.mean(), lambda years: years.value_at_risk(0.8)):
        figures = [measure(years) for years in runs]
        stated = math.sqrt(np.mean([figure.std_error**2 for figure in figures]))
        assert stated == pytest.approx(np.std([figure.value for figure in figures]), rel=0.25)
    beyond = stats.nbinom.pmf(counts, 4, 4 / 24) @ stats.gamma.sf(35, counts)
    assert np.mean([years.gross > 35 for years in runs]) == pytest.approx(beyond, abs=0.012)


def test_each_year_takes_its_own_draw_whatever_the_chunks():
    models = [(Poisson(100 * n), Lognormal(n, 1)) for n in (1, 2, 3)]
    mixed = simulate_years(models, simulations=30_001).gross
    for n, model in enumerate(models):
        assert np.array_equal(mixed[n::3], annual_losses(*model, simulations=30_001)[n::3])


def test_the_exact_mean_restores_the_tail_of_an_infinite_variance():
    model = Poisson(3), GeneralisedPareto(0.8, 1)
    exact = keelmark.simulation.annual_distribution(*model).tail_value_at_risk(0.99).value
    runs = [simulate_years([model], simulations=20_000, seed=seed) for seed in range(80)]
    restored = [years.tail_value_at_risk(0.99) for years in runs]
    spread = math.sqrt(np.mean([(figure.value - exact) ** 2 for figure in restored]))
    assert np.mean([figure.std_error for figure in restored]) == pytest.approx(spread, rel=0.2)
    assert spread < 0.05 * exact
    assert np.median([np.sort(years.gross)[-200:].mean() for years in runs]) < 0.85 * exact


def test_an_infinite_mean_is_said():
    years = simulate_years([(Poisson(3), GeneralisedPareto(1.2, 1))], simulations=5000)
    assert years.mean().value == years.tail_value_at_risk(0.99).value == math.inf
    assert math.isfinite(years.value_at_risk(0.99).value)


def test_progress_reaches_the_total():
    reports = []
    annual_losses(*MODEL, simulations=30_000, progress=lambda done, total: reports.append((done, total)))
    assert len(reports) > 1
    assert reports[-1] == (30_000, 30_000)


@pytest.mark.parametrize(
    ("rate", "simulations", "error", "message"),
    [
        (1e15, 1, Refusal, "Each simulation would draw about 1e"),
        (1e8, 10**6, Refusal, "at most 10,000 simulations"),
        (1, 0, UsageError, "from 1 to"),
        (1, 10**12, UsageError, "from 1 to"),
        (1, 2.5, UsageError, "whole number"),
    ],
)
def test_an_impossible_request_is_refused(rate, simulations, error, message):
    with pytest.raises(error, match=message):
        annual_losses(Poisson(rate), Exponential(1), simulations=simulations)
