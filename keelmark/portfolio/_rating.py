"""A multiplicative rating plan: Poisson frequency times gamma severity, or a Tweedie pure premium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from keelmark._wording import some_of
from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.portfolio._columns import Codes
from keelmark.portfolio._experience import PolicyExperience, experience_of
from keelmark.portfolio._factors import Bands, Factor, cells_of
from keelmark.portfolio._glm import GAMMA, POISSON, Glm, fit_glm
from keelmark.portfolio._tariff import Tariff
from keelmark.portfolio.bins import NO, YES

MOST_LEVELS = 2000


@dataclass(frozen=True)
class RatingPlan:
    """A fitted tariff, with its errors and the adjustments in its base rate, from `rating_plan`."""

    tariff: Tariff
    """The `Tariff`, which rates policies. Its `relativities` also hold each level's `exposure`, `claims`, uncapped
    `losses`, `is_base` and `std_error`, and with Poisson and gamma its `frequency` and `severity` parts."""
    base_rate_std_error: float
    """The standard error of the tariff's base rate, including that of the large-loss load."""
    large_loss_load: float
    """All losses over capped losses, so 1 without a cap. It is part of the base rate."""
    large_loss_load_std_error: float
    """The standard error of `large_loss_load`."""
    balance: float
    """The factor that makes the plan's total equal the losses. It is part of the base rate."""
    dispersions: Mapping[str, float]
    """Pearson's dispersion of `"frequency"` (at least 1) and of `"severity"`, or of `"tweedie"`."""
    nil_claims: float
    """The number of claims in rows with no losses. The fit does not count them."""


@one_thread()
def rating_plan(
    policies: pd.DataFrame,
    factors: Sequence[str],
    *,
    exposure: str,
    losses: str,
    claims: str | None = None,
    model: Literal["poisson_gamma", "tweedie"] = "poisson_gamma",
    power: float = 1.5,
    offsets: Sequence[str] = (),
    cap: float | None = None,
    bands: Bands | None = None,
    base: Mapping[str, str] | None = None,
) -> RatingPlan:
    """Fit a multiplicative rating plan by GLM, with a relativity for each level of each factor.

    Expected losses are `exposure * base rate * relativities * offsets`, and the base rate is balanced so that they add
    up to the losses. A level with no claims is rated as the base. There are no interactions: combine two columns into
    one for that. It needs the `portfolio` extra.

    Args:
        policies: A data frame with a row for each policy and period.
        factors: A list of the columns to rate by. A blank is a level of its own.
        exposure: The column of exposure, such as policy years.
        losses: The column of each row's total losses.
        claims: The column of claim counts, which Poisson and gamma needs. By default a row with losses counts as one
            claim.
        model: `"poisson_gamma"` for a Poisson frequency times a gamma severity, or `"tweedie"` for one model of the
            pure premium. All have log links.
        power: The power of the Tweedie's variance function, between 1 and 2.
        offsets: A list of columns of relativities, above zero, that are taken as given. With Poisson and gamma they act
            on the frequency. By default there are none.
        cap: The amount at which a row's losses are capped for each of its claims. The excess is spread evenly, as one
            load on the base rate. By default nothing is capped.
        bands: A mapping from a numeric column to the rising edges of its bands, such as `{"age": [25, 40, 60]}`. A band
            holds its lower edge. By default a number with over 12 distinct values is cut into up to six bands of about
            equal count.
        base: A mapping from a factor to its base level, as text. The default has the most exposure among the levels
            with claims.

    Returns:
        A `RatingPlan`; start with its `tariff`.

    Raises:
        UsageError: If an option is invalid, a column is missing, or the `portfolio` extra is not installed.
        DataError: If an amount is blank, negative or infinite, an offset is zero, or a row has losses but no claims or
            no exposure.
        Refusal: If the rows with claims are too few, there are over 2,000 levels, a stated base is not a level with
            claims, levels cannot be told apart, or the fit does not settle.

    Source:
        Standard.

    Example:
        Rural policies cost 150 a year, and those in the city twice as much.

        >>> book = pd.DataFrame({"area": ["city", "city", "rural", "rural"], "years": 1.0})
        >>> book = book.assign(n=[2, 4, 1, 2], paid=[150, 450, 120, 180])
        >>> plan = rating_plan(book, ["area"], exposure="years", losses="paid", claims="n", base={"area": "rural"})
        >>> round(plan.tariff.base_rate, 2), plan.tariff.relativities["relativity"].round(4).tolist()
        (150.0, [2.0, 1.0])
    """
    if model not in ("poisson_gamma", "tweedie") or not 1 < power < 2:
        raise UsageError('The model is "poisson_gamma", or "tweedie" with a power between 1 and 2.')
    if model == "poisson_gamma" and claims is None:
        raise UsageError('A Poisson and gamma plan needs claim counts. Name their column, or set model = "tweedie".')
    if not factors:
        raise UsageError("Name at least one factor.")
    if stray := set(base or ()) - set(factors):
        raise UsageError(
            f"{min(stray)} has a base level but is no factor. Add it to the factors, or take it out of base."
        )
    book = experience_of(policies, exposure, losses, claims, offsets, cap)
    found = [Factor.of(policies, name, bands) for name in factors]
    if sum(len(factor.levels) for factor in found) > MOST_LEVELS:
        widest = max(found, key=lambda factor: len(factor.levels))
        raise Refusal(f"{widest.name} has {len(widest.levels):,} levels. Group them, or give it as an offset.")
    codes = [factor.codes(policies) for factor in found]
    tables = [
        _levels(factor, code, book, (base or {}).get(factor.name)) for factor, code in zip(found, codes, strict=True)
    ]
    table = pd.concat(tables, ignore_index=True)

    free = np.flatnonzero(~table["is_base"] & (table["claims"] > 0))
    cell, first = cells_of(codes, len(policies))
    columns = [sparse.eye_array(len(f.levels), format="csr")[code[first]] for f, code in zip(found, codes, strict=True)]
    design = sparse.hstack([np.ones((len(first), 1)), sparse.hstack(columns, format="csr")[:, free]], format="csr")
    terms = ["the base", *(table["factor"] + " = " + table["level"]).iloc[free]]
    fits = _fit(sparse.csr_array(design), terms, cell, book, power if model == "tweedie" else None)

    parts = {"relativity": list(fits.values())} | {name: [fit] for name, fit in fits.items() if name != "tweedie"}
    for name, joined in parts.items():
        value = np.ones(len(table))
        error = np.full(len(table), np.nan)
        value[free] = np.exp(sum(fit.coefficients[1:] for fit in joined))
        error[free] = value[free] * np.sqrt(sum(fit.variances[1:] for fit in joined))
        table[name] = value
        table["std_error" if name == "relativity" else f"{name}_std_error"] = error

    fitted = np.prod([fit.fitted for fit in fits.values()], axis=0)[cell] * book.exposure * book.offset
    balance = float(book.capped.sum() / fitted.sum())
    (load, load_error) = book.load()
    base_rate = float(np.exp(sum(fit.coefficients[0] for fit in fits.values()))) * balance * load
    base_error = base_rate * float(np.sqrt(sum(fit.variances[0] for fit in fits.values()) + (load_error / load) ** 2))
    dispersions = {name: fit.dispersion for name, fit in fits.items()}
    tariff = Tariff(base_rate, table, tuple(offsets))
    return RatingPlan(tariff, base_error, load, load_error, balance, dispersions, book.nil_claims)


