import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from scipy import stats

from keelmark import Refusal, UsageError
from keelmark.reserving import Factors, bootstrap, chain_ladder

SHRINKING = [[100, 160, 150, 153, 151], [110, 185, 178, 180], [90, 140, 129], [120, 200], [15]]


def plain_bootstrap(values, size):
    """The textbook steps on a complete triangle, one future cell at a time, with NumPy's generator."""
    random, n, known = np.random.default_rng(1), len(values), ~np.isnan(values)

    def factor(cumulative, k):
        return cumulative[..., : n - k - 1, k + 1].sum(-1) / cumulative[..., : n - k - 1, k].sum(-1)

    fitted = values.copy()
    for k in reversed(range(n - 1)):
        fitted[: n - k - 1, k] = fitted[: n - k - 1, k + 1] / factor(values, k)
    means = np.diff(fitted, prepend=0)
    residuals = ((np.diff(values, prepend=0) - means) / np.sqrt(np.abs(means)))[known]
    dispersion = (residuals**2).sum() / (known.sum() - 2 * n + 1)
    design = np.hstack([np.eye(n)[index] for index in np.nonzero(known)]) * np.sqrt(means[known])[:, None]
    freedom = 1 - np.diag(design @ np.linalg.pinv(design))
    pool = residuals[freedom > 1e-6] / np.sqrt(freedom[freedom > 1e-6])
    pool -= pool.mean()

    pseudo = (means + random.choice(pool, (size, n, n)) * np.sqrt(np.abs(means))).cumsum(-1)
    reserves = np.zeros((size, n))
    for k in range(n - 1):
        for i in range(n - k - 1, n):
            pseudo[:, i, k + 1] = pseudo[:, i, k] * factor(pseudo, k)
            mean = pseudo[:, i, k + 1] - pseudo[:, i, k]
            reserves[:, i] += np.sign(mean) * random.gamma(np.abs(mean) / dispersion, dispersion)
    return reserves


def test_taylor_ashe_is_near_the_analytic_prediction_error(classic):
    # The figures of the over-dispersed Poisson GLM. Without process variance the error is 6% lower.
    result = bootstrap(classic("genins"), simulations=100_000)
    assert result.dispersion == pytest.approx(52_601, abs=1)
    assert result.reserve.sum() == pytest.approx(18_680_856, rel=0.012)
    assert result.total_std_error == pytest.approx(2_945_661, rel=0.03)


@pytest.mark.parametrize("name", ["genins", "ukmotor"])
def test_the_distribution_matches_a_plain_implementation(classic, name):
    triangle, size = classic(name), 50_000
    expected, result = plain_bootstrap(triangle.values, size), bootstrap(triangle, simulations=size)
    totals = expected.sum(axis=1)
    assert stats.ks_2samp(result.totals, totals).pvalue > 1e-3
    assert np.all(np.abs(result.reserve - expected.mean(axis=0)) <= 0.025 * expected.std(axis=0))
    assert result.std_error == pytest.approx(expected.std(axis=0), rel=0.03)
    assert result.simulation_error == pytest.approx(stats.sem(totals), rel=0.02)
    assert result.quantiles([0.25, 0.95]) == pytest.approx(np.quantile(totals, [0.25, 0.95]), abs=0.06 * totals.std())


def test_a_replicate_depends_only_on_the_seed(classic):
    triangle = classic("raa")
    one, three = (bootstrap(triangle, simulations=20_000, seed=4, threads=threads) for threads in (1, 3))
    assert_array_equal(one.totals, three.totals)
    assert one.to_frame().equals(three.to_frame())
    assert_array_equal(bootstrap(triangle, simulations=5_001, seed=4).totals, one.totals[:5_001])
    assert not set(bootstrap(triangle, seed=5).totals) & set(one.totals)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_change_of_units_only_rescales(yearly, unit):
    plain = yearly(SHRINKING)
    scaled = bootstrap(yearly(plain.values * unit), simulations=500)
    assert scaled.totals / unit == pytest.approx(bootstrap(plain, simulations=500).totals)


def test_empty_origins_and_finished_ages_do_not_dilute_the_spread(classic, yearly):
    values = classic("genins").values
    padded = np.vstack([np.zeros(12), np.hstack([values, values[:, -1:], values[:, -1:]])])
    result = bootstrap(yearly(padded))
    assert result.dispersion == pytest.approx(52_601, abs=1)
    assert result.total_std_error == pytest.approx(2_945_661, rel=0.04)


