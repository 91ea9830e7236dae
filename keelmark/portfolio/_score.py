"""An underwriting score: boosted trees on the loss ratio that a premium leaves unexplained."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.portfolio._columns import Flags, Floats, amounts, column, is_numeric, numbers, require
from keelmark.portfolio._experience import experience_of
from keelmark.portfolio._factors import Factor
from keelmark.portfolio._libraries import optional
from keelmark.portfolio._lift import Lift, lift
from keelmark.portfolio._rating import rating_plan

FEWEST_LOSSES = 50  # rows with losses, on each side of the split
LOSSES_IN_A_LEAF = 25
MOST_LEVELS = 200


@dataclass(frozen=True)
class UnderwritingScore:
    """Each policy's predicted loss ratio and the lift it gives, from `underwriting_score` or `score_on_plan`."""

    scores: pd.DataFrame
    """A data frame, indexed as the policies with premium: whether each was `held_out`, its `premium`, and its `score`,
    which is the predicted loss ratio."""
    lift: Lift
    """The score's `Lift`, on the held-out policies alone."""
    importance: pd.DataFrame
    """A data frame of each `variable` and the `gini_lost` when it is shuffled among the held-out policies, the largest
    first."""
    trees: int
    """The number of trees grown before learning stopped, at most 400."""


def underwriting_score(
    policies: pd.DataFrame,
    variables: Sequence[str],
    *,
    losses: str,
    premium: str | Callable[[pd.DataFrame], Floats],
    policy: str | None = None,
    held_out: float = 0.3,
    lift_bands: int = 10,
    seed: int = 0,
) -> UnderwritingScore:
    """Learn the loss ratio on some policies by boosted trees, and measure its lift on the rest.

    Rows with neither premium nor losses are left out. It needs the `portfolio` extra.

    Args:
        policies: A data frame with a row for each policy and period.
        variables: A list of the columns to learn from. They may hold numbers or text, and blanks.
        losses: The column of each row's losses.
        premium: The column of premium, or a function that is given the training rows and returns an array with a
            premium for every row of `policies`. A rating plan can so be fitted without sight of the held-out losses.
        policy: The column that names each row's policy, whose rows are held out together. By default each row is a
            policy.
        held_out: The share of the policies kept back to judge the score, between 0 and 1.
        lift_bands: The number of bands of equal premium in the lift.
        seed: The integer that fixes the split, the learning and the shuffles.

    Returns:
        An `UnderwritingScore`. Its `lift.is_shown` says whether the score found anything.

    Raises:
        UsageError: If there is no variable, the losses are among them, `held_out` is out of range, a column is missing,
            or the `portfolio` extra is not installed.
        DataError: If a loss or premium is blank or negative, a policy is blank, or a row has losses but no premium.
        Refusal: If either side of the split has fewer than 50 rows with losses.

    Source:
        Yan, Masud and Wu (2008), "Staying Ahead of the Analytical Competitive Curve", for scoring on top of a rating
        plan. The gradient boosting is standard.
    """
    ensemble = optional("sklearn.ensemble", "An underwriting score")
    if not 0 < held_out < 1 or not variables or losses in variables:
        raise UsageError("A score needs variables other than the losses, and a held-out share between 0 and 1.")
    random = np.random.default_rng(seed)
    unit = pd.factorize(column(policies, policy), sort=True)[0] if policy else np.arange(len(policies))
    require(policies, unit >= 0, f"{policy} is blank")
    units = unit.max(initial=-1) + 1
    is_held = (random.permutation(units) < held_out * units)[unit]
    cost = amounts(policies, losses)
    fewest = min(np.count_nonzero(cost[side]) for side in (is_held, ~is_held))
    if fewest < FEWEST_LOSSES:
        raise Refusal(
            f"A score needs {FEWEST_LOSSES} rows with losses to learn from and as many to be judged on, and one side "
            f"has {fewest}. Use more policies, or fewer segments."
        )
    charged = amounts(policies, premium) if isinstance(premium, str) else premium(policies[~is_held])
    require(policies, np.isfinite(charged) & (charged >= 0), "the premium is unknown or negative")
    kept = charged > 0
    require(policies, kept | (cost == 0), f"{losses} is above zero but the premium is zero")
    policies = policies[kept]
    unit = unit[kept]
    is_held = is_held[kept]
    cost = cost[kept]
    charged = charged[kept]

    learning = ~is_held
    features = np.column_stack([_feature(policies, name, learning) for name in variables])
    learner = ensemble.HistGradientBoostingRegressor(
        loss="poisson",  # weighted by premium, it estimates the mean loss ratio whatever the losses' distribution
        learning_rate=0.05,
        max_iter=400,
        max_depth=4,
        min_samples_leaf=int(LOSSES_IN_A_LEAF / (cost[learning] > 0).mean()),
        categorical_features=[not is_numeric(policies[name]) for name in variables],
        early_stopping=True,
        validation_fraction=0.25,
        n_iter_no_change=15,
        random_state=int(random.integers(2**31)),
    )
    average = cost[learning].sum() / charged[learning].sum()

    def judged(scores: Floats) -> Lift:
        return lift(scores, cost[is_held], charged[is_held], bands=lift_bands, policy=unit[is_held])

    with one_thread():
        weights = charged[learning] / charged[learning].mean()
        learner.fit(features[learning], (cost / charged)[learning] / average, sample_weight=weights)
        scores = average * learner.predict(features)
        found = judged(scores[is_held])
        lost = []
        for place in range(len(variables)):
            shuffled = features[is_held]
            shuffled[:, place] = random.permutation(shuffled[:, place])
            lost.append(found.gini - judged(learner.predict(shuffled)).gini)
    importance = pd.DataFrame({"variable": variables, "gini_lost": lost})
    return UnderwritingScore(
        pd.DataFrame({"held_out": is_held, "premium": charged, "score": scores}, index=policies.index),
        found,
        importance.sort_values("gini_lost", ascending=False, kind="stable", ignore_index=True),
        int(learner.n_iter_),
    )


