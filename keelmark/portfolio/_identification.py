"""Whether the offers show what a change of price would do, and not merely who is charged what."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from keelmark.portfolio._columns import Floats
from keelmark.portfolio._logit import Logit, fit_logit, products
from keelmark.portfolio._offers import Offers, Term

LEAST_VARIATION = 0.005  # a standard deviation of log price
CLEAR = 3.0  # standard errors
FEWEST_OF_EACH = 20
MATERIAL = 0.25
UNBALANCED = 0.001  # a p-value
UNTESTED = (
    "Prices were not set at random, so whatever set them may also decide who accepts. Run a price test and name its "
    "column as price_test; or, if the controls hold all that sets the price, state assume_unconfounded = true."
)


@dataclass(frozen=True)
class Verdict:
    reasons: list[str]  # why the effect is not identified; none if it is
    lowest_change: float  # the range of price changes that the offers cover
    highest_change: float


def judge(offers: Offers, fit: Logit, *, assume_unconfounded: bool) -> tuple[list[Verdict], dict[str, Logit]]:
    """A verdict for each group, and the other fits that it drew on."""
    held = [*offers.price_terms, *offers.controls]
    others = {}
    if not offers.is_test:
        # Only with the market's price held too is the slope that of our own price, which is what a rate change moves.
        held.append(Term("market", offers.log_market - offers.log_market.mean()))
        others["market_held"] = fit_logit(offers.design(held), offers.accepted, fit.ceiling)
        others["no_controls"] = fit_logit(offers.design(offers.price_terms), offers.accepted, fit.ceiling)
    free, balance = _unexplained(offers, held)

    verdicts = []
    for number in range(len(offers.groups)):
        within, at = offers.group == number, offers.slopes.start + number
        reasons = _lacks_evidence(offers, number, free[within], fit) or _is_fragile(at, fit, others)
        if offers.is_test and balance < UNBALANCED:
            reasons.append(
                "The price test is not random: it can be predicted from the controls or the price before the test. "
                "Check that the price includes the test, and put in elasticity_by whatever the test was set by."
            )
        if not offers.is_test and not assume_unconfounded:
            reasons.append(UNTESTED)
        low, high = np.expm1(np.quantile((offers.lever if offers.is_test else free)[within], [0.01, 0.99])).round(9)
        verdicts.append(Verdict(reasons, float(low), float(high)))
    return verdicts, others


def _unexplained(offers: Offers, held: list[Term]) -> tuple[Floats, float]:
    """The lever less what the other terms predict of it, and the p-value of their predicting nothing."""
    design = offers.design(held, with_slopes=False)
    crossed = products(design, np.ones(len(design)))
    free = offers.lever - design @ np.linalg.solve(crossed, design.T @ offers.lever)
    rank = int((np.linalg.eigvalsh(crossed) > 1e-4).sum())
    terms, spare = rank - len(offers.groups), len(design) - rank
    means = np.bincount(offers.group, offers.lever) / np.bincount(offers.group)
    total, left = ((offers.lever - means[offers.group]) ** 2).sum(), (free**2).sum()
    if terms < 1 or spare < 1 or total <= left or not left:
        return free, 1.0
    return free, float(fdtrc(terms, spare, (total - left) / terms / (left / spare)))


def _lacks_evidence(offers: Offers, number: int, free: Floats, fit: Logit) -> list[str]:
    within, at = offers.group == number, offers.slopes.start + number
    taken = int(offers.accepted[within].sum())
    if min(taken, len(free) - taken) < FEWEST_OF_EACH:
        return [f"Of {len(free):,} offers {taken:,} were accepted: {FEWEST_OF_EACH} of each outcome are needed."]
    if (variation := min(free.std(), offers.lever[within].std())) < LEAST_VARIATION:
        return [f"Like customers were offered the same price, to within {variation:.1%}, so no effect of it can show."]
    slope, error = fit.coefficients[at], fit.errors[at]
    if slope > CLEAR * error:
        return [f"Dearer offers were accepted more often (slope {_shown(fit, at)}), which price alone would not cause."]
    if slope > -CLEAR * error:
        return [f"The price slope, {_shown(fit, at)}, is not {CLEAR:g} standard errors below zero."]
    return []


def _is_fragile(at: int, fit: Logit, others: dict[str, Logit]) -> list[str]:
    if not others:
        return []
    slope, own, crude = fit.coefficients[at], others["market_held"], others["no_controls"]
    moved, noise = abs(own.coefficients[at] - slope), np.sqrt(abs(own.errors[at] ** 2 - fit.errors[at] ** 2))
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
