import numpy as np
import pandas as pd
import pytest
from numpy import nan
from scipy import stats

from keelmark import Refusal, UsageError
from keelmark.reserving import (
    Factors,
    Tail,
    Triangle,
    backtest,
    calendar_effect_test,
    factor_correlation_test,
    mack,
    mack_batch,
    merz_wuthrich,
)


@pytest.mark.parametrize(
    ("name", "reserve", "std_error", "within"),
    [
        ("raa", 52_135.23, 26_909.01, 0.005),
        ("genins", 18_680_856, 2_447_095, 0.5),
        ("mw2008", 2_237_826, 108_401.39, 0.5),
    ],
)
def test_textbook_totals(classic, name, reserve, std_error, within):
    total = mack(classic(name)).to_frame().iloc[-1]
    assert (total["reserve"], total["std_error"]) == pytest.approx((reserve, std_error), abs=within)


@pytest.mark.filterwarnings("ignore")  # The peer's own deprecations.
@pytest.mark.parametrize("last_age", [216, 120])
def test_each_origin_matches_the_chainladder_package(giro_data, last_age):
    import chainladder

    frame = pd.read_csv(giro_data / "giro_auto_bi.csv")
    frame["valued"] = frame["origin"] + frame["age"] // 12 - 1
    peer = chainladder.Triangle(frame, origin="origin", development="valued", columns="paid", cumulative=True)
    pattern = chainladder.Development(sigma_interpolation="mack")
    expected = chainladder.MackChainladder().fit(pattern.fit_transform(peer[peer.development <= last_age]))

    result = mack(Triangle.from_frame(frame[frame["age"] <= last_age], value="paid"))
    assert result.std_error == pytest.approx(np.nan_to_num(expected.mack_std_err_.values[0, 0, :, -1]))
    assert result.total_std_error == pytest.approx(expected.total_mack_std_err_.iloc[0, 0])


@pytest.mark.parametrize("extra", [[], [[0, 0]], [[nan, 70]]], ids=["plain", "no claims", "unknown history"])
def test_one_link_worked_by_hand(yearly, extra):
    # f = 2 and sigma**2 = 100 * 0.1**2 * 2 / (2 - 1) = 2, so the error is 2 * (50 + 50**2 / 200).
    result = mack(yearly([*extra, [100, 190], [100, 210], [50]]))
    assert result.total_std_error == pytest.approx(125**0.5)


def test_growth_from_zero_moves_the_factor_and_is_disclosed(yearly):
    # f = 2.1 and sigma**2 = 100 * 0.2**2 = 4.
    result = mack(yearly([[0, 20], [100, 190], [100, 210], [50]]))
    assert result.total_std_error == pytest.approx(250**0.5)
    assert any("Growth from zero in origin 2001" in note for note in result.notes)


def test_macks_rule_runs_on_through_a_wide_triangle(yearly):
    result = mack(yearly([[100, 180, 200, 210, 212], [100, 220, 240], [100]]))
    first, second = 8, 180 * (200 / 180 - 1.1) ** 2 + 220 * (240 / 220 - 1.1) ** 2
    assert result.sigmas**2 == pytest.approx([first, second, second**2 / first, second**3 / first**2])
    assert any("last 2 links" in note for note in result.notes)


def test_late_ages_with_no_variation_add_no_error(yearly):
    result = mack(yearly([[100, 190, 190, 190, 190], [100, 210, 210, 210], [100, 200, 200], [0, 0], [60]]))
    assert result.std_error == pytest.approx([0, 0, 0, 0, 72**0.5])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 2, 3], [2, 5], [1]], "variance from age 24 to 36"),
        ([[nan, 2, 3], [2, 5, 6], [1]], "variance from age 12 to 24"),
        ([[-1, 2], [5, 9], [4, 9], [1]], "2001 is negative at age 12"),
    ],
)
def test_refusals_name_their_cause(yearly, rows, cause):
    with pytest.raises(Refusal, match=cause):
        mack(yearly(rows))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_change_of_units_only_rescales(classic, yearly, unit):
    assert mack(yearly(classic("raa").values * unit)).total_std_error / unit == pytest.approx(26_909.01)


def test_quantiles_are_those_of_the_lognormal_with_the_same_moments(classic):
    low, median, high = mack(classic("raa")).quantiles([0.05, 0.5, 0.995], fitted_to="reserve")
    law = stats.lognorm(np.log(high / median) / stats.norm.ppf(0.995), scale=median)
    assert (law.mean(), law.std(), law.ppf(0.05)) == pytest.approx((52_135.23, 26_909.01, low))


