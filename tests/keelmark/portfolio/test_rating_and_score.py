import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from keelmark import DataError, Refusal, UsageError
from keelmark.portfolio import lift, rating_plan, score_on_plan, underwriting_score

PLAN = {
    "factors": ["area", "age"],
    "exposure": "years",
    "claims": "claims",
    "losses": "losses",
    "offsets": ["bonus"],
    "bands": {"age": [30]},
    "base": {"area": "a", "age": "30 and over"},
}
FREE = [1, 2, 3]  # area b, area c, age under 30


def book(rows, seed, hidden=1.0):
    """`hidden` multiplies the frequency where exactly one of u and v is above zero, which no plan of factors sees."""
    random = np.random.default_rng(seed)
    area, age, (u, v, noise) = (
        random.integers(3, size=rows),
        random.integers(18, 70, rows),
        random.normal(size=(3, rows)),
    )
    years, bonus = random.uniform(0.2, 1, rows), random.choice([0.7, 1, 1.6], rows)
    rate = 0.3 * np.array([1, 1.5, 0.8])[area] * np.where(age < 30, 2, 1) * np.where(u * v < 0, hidden, 1)
    claims = random.poisson(rate * years * bonus)
    losses = random.gamma(2 * claims, 500 * np.array([1, 1, 1.25])[area])
    columns = {"age": age, "years": years, "bonus": bonus, "claims": claims, "losses": losses}
    return pd.DataFrame({"area": np.array(["a", "b", "c"])[area], "u": u, "v": v, "noise": noise, **columns})


@pytest.fixture(scope="module")
def policies():
    return book(12_000, 1)


def design(policies):
    return sm.add_constant(np.column_stack([policies.area == "b", policies.area == "c", policies.age < 30]) * 1.0)


def test_a_capped_poisson_and_gamma_plan_matches_statsmodels(policies):
    plan = rating_plan(policies, cap=1500, **PLAN)
    table, claimed = plan.tariff.relativities.iloc[FREE], policies[policies.claims > 0]
    capped = np.minimum(claimed.losses, 1500 * claimed.claims)
    counts = sm.GLM(policies.claims, design(policies), sm.families.Poisson(), exposure=policies.years * policies.bonus)
    gamma = sm.families.Gamma(sm.families.links.Log())
    counts, sizes = (
        counts.fit(),
        sm.GLM(capped / claimed.claims, design(claimed), gamma, var_weights=claimed.claims).fit(),
    )
    dispersion = max(counts.pearson_chi2 / counts.df_resid, 1)
    np.testing.assert_allclose(table.frequency, np.exp(counts.params[1:]), rtol=1e-6)
    np.testing.assert_allclose(table.severity, np.exp(sizes.params[1:]), rtol=1e-6)
    errors = np.sqrt(dispersion * counts.bse**2 + sizes.bse**2)[1:]
    np.testing.assert_allclose(table.std_error / table.relativity, errors, rtol=1e-5)
    assert plan.large_loss_load == pytest.approx(policies.losses.sum() / capped.sum())
    assert plan.tariff.rate(policies) @ policies.years == pytest.approx(policies.losses.sum())


def test_a_tweedie_plan_with_an_offset_matches_statsmodels(policies):
    table = rating_plan(policies, model="tweedie", power=1.4, **PLAN).tariff.relativities.iloc[FREE]
    family, offset = sm.families.Tweedie(var_power=1.4), np.log(policies.bonus)
    peer = sm.GLM(
        policies.losses / policies.years, design(policies), family, offset=offset, var_weights=policies.years
    ).fit()
    np.testing.assert_allclose(table.relativity, np.exp(peer.params[1:]), rtol=1e-6)
    np.testing.assert_allclose(table.std_error / table.relativity, peer.bse[1:], rtol=1e-5)


def test_the_plan_recovers_the_truth_in_any_unit(policies):
    plan, thousands = rating_plan(policies, **PLAN), rating_plan(policies.assign(losses=policies.losses / 1000), **PLAN)
    table = plan.tariff.relativities.iloc[FREE]
    assert (abs(table.relativity - [1.5, 1, 2]) < 3 * table.std_error).all()
    assert plan.tariff.base_rate == pytest.approx(300, abs=3 * plan.base_rate_std_error)
    assert thousands.tariff.base_rate == pytest.approx(plan.tariff.base_rate / 1000, rel=1e-9)


