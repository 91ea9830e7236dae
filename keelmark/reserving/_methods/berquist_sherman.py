"""Berquist and Sherman's (1977) restatements of history on today's claims handling."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.reserving._arguments import require_choice, require_number
from keelmark.reserving._arrays import Floats, Mask, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._methods.chain_ladder import ChainLadder
from keelmark.reserving._methods.counts import chain_ladder_on, require_one_grid
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import projection_notes
from keelmark.reserving._pattern.projection import develop
from keelmark.reserving._reserves import common_fields

Interpolation = Literal["linear", "exponential"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BerquistSherman(ChainLadder):
    """The chain ladder on the `adjusted` triangle, whose latest amounts are the real ones."""

    adjusted: Triangle
    """The triangle with its history restated on today's settlement rates or case reserves."""

    def _title(self) -> str:
        return "Berquist-Sherman"


def berquist_sherman_settlement(
    paid: Triangle,
    factors: Factors | None = None,
    *,
    closed_counts: Triangle,
    reported_counts: Triangle,
    interpolation: Interpolation = "linear",
) -> BerquistSherman:
    """Run the chain ladder on paid amounts restated as if claims had always closed as fast as they do now.

    The disposal rate is closed claims over ultimate claims. Each age takes its newest origin's rate, and the amount is
    read off the origin's own curve of paid against closed claims. Beyond its highest count it takes its latest amount:
    what the last few claims cost says little about the next.

    Args:
        paid: A `Triangle` of cumulative payments.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail. Selected factors and the tail do not apply to the counts.
        closed_counts: A `Triangle` of the claims closed to date, on the same origins and ages.
        reported_counts: The same for the claims reported. Its chain ladder gives the ultimate claims.
        interpolation: How the curve runs between its points: "linear", the default, or "exponential", which is linear
            in the logarithm of paid.

    Returns:
        A `BerquistSherman`, with the reserves and the `adjusted` paid triangle.

    Raises:
        DataError: If the triangles differ in their origins or ages.
        Refusal: If the chain ladder is refused on the reported counts or on the restated amounts.

    Source:
        Berquist and Sherman (1977).
    """
    require_one_grid(paid, closed_counts, reported_counts)
    require_choice("interpolation", interpolation, get_args(Interpolation))
    choices = factors or Factors()
    counting = replace(choices, selected={}, tail=None)
    ultimate_counts = chain_ladder_on("reported counts", reported_counts, counting).ultimate
    closed = closed_counts.values
    history = _history(paid)
    rates, _ = _newest(quotient(closed, ultimate_counts[:, None], np.nan))
    targets = np.outer(ultimate_counts, rates)

    adjusted = paid.values.copy()
    beyond = 0
    left = 0
    for row, amounts in enumerate(paid.values):
        usable = ~np.isnan(closed[row] + amounts) & ((amounts > 0) | (interpolation == "linear"))
        wanted = history[row] & ~np.isnan(closed[row] + targets[row])
        adjusted[row, history[row] & np.isnan(closed[row])] = np.nan
        wanted &= ~np.isclose(targets[row], closed[row], rtol=1e-12, atol=0)
        # Where the count stands still or falls back, the curve runs through the first time it was reached.
        counts = closed[row, usable]
        rising = counts > np.maximum.accumulate(np.append(-np.inf, counts))[:-1]
        if rising.sum() < 2:
            left += wanted.sum()
            continue
        unseen = wanted & (targets[row] > counts.max())
        wanted &= ~unseen
        adjusted[row, wanted] = _read_off(counts[rising], amounts[usable][rising], targets[row, wanted], interpolation)
        adjusted[row, unseen] = amounts[usable][-1]
        beyond += unseen.sum()
    notes = []
    if beyond:
        notes.append(
            f"In {beyond} cells the adjusted closed count is beyond any observed, so the latest amount is used."
        )
    if left:
        notes.append(f"{left} cells are left as they were: their origin's closed count never rises.")
    return _projected(paid.with_values(adjusted), choices, notes)