def test_quantiles_at_the_edges(yearly):
    assert mack(yearly([[1, 2], [2, 4], [3]])).quantiles([0.1, 0.9]).tolist() == [3, 3]
    shrinking = mack(yearly([[10, 8], [10, 9], [10]]))
    with pytest.raises(Refusal, match="lognormal"):
        shrinking.quantiles([0.5], fitted_to="reserve")
    with pytest.raises(UsageError, match="fractions"):
        shrinking.quantiles([99.5])


def test_coverage_of_real_outcomes(schedule_p):
    positive = {at: square for at, square in enumerate(schedule_p) if np.nanmin(square.as_of(1997).values) > 0}
    test = backtest(positive, 1997, methods=["mack"])
    assert len(test.outcomes) == 178
    inside = test.outcomes["actual"].between(test.outcomes["low"], test.outcomes["high"])
    assert (inside.mean(), (test.outcomes["percentile"] > 0.995).mean()) == pytest.approx((0.725, 0.056), abs=0.001)


def test_a_tail_with_stated_errors_gives_the_example_of_mack_1999(classic):
    result = mack(classic("mortgage"), Factors(tail=Tail(factor=1.05, std_error=0.02, sigma=71)))
    assert (result.ultimate.sum(), result.total_std_error) == pytest.approx((48_906_000, 4_054_000), abs=1000)


def test_the_two_tests_give_the_figures_of_mack_1994(classic):
    correlation, calendar = factor_correlation_test(classic("raa")), calendar_effect_test(classic("raa"))
    assert (correlation.statistic, correlation.std_error**-2) == pytest.approx((0.070, 28), abs=5e-4)
    assert (calendar.statistic, calendar.expected, calendar.std_error**2) == pytest.approx(
        (14, 12.875, 3.9785), abs=1e-4
    )
    assert not correlation.rejected
    assert not calendar.rejected


def test_the_two_tests_find_what_they_look_for(yearly):
    rows, columns = np.indices((12, 12))
    noise = np.random.default_rng(0).normal(0, 0.002, (12, 12))

    def triangle(effect):
        return yearly(np.where(rows + columns < 12, (1.2 + effect + noise).cumprod(axis=1), nan))

    assert calendar_effect_test(triangle(0.05 * ((rows + columns) % 2))).p_value < 1e-4
    assert factor_correlation_test(triangle(0.01 * rows)).statistic > 0.9
    for test in (calendar_effect_test, factor_correlation_test):
        with pytest.raises(Refusal, match="needs"):
            test(yearly([[1, 2, 4], [2, 4], [3]]))


def test_one_year_risk_of_merz_and_wuthrich(classic):
    assert merz_wuthrich(classic("mw2008")).total_std_error == pytest.approx(81_080.55, abs=0.01)


def test_one_year_risk_by_origin_follows_the_papers_formula(classic):
    triangle = classic("genins")
    cells, whole = triangle.values, mack(triangle)
    relative, diagonal = (whole.sigmas / whole.factors) ** 2, triangle.latest[:0:-1]  # the latest amount at each age
    volumes = np.nansum(cells[:, :-1], axis=0) - diagonal
    later = diagonal / (volumes + diagonal) * relative / volumes
    squares = [relative[k] * (1 / diagonal[k] + 1 / volumes[k]) + later[k + 1 :].sum() for k in reversed(range(9))]
    assert merz_wuthrich(triangle).std_error == pytest.approx(whole.ultimate * np.sqrt([0, *squares]))


@pytest.mark.parametrize("factors", [None, Factors(average="simple", latest=5, drop_high=1, tail=1.02)])
def test_a_batch_of_all_schedule_p_gives_what_each_triangle_gives_alone(schedule_p, factors):
    triangles = {at: square.as_of(1997) for at, square in enumerate(schedule_p)}
    batch = mack_batch(triangles, factors)
    frame, errors, refusals = batch.to_frame(), [], {}
    for at, triangle in triangles.items():
        try:
            alone = mack(triangle, factors)
            errors += [*np.where(alone.unprojected, np.nan, alone.std_error), alone.total_std_error]
        except Refusal as refusal:
            refusals[at] = str(refusal)
    assert frame["segment"].nunique() + len(batch.refusals) == 405
    assert batch.refusals == refusals
    assert frame["std_error"].to_numpy() == pytest.approx(errors, rel=1e-12, nan_ok=True)