def score_on_plan(
    policies: pd.DataFrame, variables: Sequence[str], plan: Mapping[str, Any], **options: Any
) -> UnderwritingScore:
    """Build an underwriting score on top of a rating plan, to find what the plan misses.

    The plan is refitted without the held-out policies, and its expected losses are the premium. Both they and the
    losses are capped as in the plan. A level seen only among the held-out policies is rated as the base.

    Args:
        policies: A data frame with a row for each policy and period.
        variables: A list of the columns to learn from, which may include the plan's factors.
        plan: A mapping of `rating_plan`'s arguments other than the policies, with at least `factors`, `exposure` and
            `losses`. It is not a fitted plan, and its `base` is ignored.
        **options: Any of `underwriting_score`'s `policy`, `held_out`, `lift_bands` and `seed`.

    Returns:
        An `UnderwritingScore`, whose scores are ratios of capped losses to those that the plan expects.

    Raises:
        KeelmarkError: Whatever `rating_plan` or `underwriting_score` raises.

    Source:
        Yan, Masud and Wu (2008), "Staying Ahead of the Analytical Competitive Curve".
    """
    losses = plan["losses"]
    book = experience_of(policies, plan["exposure"], losses, plan.get("claims"), (), plan.get("cap"))

    def expected(training: pd.DataFrame) -> Floats:
        fitted = rating_plan(training, **{key: value for key, value in plan.items() if key != "base"})
        return fitted.tariff.rate(policies, unknown_as_base=True) * book.exposure / fitted.large_loss_load

    return underwriting_score(
        policies.assign(**{losses: book.capped}), variables, losses=losses, premium=expected, **options
    )


def _feature(policies: pd.DataFrame, name: str, learning: Flags) -> Floats:
    if is_numeric(column(policies, name)):
        values = numbers(policies, name)
        return np.zeros(len(values)) if np.isnan(values[learning]).all() else values
    factor = Factor.of(policies, name)
    codes = factor.codes(policies)
    commonest = np.argsort(-np.bincount(codes[learning], minlength=len(factor.levels)), kind="stable")
    return np.minimum(np.argsort(commonest), MOST_LEVELS)[codes].astype(np.float64)  # the rarest share one level
