import math

import numpy as np
import pytest
from scipy import integrate, optimize

from keelmark import Refusal, UsageError
from keelmark.frequency import Binomial, NegativeBinomial, Poisson, SeasonalPoisson
from keelmark.severity import Capped, Exponential, GeneralisedPareto, Lognormal, make_severity
from keelmark.simulation import annual_distribution, capital_for_ruin, loading_for_ruin, ruin, surplus_paths


def small_insurer(severity=None, **changes):
    settings = {"initial_capital": 20, "loading": 0.1, "horizons": [1, 20], "simulations": 50_000} | changes
    return ruin(Poisson(10), severity or Exponential(2), **settings)


@pytest.mark.parametrize(
    ("severity", "hidden", "expected"),
    [
        (Lognormal(18.566, 1.123), 0, [0.0057, 0.0069]),
        (Lognormal(17.357, 1.7643), 0.4275, [0.1049, 0.1322]),
        (make_severity("weibull", beta=0.0187, tau=0.2656), 0.8212, [0.1081, 0.1311]),
        (GeneralisedPareto(0.809, 5.34e7), 0.3277, [0.1605, 0.2043]),
    ],
    ids=["naive lognormal", "lognormal", "weibull", "gpd"],
)
def test_the_catastrophe_models_of_chernobai_et_al(severity, hidden, expected):
    """The expected values are an independent simulation, of 400,000 paths, of the paper's Table 4."""
    frequency = Poisson(30.875 / (1 - hidden))
    result = ruin(frequency, severity, initial_capital=1e10, loading=0.3, horizons=[5, 10], simulations=400_000)
    assert (np.abs(result.probability - expected) < 3 * math.sqrt(2) * result.std_error).all()


def exponential_ruin(capital, loading, expected_losses):
    """Ruin in finite time for losses of mean 1: the classical integral, with premium accruing at rate 1."""
    rate, time = 1 / (1 + loading), expected_losses * (1 + loading)
    root = math.sqrt(rate)

    def integrand(angle):
        gap = 1 + rate - 2 * root * math.cos(angle)
        phase = capital * root * math.sin(angle)
        decay = math.exp(-gap * time + capital * (root * math.cos(angle) - 1))
        return rate * decay * (math.cos(phase) - math.cos(phase + 2 * angle)) / gap

    return rate * math.exp(-(1 - rate) * capital) - integrate.quad(integrand, 0, math.pi)[0] / math.pi


@pytest.mark.parametrize("capital", [0, 6, 20])
def test_exponential_losses_match_the_closed_form_at_each_horizon(capital):
    horizons = [15, 0.3, 6.4, 2, 7]
    result = small_insurer(initial_capital=capital, horizons=horizons, simulations=400_000)
    exact = np.array([exponential_ruin(capital / 2, 0.1, 10 * years) for years in horizons])
    assert (np.abs(result.probability - exact) < 4 * result.std_error).all()
    assert result.std_error == pytest.approx(np.sqrt(exact * (1 - exact) / 400_000), rel=0.1)
    assert result.horizons.tolist() == horizons
    assert result.premium == pytest.approx(1.1 * 10 * 2)


def test_a_long_horizon_reaches_the_probability_of_ultimate_ruin():
    result = small_insurer(loading=0.25, horizons=[200], simulations=100_000)
    ultimate = math.exp(-0.25 * 20 / (1.25 * 2)) / 1.25
    assert result.probability[0] == pytest.approx(ultimate, abs=4 * result.std_error[0])


def test_with_no_premium_ruin_is_the_years_total_passing_the_capital(any_severity):
    severity = any_severity if math.isfinite(any_severity.mean()) else Capped(any_severity, 1e6)
    total = annual_distribution(Poisson(20), severity, level=0.9)
    capital = total.value_at_risk(0.9).value
    result = ruin(Poisson(20), severity, initial_capital=capital, loading=-1, horizons=[1], simulations=40_000)
    exact = 1 - total.probabilities[: round(capital / total.step) + 1].sum()
    assert result.probability[0] == pytest.approx(exact, abs=4 * result.std_error[0])


@pytest.mark.parametrize("rate", [0.2, 7, 300])
def test_rare_and_frequent_losses_match_the_closed_form(rate):
    """Blocks of time then span several years, or a part of one."""
    settings = {"initial_capital": 3, "loading": 0.2, "horizons": [2 / rate, 150 / rate], "simulations": 50_000}
    result = ruin(Poisson(rate), Exponential(1), **settings)
    exact = [exponential_ruin(3, 0.2, losses) for losses in (2, 150)]
    assert (np.abs(result.probability - exact) < 4 * result.std_error).all()


