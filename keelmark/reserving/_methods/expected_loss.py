"""Methods that take an origin's level from its premium or exposure."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark._advice import sentence, to_assume
from keelmark._caveat import Caveat, own_setting
from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arguments import require_number, require_whole
from keelmark.reserving._arrays import Floats, Mask, quotient
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import begun_origins
from keelmark.reserving._pattern.notes import pattern_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._pattern.remedies import to_select
from keelmark.reserving._pattern.thin import last_run
from keelmark.reserving._reserves import Reserves, common_fields

_RUN_OFF = 24  # months without a claim, after which an origin with no premium is taken to have had no business


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ExpectedLoss(Reserves):
    """Reserves by Bornhuetter-Ferguson, Benktander or Cape Cod, with the expected losses behind them."""

    expected: Floats
    """Each origin's expected loss ratio, or its loss cost per unit of exposure."""
    prior: Floats
    """Each origin's a priori ultimate: `expected` times its premium or exposure."""

    def to_frame(self) -> pd.DataFrame:
        prior = np.append(self.prior, self.prior.sum())
        return super().to_frame().assign(expected=np.append(self.expected, np.nan), prior=prior)


def bornhuetter_ferguson(
    triangle: Triangle,
    factors: Factors | None = None,
    *,
    exposure: ByOrigin,
    expected: ByOrigin | None = None,
    trend: float = 0.0,
) -> ExpectedLoss:
    """Reserve for the share of each origin's expected losses that has yet to develop.

    `reserve = exposure * expected * (1 - p)`, where the share developed `p` is 1 over the factor to ultimate.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.
        exposure: The premium or exposure: one number for all origins, a list in their order, a mapping or Series by
            origin, or a `Triangle` whose latest amounts are taken.
        expected: The expected loss ratio, as a fraction, or the loss cost per unit of exposure. Give it by origin, or
            as a single number: that of the newest origin, which `trend` takes back to the others. By default it is the
            sum of the trended chain-ladder ultimates over the sum of the exposures, leaving out any origin that has no
            losses and is less than half developed.
        trend: The yearly growth of `expected` from origin to origin, as a fraction. The default is none. It is not
            applied to an `expected` given by origin.

    Returns:
        An `ExpectedLoss`, with the reserves and each origin's prior.

    Raises:
        Refusal: If an origin that is still developing lacks a usable exposure or expected loss, or a factor that is
            needed cannot be estimated.

    Source:
        Bornhuetter and Ferguson (1972). The default prior is that of the GIRO Data Quality Working Party (2008).

    Example:
        >>> from keelmark.reserving import Triangle, bornhuetter_ferguson
        >>> triangle = Triangle([[100, 200], [0, None]], origins=[2023, 2024], ages=[12, 24])
        >>> bornhuetter_ferguson(triangle, exposure=[250, 300], expected=0.8).reserve.tolist()  # 300 * 0.8 * 0.5
        [0.0, 120.0]
    """
    return benktander_of(develop(triangle, factors), exposure, expected, trend, 1)


def benktander(
    triangle: Triangle,
    factors: Factors | None = None,
    *,
    exposure: ByOrigin,
    expected: ByOrigin | None = None,
    trend: float = 0.0,
    iterations: int = 2,
) -> ExpectedLoss:
    """Apply Bornhuetter-Ferguson again, with its own ultimate as the prior.

    Each further iteration gives `reserve = (latest + reserve) * (1 - p)`, where `p` is the share developed.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.
        exposure: The premium or exposure: one number for all origins, a list in their order, a mapping or Series by
            origin, or a `Triangle` whose latest amounts are taken.
        expected: The expected loss ratio or loss cost of the first prior, as in `bornhuetter_ferguson`. The default is
            the chain ladder's mean.
        trend: The yearly growth of `expected` from origin to origin, as a fraction. The default is none.
        iterations: How many times the method is applied in all. One is Bornhuetter-Ferguson, the default of two is
            Benktander's method, and many give the chain ladder.

    Returns:
        An `ExpectedLoss`, whose `prior` is that of the first iteration.

    Raises:
        Refusal: Where `bornhuetter_ferguson` refuses, or if a factor to ultimate is a half or less, so that the
            iteration cannot settle.

    Source:
        Benktander (1976); Mack (2000).
    """
    return benktander_of(develop(triangle, factors), exposure, expected, trend, iterations)