def berquist_sherman_case(
    incurred: Triangle, factors: Factors | None = None, *, paid: Triangle, open_counts: Triangle, trend: float
) -> BerquistSherman:
    """Run the chain ladder on incurred amounts restated as if case reserves had always been as strong as now.

    Each age takes its newest origin's case reserve per open claim, brought back to the older origins at the severity
    trend: `adjusted incurred = paid + that average * open claims`.

    Args:
        incurred: A `Triangle` of cumulative payments plus case reserves.
        factors: A `Factors`, with the choices of average, exclusions and tail. By default the development factors are
            volume-weighted over all origins, with no tail.
        paid: A `Triangle` of cumulative payments, on the same origins and ages.
        open_counts: The same for the number of claims open at each age.
        trend: The yearly growth of severity, as a fraction such as 0.05. The result is very sensitive to it.

    Returns:
        A `BerquistSherman`, with the IBNR as its `reserve` and the `adjusted` incurred triangle.

    Raises:
        DataError: If the triangles differ in their origins or ages.
        Refusal: If the chain ladder is refused on the restated amounts.

    Source:
        Berquist and Sherman (1977).
    """
    require_one_grid(incurred, paid, open_counts)
    require_number("trend", trend, above=-1)
    history = _history(incurred)
    opened = open_counts.values
    averages, newest = _newest(quotient(incurred.values - paid.values, np.where(opened > 0, opened, 0.0), np.nan))
    years = np.subtract.outer(np.arange(len(opened)), newest) * incurred.origin_months / 12
    restated = paid.values + averages * (1 + trend) ** years * opened
    # With no claim open there is no average to restate.
    adjusted = np.where(history & (opened != 0) & ~np.isnan(averages), restated, incurred.values)
    return _projected(incurred.with_values(adjusted), factors, [])


def severity_trend(paid: Triangle, closed_counts: Triangle) -> float:
    """The yearly growth of paid per closed claim from origin to origin, within each age, weighted by claims."""
    usable = (paid.values > 0) & (closed_counts.values > 0)
    weights = np.where(usable, closed_counts.values, 0.0)
    logs = np.log(quotient(np.where(usable, paid.values, 1.0), weights, 1.0))
    years = np.arange(len(weights))[:, None] * paid.origin_months / 12
    centred = years - quotient((weights * years).sum(axis=0), weights.sum(axis=0))
    if (usable.sum(axis=0) < 2).all():
        raise Refusal("No age has two origins with payments and closed claims to show a trend. State severity_trend.")
    return float(np.expm1((weights * centred * logs).sum() / (weights * centred**2).sum()))


def _history(triangle: Triangle) -> Mask:
    """The known cells before each origin's latest."""
    known = ~np.isnan(triangle.values)
    return np.asarray(known & (known[:, ::-1].cumsum(axis=1)[:, ::-1] > 1))


def _newest(cells: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """By age: the newest origin's known value, and its row."""
    rows = len(cells) - 1 - (~np.isnan(cells))[::-1].argmax(axis=0)
    return cells[rows, np.arange(cells.shape[1])], rows


def _read_off(counts: Floats, amounts: Floats, targets: Floats, interpolation: Interpolation) -> Floats:
    if interpolation == "linear" and counts[0] > 0:  # with nothing closed, nothing is paid
        counts = np.append(0.0, counts)
        amounts = np.append(0.0, amounts)
    heights = np.log(amounts) if interpolation == "exponential" else amounts
    low = np.clip(np.searchsorted(counts, targets) - 1, 0, len(counts) - 2)
    read = heights[low] + (targets - counts[low]) * (np.diff(heights) / np.diff(counts))[low]
    return np.asarray(np.exp(read) if interpolation == "exponential" else read)


def _projected(adjusted: Triangle, choices: Factors | None, notes: Iterable[str]) -> BerquistSherman:
    development = develop(adjusted, choices).checked()
    fields = common_fields(development, development.reserve(), [*projection_notes(development), *notes])
    return BerquistSherman(**fields, adjusted=adjusted)