def test_many_capitals_in_one_pass_give_what_each_gives_alone():
    together = small_insurer(initial_capital=[20, 0, 6, 20])
    for row, capital in enumerate([20, 0, 6, 20]):
        alone = small_insurer(initial_capital=capital)
        assert together.probability[row].tolist() == alone.probability.tolist()
        assert together.deficit[row] == pytest.approx(alone.deficit)


def test_the_time_and_deficit_of_exponential_ruin():
    """The deficit has no memory, and the mean time is the area above the distribution function."""
    result = small_insurer(horizons=[5], simulations=200_000)
    area = integrate.quad(lambda years: exponential_ruin(10, 0.1, 10 * years), 0, 5)[0]
    mean_time = 5 - area / exponential_ruin(10, 0.1, 50)
    assert result.time_to_ruin[0] == pytest.approx(mean_time, abs=4 * result.time_to_ruin_std_error[0])
    assert result.deficit[0] == pytest.approx(2, abs=4 * result.deficit_std_error[0])
    assert result.deficit_std_error[0] == pytest.approx(2 / math.sqrt(200_000 * result.probability[0]), rel=0.05)


def test_the_capital_and_the_loading_for_a_target():
    model, shared = (Poisson(10), Exponential(2)), {"horizons": [5, 1], "simulations": 50_000}
    capital = capital_for_ruin(*model, probability=0.01, loading=0.1, **shared)
    loading = loading_for_ruin(*model, probability=0.01, initial_capital=20, **shared)
    for place, losses in enumerate([50, 10]):
        exact = optimize.brentq(lambda u, n=losses: exponential_ruin(u / 2, 0.1, n) - 0.01, 0, 100)
        assert capital.value[place] == pytest.approx(exact, abs=4 * capital.std_error[place])
        exact = optimize.brentq(lambda theta, n=losses: exponential_ruin(10, theta, n) - 0.01, 0.01, 5)
        assert loading.value[place] == pytest.approx(exact, abs=4 * loading.std_error[place])
    assert small_insurer(initial_capital=capital.value[0], horizons=[5]).probability[0] == 0.01
    assert small_insurer(loading=loading.value[0] + 1e-12, horizons=[5]).probability[0] == 0.01


def test_stated_errors_match_the_spread_over_seeds():
    model, shared = (Poisson(10), Lognormal(0, 0.8)), {"horizons": [2], "simulations": 2000}
    figures = []
    for seed in range(200):
        result = ruin(*model, initial_capital=8, loading=0.1, seed=seed, **shared)
        capital = capital_for_ruin(*model, probability=0.05, loading=0.1, seed=seed, **shared)
        loading = loading_for_ruin(*model, probability=0.05, initial_capital=8, seed=seed, **shared)
        values = (result.probability, result.time_to_ruin, result.deficit, capital.value, loading.value)
        errors = (result.std_error, result.time_to_ruin_std_error, result.deficit_std_error)
        figures.append((values, (*errors, capital.std_error, loading.std_error)))
    values, errors = np.array(figures)[..., 0].transpose(1, 0, 2)
    assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx(values.std(axis=0), rel=0.15)


def plain_ruin(segments, accrual, horizon, paths=30_000):
    """Real time in NumPy: thinning for the seasons, and one sort. Capital 8, loading 0.2, exponential losses."""
    random, years, parts = np.random.default_rng(5), math.ceil(horizon), []
    for frequency, scale in segments:
        size = (paths, years)
        amplitude, peak = getattr(frequency, "amplitude", 0), getattr(frequency, "peak", 0)
        if isinstance(frequency, NegativeBinomial):
            counts = random.poisson(random.gamma(frequency.shape, frequency.rate / frequency.shape, size))
        elif isinstance(frequency, Binomial):
            counts = random.binomial(int(frequency.trials), frequency.probability, size)
        else:
            counts = random.poisson(frequency.rate * (1 + amplitude), size)
        path, year = np.divmod(np.arange(counts.size).repeat(counts.ravel()), years)
        time = year + random.random(year.size)
        kept = random.random(time.size) * (1 + amplitude) < 1 + amplitude * np.cos(math.tau * (time - peak))
        parts.append(np.array([path, time, random.exponential(scale, time.size)])[:, kept & (time <= horizon)])
    losses = np.hstack(parts)
    path, time, amount = losses[:, np.argsort(losses[0] * years + losses[1])]
    paid = amount.cumsum() - np.append(0, amount.cumsum())[np.searchsorted(path, path)]
    expected = sum(s * (f.mean() * time if accrual == "even" else f.integrated_intensity(time)) for f, s in segments)
    is_ruined = paid > 8 + 1.2 * expected
    first = np.unique(path[is_ruined], return_index=True)[1]
    return len(first) / paths, time[is_ruined][first].mean()