def cape_cod(
    triangle: Triangle, factors: Factors | None = None, *, exposure: ByOrigin, trend: float = 0.0, decay: float = 1.0
) -> ExpectedLoss:
    """Apply Bornhuetter-Ferguson with an expected loss ratio estimated from the exposure used up so far.

    `expected = sum of trended latest amounts / sum of (exposure * share developed)`.

    Args:
        triangle: A `Triangle` of cumulative amounts, such as paid or incurred.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.
        exposure: The premium or exposure: one number for all origins, a list in their order, a mapping or Series by
            origin, or a `Triangle` whose latest amounts are taken. Premium is not brought to one rate level.
        trend: The yearly growth of the loss ratio or loss cost from origin to origin, as a fraction. The default is
            none.
        decay: A number above 0 and at most 1. In an origin's expected loss, one n years away counts `decay**n`. By
            default all count alike.

    Returns:
        An `ExpectedLoss`, with the reserves and each origin's estimated loss ratio or loss cost.

    Raises:
        Refusal: If an origin that is still developing lacks a usable exposure, no exposure has begun to develop, or a
            factor that is needed cannot be estimated.

    Source:
        Standard. The decay is from Gluck (1997).

    Example:
        >>> from keelmark.reserving import Triangle, cape_cod
        >>> triangle = Triangle([[100, 200], [160, None]], origins=[2023, 2024], ages=[12, 24])
        >>> result = cape_cod(triangle, exposure=[250, 400])  # (200 + 160) / (250 + 400 / 2) = 0.8
        >>> result.expected.round(2).tolist(), result.reserve.round().tolist()
        ([0.8, 0.8], [0.0, 160.0])
    """
    return cape_cod_of(develop(triangle, factors), exposure, trend, decay)


def benktander_of(
    development: Projection,
    exposure: ByOrigin,
    expected: ByOrigin | None,
    trend: float,
    iterations: int,
    occurred: Floats | float = 1.0,
) -> ExpectedLoss:
    require_whole("iterations", iterations, least=1)
    sizes, developed, notes = _sizes_and_shares(development, exposure)
    triangle = development.layout.triangle
    if expected is None:
        index = _trend_index(triangle, trend)
        # The chain ladder knows nothing of a young origin with no losses yet: its zero would lower the prior.
        telling = (sizes > 0) & (developed > 0) & ((development.latest != 0) | (developed >= 0.5))
        if not telling.any():
            raise _needs_expected("No origin has both exposure and losses to estimate the expected loss from.")
        level = (quotient(development.latest, developed) / index)[telling].sum() / sizes[telling].sum()
        ratios = level * index
        notes.append(f"The expected loss per unit of exposure, {level:,.5g}, is the chain ladder's mean.")
    else:
        ratios = stated_ratios(triangle, expected, trend)
        lacking = ~((ratios >= 0) & np.isfinite(ratios)) & (developed != 1) & (sizes != 0)
        if lacking.any():
            origins = development.layout.name_origins(lacking)
            raise _needs_expected(f"The expected loss is missing, infinite or negative for {origins}.")
    return _result(development, sizes * occurred, ratios, developed / occurred, iterations, notes)


def _needs_expected(problem: str) -> Refusal:
    advice = to_assume(own_setting("expected_loss"))
    return Refusal(f"{problem} State it: {advice}.", advice=advice)


def stated_ratios(triangle: Triangle, expected: ByOrigin, trend: float) -> Floats:
    """By origin. A single figure is the newest origin's, and is trended back to the others."""
    ratios = by_origin("expected", expected, triangle)
    return ratios * _trend_index(triangle, trend) if isinstance(expected, int | float | np.number) else ratios