def test_a_first_age_with_nothing_paid_changes_nothing(yearly):
    late = bootstrap(yearly([[0, *row] for row in SHRINKING]), simulations=500)
    assert late.totals == pytest.approx(bootstrap(yearly(SHRINKING), simulations=500).totals)


def test_a_perfect_fit_has_no_spread(yearly):
    result = bootstrap(yearly([[1, 2, 4], [2, 4], [8]]), simulations=10)
    assert result.totals.tolist() == [28] * 10


@pytest.mark.parametrize("gap", ["none", "early history", "diagonal"])
def test_the_stated_error_is_the_real_one_when_cells_are_unknown(yearly, gap):
    random = np.random.default_rng(2)
    squares = 50 * random.poisson(np.outer(np.ones(12), [90, 70, 50, 30, 20, 10]), (600, 12, 6)).cumsum(-1)
    rows, columns = np.indices((12, 6))
    diagonals = rows + columns
    hidden = {"none": False, "early history": diagonals < 5, "diagonal": diagonals == 8}[gap] | (diagonals > 11)
    triangles = [yearly(np.where(hidden, nan, square)) for square in squares]
    misses = [chain_ladder(t).ultimate.sum() for t in triangles] - squares[:, :, -1].sum(axis=1)
    stated = [bootstrap(t, simulations=300, seed=i).total_std_error for i, t in enumerate(triangles[:80])]
    assert np.sqrt(np.mean(np.square(stated))) == pytest.approx(misses.std(), rel=0.1)


def test_a_triangle_with_no_freedom_is_refused(yearly):
    with pytest.raises(Refusal, match="fits all 3 that can vary exactly"):
        bootstrap(yearly([[1, 2], [3]]))


def test_claims_that_are_all_paid_at_once_need_no_reserve(yearly):
    result = bootstrap(yearly([[10, 10, 10], [12, 12], [9]]), simulations=100)
    assert result.totals.tolist() == [0] * 100


def test_negative_replicates_are_kept_counted_and_reported(yearly):
    result = bootstrap(yearly(SHRINKING), simulations=4_000)
    negative = np.count_nonzero(result.totals < 0)
    assert 400 < negative == result.negative_replicates
    assert result.reserve.sum() == pytest.approx(result.totals.mean())
    assert any(f"negative in {negative:,} of 4,000" in note for note in result.notes)


def test_progress_and_too_few_simulations(classic):
    reports = []
    result = bootstrap(classic("raa"), simulations=100, progress=lambda *report: reports.append(report))
    assert reports == [(100, 100)]
    with pytest.raises(Refusal, match="at least 2,000 simulations"):
        result.quantiles([0.995])
    with pytest.raises(UsageError, match="simulations"):
        bootstrap(classic("raa"), simulations=0)


def test_the_one_year_error_is_the_real_one(yearly):
    squares = 50 * np.random.default_rng(3).poisson(np.outer(np.ones(8), [90, 70, 50, 30, 20, 10]), (500, 8, 6))
    now, next_year = ([yearly(square).as_of(year) for square in squares.cumsum(-1)] for year in (2008, 2009))
    changes = [
        chain_ladder(later).ultimate.sum() - chain_ladder(first).ultimate.sum()
        for first, later in zip(now, next_year, strict=True)
    ]
    stated = [bootstrap(t, horizon="one_year", simulations=300, seed=i).total_std_error for i, t in enumerate(now[:80])]
    assert np.sqrt(np.mean(np.square(stated))) == pytest.approx(np.std(changes), rel=0.08)


def test_one_year_is_all_there_is_for_an_origin_with_one_link_left(classic):
    whole, year = (bootstrap(classic("genins"), horizon=h, simulations=50_000) for h in ("ultimate", "one_year"))
    assert year.std_error[1] == pytest.approx(whole.std_error[1], rel=0.03)
    assert year.total_std_error < 0.9 * whole.total_std_error


@pytest.mark.parametrize("horizon", ["ultimate", "one_year"])
def test_the_replicates_centre_on_the_actuarys_factors(classic, horizon):
    factors = Factors(selected={12: 5.0}, tail=1.1, exclude=[(2003, None)])
    result = bootstrap(classic("genins"), factors, horizon=horizon)
    # These choices add 40% to the reserve. A product of resampled ratios runs 1 to 2% above the chain ladder.
    assert result.reserve.sum() == pytest.approx(chain_ladder(classic("genins"), factors).reserve.sum(), rel=0.025)
