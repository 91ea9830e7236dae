"""Conversion or retention against price, and whether the data identifies the effect."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit

from keelmark.errors import Refusal, UsageError
from keelmark.portfolio._columns import Flags, Floats, amounts, numbers, outcomes, require
from keelmark.portfolio._factors import Bands, groups_of
from keelmark.portfolio._identification import FEWEST_OF_EACH, Identification, judge
from keelmark.portfolio._libraries import one_thread
from keelmark.portfolio._logit import Logit, fit_logit
from keelmark.portfolio._offers import MOST_TERMS, Offers, control_terms, price_terms_of
from keelmark.portfolio._response import Response
from keelmark.portfolio.bins import equal_count_edges

UNFIXED = 50  # an error this large comes from the ridge, not from the data
CURVE_BANDS = 12


@dataclass(frozen=True)
class Demand:
    elasticities: pd.DataFrame  # a row a group; `elasticity` is NaN, with a `reason`, where it is not `identified`
    coefficients: pd.DataFrame  # term, estimate, std_error, in log odds
    curve: pd.DataFrame  # acceptance, seen and fitted, in bands of price against the market
    basis: Literal["price_test", "assumed_unconfounded", "observed"]
    ceiling: float
    ceiling_std_error: float | None  # None unless it was estimated below 1
    _response: Response = field(repr=False)


def fit_demand(
    offers: pd.DataFrame,
    *,
    price: str,
    market_price: str,
    accepted: str | None = None,
    lapsed: str | None = None,
    previous_price: str | None = None,
    price_test: str | None = None,
    assume_unconfounded: bool = False,
    controls: Sequence[str] = (),
    elasticity_by: Sequence[str] = (),
    ceiling: float | Literal["fit"] = 1.0,
    bands: Bands | None = None,
) -> Demand:
    """A logistic model of acceptance in log(price / market_price), with a slope for each group of `elasticity_by`.

    `price_test` holds the random change, as a fraction, that is part of each price; the slopes then come from it alone.
    Without one, no effect is identified unless `assume_unconfounded` says that the controls hold all that sets prices.
    """
    if (accepted is None) == (lapsed is None):
        raise UsageError("Name the outcome's column as either accepted or lapsed.")
    if ceiling != "fit" and not 0 < ceiling <= 1:
        raise UsageError(f'The ceiling is above 0 and at most 1, or "fit"; not {ceiling}.')
    if clash := {accepted, lapsed, price, price_test} & {*controls, *elasticity_by}:
        raise UsageError(f"{clash.pop()} is the outcome or the price, so it cannot also be a control or a group.")
    taken = outcomes(offers, accepted) if accepted else ~outcomes(offers, str(lapsed))
    if min(taken.sum(), (~taken).sum()) < FEWEST_OF_EACH:
        raise Refusal(
            f"Of {len(taken):,} offers {taken.sum():,} were accepted: {FEWEST_OF_EACH} of each outcome are needed."
        )
    if ceiling != "fit" and taken.mean() >= ceiling:
        raise Refusal(f"{taken.mean():.1%} of offers were accepted, which is above the ceiling. Raise it.")
    offered = amounts(offers, price, positive=True)
    market = amounts(offers, market_price, positive=True)
    test = numbers(offers, price_test) if price_test else np.zeros(len(offers))
    require(
        offers, np.abs(test) < 1, f"{price_test} is not a fraction between -1 and 1, such as 0.05, or 0 for no test"
    )
    untested = offered / (1 + test)

    compared = {"log(price before the test / market)": np.log(untested / market)} if price_test else {}
    if previous_price:
        previous = amounts(offers, previous_price, positive=True)
        compared["log(market / previous price)"] = np.log(market / previous)
    group, groups = groups_of(offers, elasticity_by, bands)
    terms = [term for name in controls for term in control_terms(offers, name, bands)]
    size = (2 + len(compared)) * len(groups) + len(terms)
    if size > min(MOST_TERMS, len(offers) / 10):
        raise Refusal(f"{size:,} coefficients are too many for {len(offers):,} offers. Use fewer groups or controls.")
    price_terms = [term for name, values in compared.items() for term in price_terms_of(name, values, group, groups)]
    lever = np.log1p(test) if price_test else np.log(offered / market)
    book = Offers(taken, group, groups, lever, np.log(market), bool(price_test), price_terms, terms)

    with one_thread():
        design = book.design([*price_terms, *terms])
        fit = fit_logit(design, taken, None if ceiling == "fit" else ceiling)
        verdicts, others = judge(book, fit, assume_unconfounded=assume_unconfounded)
        curve = _curve(offered / market, taken, fit.ceiling * expit(design @ fit.coefficients))
        if price_test:
            design[:, book.slopes] = 0
        response = Response(offers, untested, group, book.slopes, design, design @ fit.coefficients, fit)
        elasticities = _elasticities(book, response, verdicts, others)
    return Demand(
        elasticities,
        _coefficients(book, fit),
        curve,
        "price_test" if price_test else "assumed_unconfounded" if assume_unconfounded else "observed",
        fit.ceiling,
        float(fit.errors[-1]) or None,
        response,
    )


def _elasticities(
    book: Offers, response: Response, verdicts: list[Identification], others: dict[str, Logit]
) -> pd.DataFrame:
    rows = []
    for number, (name, verdict) in enumerate(zip(book.groups, verdicts, strict=True)):
        at = book.slopes.start + number
        taken = book.accepted[book.group == number]
        identified = not verdict.reasons
        apparent = response.elasticity(number) if response.fit.errors[at] < UNFIXED else (np.nan, np.nan)
        row = {
            "position": number + 1,
            "group_name": name,
            "offers": len(taken),
            "acceptance": taken.mean(),
            "identified": identified,
            "reason": " ".join(verdict.reasons) or None,
            "elasticity": apparent[0] if identified else np.nan,
            "std_error": apparent[1] if identified else np.nan,
            "apparent_elasticity": apparent[0],
            "apparent_std_error": apparent[1],
            "lowest_change": verdict.lowest_change,
            "highest_change": verdict.highest_change,
        }
        for key, fit in {"slope": response.fit, **{f"slope_{key}": fit for key, fit in others.items()}}.items():
            is_fixed = fit.errors[at] < UNFIXED
            row[key], row[f"{key}_std_error"] = (fit.coefficients[at], fit.errors[at]) if is_fixed else (np.nan, np.nan)
        rows.append(row)
    return pd.DataFrame(rows)


def _coefficients(book: Offers, fit: Logit) -> pd.DataFrame:
    lever = "log(1 + price test)" if book.is_test else "log(price / market)"
    terms = [*book.price_terms, *book.controls]
    names = [f"{part}: {name}" for part in ("intercept", lever) for name in book.groups] + [term.name for term in terms]
    scale = np.array([1.0] * book.slopes.stop + [term.scale for term in terms])
    scale[fit.errors[:-1] >= UNFIXED] = np.nan
    return pd.DataFrame({"term": names, "estimate": fit.coefficients / scale, "std_error": fit.errors[:-1] / scale})


def _curve(ratio: Floats, taken: Flags, fitted: Floats) -> pd.DataFrame:
    band = np.searchsorted(equal_count_edges(ratio.round(4), CURVE_BANDS), ratio.round(4), side="right")
    count = np.bincount(band)
    means = {"price_ratio": ratio, "acceptance": taken, "fitted": fitted}
    curve = pd.DataFrame(
        {"offers": count} | {name: np.bincount(band, values) / count for name, values in means.items()}
    )
    return curve.assign(std_error=np.sqrt(curve["acceptance"] * (1 - curve["acceptance"]) / count))
