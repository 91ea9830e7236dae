"""Conversion or retention against price, and whether the data identifies the effect."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.portfolio._columns import Flags, Floats, amounts, numbers, outcomes, require
from keelmark.portfolio._factors import Bands, groups_of
from keelmark.portfolio._identification import FEWEST_OF_EACH, Identification, judge
from keelmark.portfolio._logit import Logit, fit_logit
from keelmark.portfolio._offers import MOST_TERMS, Offers, control_terms, price_terms_of
from keelmark.portfolio._response import Response
from keelmark.portfolio.bins import equal_count_edges

UNFIXED = 50  # an error this large comes from the ridge, not from the data
CURVE_BANDS = 12


@dataclass(frozen=True)
class Demand:
    """A model of conversion or retention against price, from `fit_demand`. Give it to `optimise_rates`."""

    elasticities: pd.DataFrame
    """A data frame with a row for each group, under `group_name`. Its `elasticity` is the percentage change in expected
    volume for 1% more price, with a `std_error`. That is NaN, with a `reason`, where it is not `identified`;
    `apparent_elasticity` is given regardless, but do not price on it then. `slope` is the coefficient of log price, and
    `lowest_change` and `highest_change` bound the price changes that the data covers."""
    coefficients: pd.DataFrame
    """A data frame of `term`, `estimate` and `std_error`, in log odds. They are NaN where the data cannot fix them."""
    curve: pd.DataFrame
    """A data frame of acceptance in up to 12 bands of price against the market: the number of `offers`, their mean
    `price_ratio`, the `acceptance` seen, its `std_error`, and that `fitted`."""
    basis: Literal["price_test", "assumed_unconfounded", "observed"]
    """What the price effect rests on: `"price_test"`, `"assumed_unconfounded"`, or `"observed"` with neither."""
    ceiling: float
    """The probability of acceptance at which the curve levels off, as stated or estimated."""
    ceiling_std_error: float | None
    """The standard error of `ceiling`. It is None unless that was estimated below 1."""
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
    """Fit conversion or retention against price, and judge whether the data identifies the price elasticity.

    The model is `P(accept) = ceiling * logistic(a + b * log(price / market_price) + controls)`, with an a and a b for
    each group of `elasticity_by`. No effect is identified without `price_test` or `assume_unconfounded`. A group also
    needs 20 offers of each outcome, prices that vary among like customers, and a slope three standard errors below
    zero. A test must look random, and without one the slope must survive a change of controls.

    Args:
        offers: A data frame with a row for each quote or renewal offer.
        price: The column of prices offered, above zero and including any test.
        market_price: The column of the market's prices for the same risks, in the same unit.
        accepted: The column that says whether each offer was taken: 1 or 0, true or false, yes or no. Name either this
            or `lapsed`.
        lapsed: The column that says whether each offer was not taken, in the same way.
        previous_price: The column of last term's prices, which adds a term in `log(market_price / previous_price)`. By
            default there is no such term.
        price_test: The column of the random change, as a fraction, that is part of each price, with 0 for an untested
            offer. The slopes then come from it alone. By default there was no test.
        assume_unconfounded: Whether to assume, without a test, that the controls hold all that sets prices. The data
            cannot confirm it.
        controls: A list of other columns that bear on acceptance. Text, or a number with few values, has a term for
            each level. A banded number is a line that may bend at its bands' edges. By default there are none.
        elasticity_by: A list of columns whose combinations of levels are the groups. By default there is one group,
            "all".
        ceiling: The highest probability of acceptance, above 0 and at most 1, or `"fit"` to estimate it. An estimate is
            1 unless a lower one fits clearly better.
        bands: A mapping from a numeric column to the rising edges of its bands, such as `{"age": [25, 40, 60]}`. A band
            holds its lower edge. By default a number with over 12 distinct values is cut into up to six bands of about
            equal count.

    Returns:
        A `Demand`; start with its `elasticities`. An effect that is not identified is marked there, and is not raised.

    Raises:
        UsageError: If a column is missing, the outcome is not named exactly once, the outcome or the price is also a
            control or a group, or the ceiling or the bands are invalid.
        DataError: If a row's outcome, price or test is blank or out of range.
        Refusal: If there are under 20 offers of either outcome, acceptance is not below the ceiling, the coefficients
            are too many for the offers, or the fit does not settle.

    Source:
        Standard logistic regression. Its place in pricing follows Yan, Masud and Wu (2008), "Staying Ahead of the
        Analytical Competitive Curve".

    Example:
        Acceptance falls from 80% at a price of 90 to 50% at 110, so the slope is `-log(4) / log(110 / 90)`.

        >>> offers = pd.DataFrame({"test": [-0.1] * 100 + [0.1] * 100, "market": 100.0})
        >>> offers["price"] = 100 * (1 + offers["test"])
        >>> offers["sold"] = [1] * 80 + [0] * 20 + [1] * 50 + [0] * 50
        >>> demand = fit_demand(offers, accepted="sold", price="price", market_price="market", price_test="test")
        >>> demand.elasticities["slope"].round(2).tolist()
        [-6.91]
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