SPRING, AUTUMN = SeasonalPoisson(10, 1, 0.25), SeasonalPoisson(3, 0.8, 0.8)


@pytest.mark.parametrize(
    ("segments", "accrual"),
    [
        ([(SPRING, 2)], "intensity"),
        ([(SPRING, 2)], "even"),
        ([(NegativeBinomial(10, 2), 2)], "intensity"),
        ([(Binomial(6, 0.9), 3)], "even"),
        ([(Poisson(10), 1), (Poisson(1), 6)], "intensity"),
        ([(SPRING, 1), (AUTUMN, 4), (NegativeBinomial(2, 1), 1)], "intensity"),
        ([(SPRING, 2), (AUTUMN, 1)], "even"),
    ],
)
def test_seasons_counts_and_segments_against_a_plain_simulation(segments, accrual):
    frequencies, severities = [f for f, _ in segments], [Exponential(scale) for _, scale in segments]
    settings = {"initial_capital": 8, "loading": 0.2, "simulations": 60_000, "accrual": accrual}
    result = ruin(frequencies, severities, horizons=[0.4, 2.3], **settings)
    for place, horizon in enumerate([0.4, 2.3]):
        probability, time = plain_ruin(segments, accrual, horizon)
        assert result.probability[place] == pytest.approx(probability, abs=6.5 * result.std_error[place])
        assert result.time_to_ruin[place] == pytest.approx(time, abs=6.5 * result.time_to_ruin_std_error[place])


@pytest.mark.parametrize("accrual", ["intensity", "even"])
def test_sample_paths_are_the_paths_that_are_counted(accrual):
    model, shared = (SPRING, Exponential(2)), {"initial_capital": 10, "loading": 0.1, "accrual": accrual}
    paths = surplus_paths(*model, horizon=3.5, paths=300, **shared)
    result = ruin(*model, horizons=[3.5], simulations=300, **shared)
    ends = np.array([np.array(path.outline(10))[:, -1] for path in paths])
    ruined = ends[ends[:, 1] < 0]
    assert len(ruined) / 300 == result.probability[0]
    assert ruined.mean(axis=0) == pytest.approx([result.time_to_ruin[0], -result.deficit[0]])
    earned = 22 * (3.5 if accrual == "even" else 3.5 + 1 / math.pi)
    assert paths[0].closing == pytest.approx(10 + earned - (paths[0].before - paths[0].after).sum())


def test_the_same_bits_for_any_number_of_threads():
    one, two, five = (small_insurer(threads=n) for n in (1, 2, 5))
    assert one.probability.tobytes() == two.probability.tobytes() == five.probability.tobytes()
    assert one.deficit.tobytes() == two.deficit.tobytes() == five.deficit.tobytes()


def test_a_horizon_does_not_depend_on_the_others_asked_for():
    assert small_insurer(horizons=[3]).probability[0] == small_insurer(horizons=[3, 50]).probability[0]


def test_seeing_no_ruin_is_not_reported_as_certainty():
    result = small_insurer(initial_capital=1e6, simulations=1000)
    assert result.probability.tolist() == [0, 0]
    assert result.std_error == pytest.approx(1 / 1000, rel=1e-3)
    assert np.isnan(result.time_to_ruin).all()


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"severity": GeneralisedPareto(1, 1)}, Refusal, "infinite mean"),
        ({"horizons": [1e12]}, Refusal, "Each simulation would draw"),
        ({"horizons": []}, UsageError, "horizons"),
        ({"horizons": [5, 0]}, UsageError, "horizons"),
        ({"initial_capital": -1}, UsageError, "initial_capital"),
        ({"loading": math.nan}, UsageError, "loading"),
    ],
)
def test_an_unanswerable_request_is_refused(changes, error, message):
    with pytest.raises(error, match=message):
        small_insurer(**changes)