def cape_cod_of(
    development: Projection, exposure: ByOrigin, trend: float, decay: float, occurred: Floats | float = 1.0
) -> ExpectedLoss:
    if not 0 < decay <= 1:
        raise UsageError(f"decay is above 0 and at most 1, not {decay!r}.")
    sizes, developed, notes = _sizes_and_shares(development, exposure)
    triangle = development.layout.triangle
    index = _trend_index(triangle, trend)
    years = _years(triangle)
    weights = decay ** np.abs(np.subtract.outer(years, years)) * (sizes > 0)
    used_up = weights @ (np.nan_to_num(sizes) * developed)
    if not used_up.all():
        raise Refusal("No origin has exposure that has begun to develop, so there is no loss ratio to estimate.")
    ratios = index * (weights @ (development.latest / index)) / used_up
    return _result(development, sizes * occurred, ratios, developed / occurred, 1, notes)


def _sizes_and_shares(development: Projection, exposure: ByOrigin) -> tuple[Floats, Floats, list[str]]:
    layout = development.layout
    sizes = np.where(layout.begun, by_origin("exposure", exposure, layout.triangle), np.nan)
    developed = development.developed(development.start)
    notes: list[str] = []
    if (unwritten := _unwritten(development, sizes) & (developed != 1)).any():
        sizes[unwritten] = 0.0
        problem = f"No business is taken to lie in {layout.name_origins(unwritten)}, with no premium and no losses."
        notes.append(Caveat(problem, "origin_taken_as_empty", "Supply the premium or exposure, or 0 if it had none."))
    if (stalled := np.isinf(development.factors[:-1]) & (np.isfinite(development.factors[:-1]).cumsum() > 0)).any():
        advice = to_select(layout.ages[:-1][stalled], development.choices)
        problem = f"Amounts grow from nothing {layout.name_links(stalled)}, so no younger origin counts as developed."
        notes.append(Caveat(problem, "assumed_factor", sentence(advice), advice))
    # An origin with neither exposure nor losses needs no factors.
    developed[np.isnan(developed) & (sizes == 0) & (development.latest == 0)] = 0.0
    development.checked(np.isnan(development.factors) & (development.remaining[np.isnan(developed)].any(axis=0)))
    is_open = developed != 1
    lacking = is_open & ~((sizes >= 0) & np.isfinite(sizes))
    if lacking.any():
        raise Refusal(f"The premium or exposure is unknown or negative for {layout.name_origins(lacking)}. Supply it.")
    bare = is_open & (sizes == 0) & (development.latest != 0)
    if bare.any():
        raise Refusal(f"There are losses but no premium or exposure for {layout.name_origins(bare)}. Supply it.")
    return sizes, developed, notes


def _unwritten(development: Projection, sizes: Floats) -> Mask:
    """Origins of unknown size and with only zeros, from before a line began or long after it stopped."""
    layout = development.layout
    empty = ~np.nan_to_num(layout.triangle.values).any(axis=1) & ~(sizes > 0)
    if empty.all():
        return ~empty
    after = last_run(empty)
    has_run_off = (layout.latest_age[after & layout.begun] >= _RUN_OFF).any()
    return np.asarray((np.logical_and.accumulate(empty) | (after & has_run_off)) & np.isnan(sizes) & layout.begun)


def _years(triangle: Triangle) -> Floats:
    """Of each origin, counted from the newest that has begun."""
    begun = begun_origins(triangle)
    return np.asarray((np.arange(len(begun)) + 1 - begun.sum()) * triangle.origin_months / 12)


def _trend_index(triangle: Triangle, trend: float) -> Floats:
    require_number("trend", trend, above=-1)
    return np.asarray((1 + trend) ** _years(triangle))


def _result(
    development: Projection, sizes: Floats, ratios: Floats, developed: Floats, iterations: int, notes: Iterable[str]
) -> ExpectedLoss:
    prior = sizes * ratios
    reserve = np.nan_to_num(prior) * (1 - developed)
    if iterations > 1 and (swinging := developed >= 2).any():
        raise Refusal(f"Factors halve {development.layout.name_origins(swinging)}, where the iteration cannot settle.")
    for _ in range(iterations - 1):
        reserve = (development.latest + reserve) * (1 - developed)
    fields = common_fields(development, reserve, [*pattern_notes(development), *notes])
    return ExpectedLoss(**fields, expected=ratios, prior=prior)
