"""Whether the offers show what a change of price would do, and not merely who is charged what."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, chdtrc

from keelmark.portfolio._columns import Floats
from keelmark.portfolio._logit import Logit, fit_logit
from keelmark.portfolio._offers import ROUNDING, DemandTerm, Offers, price_terms_of

LEAST_VARIATION = 0.005  # a standard deviation of log price
CLEAR = 3.0  # standard errors
FEWEST_OF_EACH = 20
MATERIAL = 0.25
UNBALANCED = 0.001  # a p-value
SAME_PRICE = f"Like customers were offered the same price, to within {LEAST_VARIATION:.1%}, so no effect can show."
UNTESTED = (
    "Prices were not set at random, so whatever set them may also decide who accepts. Run a price test and name its "
    "column as price_test; or, if the controls hold all that sets the price, state assume_unconfounded = true."
)


@dataclass(frozen=True)
class Identification:
    reasons: list[str]  # why the effect is not identified; none if it is
    lowest_change: float  # the range of price changes that the offers cover
    highest_change: float


def judge(offers: Offers, fit: Logit, *, assume_unconfounded: bool) -> tuple[list[Identification], dict[str, Logit]]:
    """A verdict for each group, and the other fits that it drew on."""
    held = [*offers.price_terms, *offers.controls]
    others = {}
    if not offers.is_test:
        # Only with the market's price held too is the slope that of our own price, which is what a rate change moves.
        held += price_terms_of("market", offers.log_market - offers.log_market.mean(), offers.group, offers.groups)
        others["market_held"] = fit_logit(offers.design(held), offers.accepted, fit.ceiling)
        others["no_controls"] = fit_logit(offers.design(offers.price_terms), offers.accepted, fit.ceiling)
    unexplained = [_unexplained(offers, number, held) for number in range(len(offers.groups))]
    p_values = [max(p_value, 1e-300) for _, p_value in unexplained if p_value is not None]
    balance = chdtrc(2 * len(p_values), -2 * np.log(p_values).sum()) if p_values else 1.0  # Fisher's combination

    verdicts = []
    for number, (free, _) in enumerate(unexplained):
        within = offers.group == number
        at = offers.slopes.start + number
        reasons = _lacks_evidence(offers, number, free, fit) or _is_fragile(at, fit, others)
        if offers.is_test and balance < UNBALANCED:
            reasons.append(
                "The price test is not random: it can be predicted from the controls or the price before the test. "
                "Check that the price includes the test, and put in elasticity_by whatever the test was set by."
            )
        if not offers.is_test and not assume_unconfounded:
            reasons = reasons or [UNTESTED]
        low, high = np.expm1(np.quantile(offers.lever[within] if offers.is_test else free, [0.01, 0.99])).round(9)
        verdicts.append(Identification(reasons, float(low), float(high)))
    return verdicts, others


def _unexplained(offers: Offers, number: int, held: list[DemandTerm]) -> tuple[Floats, float | None]:
    """A group's lever less what the other terms predict of it, and the p-value of their predicting nothing."""
    within = offers.group == number
    lever = offers.lever[within] - offers.lever[within].mean()
    if not held or lever.std() < ROUNDING:
        return lever, None
    design = np.column_stack([term.values[within] for term in held]).astype(np.float64, copy=False)
    design -= design.mean(axis=0)
    variances, directions = np.linalg.eigh(design.T @ design / len(design))
    real = variances > ROUNDING**2
    basis = directions[:, real] / np.sqrt(variances[real] * len(design))
    free = lever - design @ (basis @ (basis.T @ (design.T @ lever)))
    terms = int(real.sum())
    spare = len(design) - int(real.sum()) - 1
    if terms < 1 or spare < 1:
        return free, None
    return free, float(betainc(spare / 2, terms / 2, min(free @ free / (lever @ lever), 1)))  # the F test


def _lacks_evidence(offers: Offers, number: int, free: Floats, fit: Logit) -> list[str]:
    within = offers.group == number
    at = offers.slopes.start + number
    taken = int(offers.accepted[within].sum())
    if min(taken, len(free) - taken) < FEWEST_OF_EACH:
        return [f"Of {len(free):,} offers {taken:,} were accepted: {FEWEST_OF_EACH} of each outcome are needed."]
    if free.std() < LEAST_VARIATION:
        return ["No price was tested." if offers.is_test and not offers.lever[within].any() else SAME_PRICE]
    slope = fit.coefficients[at]
    error = fit.errors[at]
    if slope > CLEAR * error:
        return [f"Dearer offers were accepted more often (slope {_shown(fit, at)}), which price alone would not cause."]
    if slope > -CLEAR * error:
        return [f"The price slope, {_shown(fit, at)}, is not {CLEAR:g} standard errors below zero."]
    return []


def _is_fragile(at: int, fit: Logit, others: dict[str, Logit]) -> list[str]:
    if not others:
        return []
    slope = fit.coefficients[at]
    own = others["market_held"]
    crude = others["no_controls"]
    moved = abs(own.coefficients[at] - slope)
    noise = np.sqrt(abs(own.errors[at] ** 2 - fit.errors[at] ** 2))
    if own.coefficients[at] > -2 * own.errors[at] or moved > max(CLEAR * noise, MATERIAL * abs(slope)):
        return [
            f"The price slope, {_shown(fit, at)}, becomes {_shown(own, at)} with the market's price held fixed, "
            "so it is not the effect of our own price."
        ]
    if crude.coefficients[at] > 0:
        return [
            f"The price slope, {_shown(fit, at)}, changes sign without the controls, to {_shown(crude, at)}: "
            "prices follow the kind of customer more than acceptance follows prices."
        ]
    return []


def _shown(fit: Logit, at: int) -> str:
    return f"{fit.coefficients[at]:.2f} \N{PLUS-MINUS SIGN} {fit.errors[at]:.2f}"