def test_a_level_with_no_claims_is_rated_as_the_base_and_an_unknown_one_is_an_error(policies):
    quiet = policies.index[policies.claims == 0][:5]
    tariff = rating_plan(policies.assign(area=policies.area.mask(policies.index.isin(quiet))), **PLAN).tariff
    blank = tariff.relativities.set_index("level").loc["(blank)"]
    assert (blank.relativity, blank.claims, np.isnan(blank.std_error)) == (1, 0, True)
    with pytest.raises(DataError, match="Row 0: the rating plan has no relativity for this area"):
        tariff.rate(policies.assign(area="z"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"claims": 0}, "losses is above zero but claims is zero"),
        ({"years": -1}, "negative"),
        ({"bonus": np.nan}, "blank"),
    ],
)
def test_an_unsound_row_is_named(policies, change, message):
    broken, row = policies.copy(), policies.losses.idxmax()
    broken.loc[row, list(change)] = list(change.values())
    with pytest.raises(DataError, match=f"Row {row}: .*{message}"):
        rating_plan(broken, **PLAN)


def test_factors_that_repeat_each_other_are_refused(policies):
    with pytest.raises(Refusal, match="cannot be told apart: area = b, zone = True"):
        rating_plan(policies.assign(zone=policies.area == "b"), **PLAN | {"factors": ["area", "age", "zone"]})


def test_without_the_extra_it_says_what_to_install(policies, monkeypatch):
    monkeypatch.setitem(sys.modules, "glum", None)
    monkeypatch.setitem(sys.modules, "sklearn.ensemble", None)
    with pytest.raises(UsageError, match=r'pip install "keelmark\[portfolio\]"'):
        rating_plan(policies, **PLAN)
    with pytest.raises(UsageError, match=r'pip install "keelmark\[portfolio\]"'):
        underwriting_score(policies, ["u"], losses="losses", premium="years")


def test_the_score_finds_an_interaction_that_the_plan_misses():
    policies = book(12_000, 2, hidden=3)
    score = score_on_plan(policies, ["area", "noise", "u", "v"], PLAN, lift_bands=2)
    # Half the premium has three quarters of the losses, so a perfect score has a Gini index of 0.25.
    assert score.lift.gini == pytest.approx(0.25, abs=3 * score.lift.gini_std_error)
    assert list(score.lift.bands.loss_ratio) == pytest.approx([0.5, 1.5], abs=0.15)
    assert set(score.importance.variable[:2]) == {"u", "v"}
    assert score.lift.bands.rows.sum() == score.scores.held_out.sum() == 3600

    held = score.scores.held_out
    altered = policies.assign(losses=policies.losses.mask(held, 7 * policies.losses))
    with threadpool_limits(1):
        assert score_on_plan(altered, ["area", "noise", "u", "v"], PLAN).scores.equals(score.scores)


def test_noise_has_no_lift_even_where_policies_repeat(policies):
    repeated = pd.concat([policies[:3000].assign(number=range(3000))] * 4, ignore_index=True)
    score = score_on_plan(repeated, ["u", "v", "noise"], PLAN, policy="number")
    assert not score.lift.is_shown
    assert (score.scores.held_out.groupby(repeated.number).nunique() == 1).all()


def test_a_policy_whose_premium_is_unknown_is_not_dropped(policies):
    row = policies.index[policies.losses == 0][0]
    with pytest.raises(DataError, match=f"Row {row}: the premium is unknown"):
        underwriting_score(
            policies, ["u"], losses="losses", premium=lambda _: policies.years.mask(policies.index == row).to_numpy()
        )


def test_the_gini_index_matches_its_definition_and_its_error_the_spread():
    random = np.random.default_rng(3)

    def draw():
        score, premium = random.integers(1, 6, 300), random.uniform(1, 3, 300)
        return score, random.poisson(0.2 * score * premium), premium

    score, losses, premium = draw()
    pairs = losses @ np.sign(np.subtract.outer(score, score)) @ premium / losses.sum() / premium.sum()
    assert lift(score, losses, premium).gini == pytest.approx(pairs)
    assert len(lift(score, losses, premium).bands) == 5
    repeats = [lift(*draw(), bands=1) for _ in range(400)]
    assert np.mean([r.gini_std_error for r in repeats]) == pytest.approx(np.std([r.gini for r in repeats]), rel=0.1)


def test_a_base_of_true_is_found_however_it_is_spelt():
    book = pd.DataFrame({"garage": ["No", "No", "Yes"] * 4, "years": 1.0, "losses": np.arange(1.0, 13)})
    plan = rating_plan(book, ["garage"], exposure="years", losses="losses", model="tweedie", base={"garage": "1"})
    assert plan.tariff.base_rate == pytest.approx(7.5)