def _levels(factor: Factor, codes: Codes, book: PolicyExperience, base: str | None) -> pd.DataFrame:
    size = len(factor.levels)
    exposure, claims, losses = (
        np.bincount(codes, values, size) for values in (book.exposure, book.claims, book.losses)
    )
    chosen = int(np.argmax(exposure * (claims > 0)))
    if base is not None:
        usable = [level for level, count in zip(factor.levels, claims, strict=True) if count]
        if base not in usable:  # 1 or true, however the column spells it
            words = next((words for words in (YES, NO) if base.lower() in words), ())
            alike = [level for level in usable if level.lower() in words]
            base = alike[0] if len(alike) == 1 else base
        if base not in usable:
            raise Refusal(f'{factor.name} has no level "{base}" with claims. Choose from: {some_of(usable, 40)}.')
        chosen = factor.levels.index(base)
    lower = np.full(size, np.nan)
    upper = np.full(size, np.nan)
    lower[1 : len(factor.edges) + 1] = upper[: len(factor.edges)] = factor.edges
    return pd.DataFrame(
        {
            "factor": factor.name,
            "position": np.arange(1, size + 1),
            "level": factor.levels,
            "lower": lower,
            "upper": upper,
            "is_base": np.arange(size) == chosen,
            "exposure": exposure,
            "claims": claims,
            "losses": losses,
        }
    )


def _fit(
    design: sparse.csr_array, terms: list[str], cell: Codes, book: PolicyExperience, power: float | None
) -> dict[str, Glm]:
    exposed = book.exposure > 0
    claimed = book.claims > 0
    units = (book.exposure * book.offset)[exposed]
    if power is not None:
        # Dividing by an offset, and weighting so, is the same likelihood as adding its logarithm to the predictor.
        weight = (book.exposure * book.offset ** (2 - power))[exposed]
        return {"tweedie": fit_glm(design, terms, cell[exposed], book.capped[exposed] / units, weight, power)}
    counts = book.claims[claimed]
    return {
        "frequency": fit_glm(design, terms, cell[exposed], book.claims[exposed] / units, units, POISSON),
        "severity": fit_glm(design, terms, cell[claimed], book.capped[claimed] / counts, counts, GAMMA),
    }
