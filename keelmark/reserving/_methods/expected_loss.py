"""Methods that take an origin's level from its premium or exposure."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arguments import require_number, require_whole
from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.layout import begun_origins
from keelmark.reserving._pattern.notes import pattern_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._reserves import Reserves, common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ExpectedLoss(Reserves):
    """`expected` is the loss ratio or the loss cost of each origin, and `prior` is that times its exposure."""

    expected: Floats
    prior: Floats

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
    """reserve = exposure * expected * (1 - share developed). `exposure` may be premium.

    A single `expected` is that of the newest origin, and is taken back to the others at the yearly `trend`. By
    default it is the sum of the trended chain-ladder ultimates over the sum of the exposures.

    >>> triangle = Triangle([[100, 200], [0, None]], origins=[2023, 2024], ages=[12, 24])
    >>> bornhuetter_ferguson(triangle, exposure=[250, 300], expected=0.8).reserve.tolist()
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
    """Bornhuetter-Ferguson again, with its own ultimate as the prior. Many iterations give the chain ladder."""
    return benktander_of(develop(triangle, factors), exposure, expected, trend, iterations)


def cape_cod(
    triangle: Triangle, factors: Factors | None = None, *, exposure: ByOrigin, trend: float = 0.0, decay: float = 1.0
) -> ExpectedLoss:
    """Bornhuetter-Ferguson with expected = sum of trended latest amounts / sum of exposure * share developed.

    With a `decay` below 1, an origin n years away counts decay**n (Gluck, 1997).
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
    sizes, developed = _sizes_and_shares(development, exposure)
    triangle = development.layout.triangle
    notes = []
    if expected is None:
        index = _trend_index(triangle, trend)
        # The chain ladder knows nothing of a young origin with no losses yet: its zero would lower the prior.
        telling = (sizes > 0) & (developed > 0) & ((development.latest != 0) | (developed >= 0.5))
        if not telling.any():
            raise Refusal("No origin has both exposure and losses to estimate the expected loss from. State it.")
        level = (quotient(development.latest, developed) / index)[telling].sum() / sizes[telling].sum()
        ratios = level * index
        notes.append(f"The expected loss per unit of exposure, {level:,.5g}, is the chain ladder's mean.")
    else:
        ratios = stated_ratios(triangle, expected, trend)
        lacking = ~((ratios >= 0) & np.isfinite(ratios)) & (developed != 1) & (sizes != 0)
        if lacking.any():
            origins = development.layout.name_origins(lacking)
            raise Refusal(f"The expected loss is missing, infinite or negative for {origins}. State it.")
    return _result(development, sizes * occurred, ratios, developed / occurred, iterations, notes)


def stated_ratios(triangle: Triangle, expected: ByOrigin, trend: float) -> Floats:
    """By origin. A single figure is the newest origin's, and is trended back to the others."""
    ratios = by_origin("expected", expected, triangle)
    return ratios * _trend_index(triangle, trend) if isinstance(expected, int | float | np.number) else ratios


def cape_cod_of(
    development: Projection, exposure: ByOrigin, trend: float, decay: float, occurred: Floats | float = 1.0
) -> ExpectedLoss:
    if not 0 < decay <= 1:
        raise UsageError(f"decay is above 0 and at most 1, not {decay!r}.")
    sizes, developed = _sizes_and_shares(development, exposure)
    triangle = development.layout.triangle
    index = _trend_index(triangle, trend)
    years = _years(triangle)
    weights = decay ** np.abs(np.subtract.outer(years, years)) * (sizes > 0)
    used_up = weights @ (np.nan_to_num(sizes) * developed)
    if not used_up.all():
        raise Refusal("No origin has exposure that has begun to develop, so there is no loss ratio to estimate.")
    ratios = index * (weights @ (development.latest / index)) / used_up
    return _result(development, sizes * occurred, ratios, developed / occurred, 1, [])


def _sizes_and_shares(development: Projection, exposure: ByOrigin) -> tuple[Floats, Floats]:
    layout = development.layout
    sizes = np.where(layout.begun, by_origin("exposure", exposure, layout.triangle), np.nan)
    developed = development.developed(development.start)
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
    return sizes, developed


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
