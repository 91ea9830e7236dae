"""How a triangle usually develops, estimated so that a few wrong cells cannot move it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

NORMAL_MAD = 1.4826  # turns a median absolute deviation into a standard deviation
NEAREST = 8  # origins that a cell is compared with
POOLED = 7  # residuals behind each column's spread
LEAST_SPREAD = 0.004


def median(values: Floats) -> float:
    """Of the finite values; NaN if there is none."""
    ordered = np.sort(values[np.isfinite(values)])
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2 if len(ordered) else np.nan


def column_medians(values: Floats) -> Floats:
    ordered = np.sort(values, axis=0)
    counts = (~np.isnan(values)).sum(axis=0)
    columns = np.arange(values.shape[1])
    below = ordered[np.maximum(counts - 1, 0) // 2, columns]
    above = ordered[counts // 2, columns]
    return np.asarray((below + above) / 2)


def medians_of_others(values: Floats) -> Floats:
    """For each cell, the median of the nearest other known cells in its column. Patterns drift, so not of all."""
    medians = np.full(values.shape, np.nan)
    for column, cells in enumerate(values.T):
        known = np.flatnonzero(~np.isnan(cells))
        if len(known) > 1:
            width = min(NEAREST + 1, len(known))
            places = np.arange(len(known))[:, None]
            windows = np.clip(places - width // 2, 0, len(known) - width) + np.arange(width)
            others = np.sort(cells[known][windows[windows != places].reshape(len(known), -1)], axis=1)
            medians[known, column] = (others[:, (width - 2) // 2] + others[:, (width - 1) // 2]) / 2
    return medians


def column_spreads(residuals: Floats, least: float) -> Floats:
    """A robust standard deviation for each column. A short column borrows from those before it."""
    counts = (~np.isnan(residuals)).sum(axis=0)
    spreads = NORMAL_MAD * column_medians(np.abs(residuals))
    for column in np.flatnonzero(counts < POOLED):
        first = max(int(column - np.searchsorted(np.cumsum(counts[column::-1]), POOLED)), 0)
        pool = np.abs(residuals[:, first : column + 1])
        spreads[column] = NORMAL_MAD * median(pool) if counts[first : column + 1].sum() >= 3 else np.nan
    return np.maximum(spreads, least)


def logarithm(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


def local_trend(series: Floats, at: int, without: range) -> float:
    """What the nearest four values, those in `without` apart, suggest at `at`."""
    places = np.array([place for place in np.flatnonzero(np.isfinite(series)) if place not in without], dtype=int)
    if len(places) < 2:
        return np.nan
    places = places[np.argsort(np.abs(places - at), kind="stable")]
    slope = rise(series, places[:6]) if len(places) > 3 else 0.0
    return median(series[places[:4]] + slope * (at - places[:4]))


def rise(series: Floats, places: NDArray[np.int64]) -> float:
    """Theil and Sen's slope."""
    return median(np.subtract.outer(series[places], series[places]) / np.subtract.outer(places, places))


class Pattern:
    """The log link ratios of one measure. Link k leads from column k to column k + 1."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.logs = logarithm(values)
        self.links = np.diff(self.logs, axis=1)

    @cached_property
    def usual(self) -> Floats:
        """For each link, what the other origins do. Where there is none, half the link before."""
        usual = np.where(np.isnan(self.links), column_medians(self.links), medians_of_others(self.links))
        for link in np.flatnonzero(np.isnan(usual).any(axis=0)):
            before = usual[:, link - 1] / 2 if link else np.nan
            usual[:, link] = np.where(np.isnan(usual[:, link]), before, usual[:, link])
        return usual

    @cached_property
    def residuals(self) -> Floats:
        return self.links - self.usual

    @cached_property
    def spreads(self) -> Floats:
        return column_spreads(self.residuals, LEAST_SPREAD)

    @cached_property
    def growth(self) -> Floats:
        """The usual log amount at each age, less that at the first."""
        return np.concatenate([[0.0], np.cumsum(np.nan_to_num(column_medians(self.links)))])

    @cached_property
    def completed(self) -> Floats:
        """The log amounts, carried forward by the usual growth where they are unknown."""
        last_known = np.maximum.accumulate(np.where(np.isnan(self.logs), 0, np.arange(self.logs.shape[1])), axis=1)
        return np.asarray(np.take_along_axis(self.logs - self.growth, last_known, axis=1) + self.growth)

    @cached_property
    def is_thin(self) -> bool:
        """Few claims: young origins stand still for whole periods, or leap up and down."""
        young = self.links[:, : max(2 * self.links.shape[1] // 3, 1)]
        young = young[np.isfinite(young)]
        still = (self.links == 0) & (self.usual > 0.01)
        empty = self.values[np.isfinite(self.logs).any(axis=1)] <= 0
        signs = (still.sum(), (young < -0.15).sum() - 2, (empty.sum() - 2) / 2)
        return bool(max(signs) >= 0.06 * young.size)

    def level_spread(self, column: int, without: range = range(0)) -> float:
        """How far the origins of one column lie from the trend of their neighbours, in logs."""
        series = np.delete(self.completed[:, column], without)
        steps = np.diff(series[np.isfinite(series)])
        return max(NORMAL_MAD * median(np.abs(steps - median(steps))), 0.05) if len(steps) >= 3 else np.nan

    def imputed(self, origin: int, column: int) -> float:
        """One cell, from its neighbours in the same origin and the usual links."""
        guesses = []
        weights = []
        if column > 0:
            guesses.append(self.logs[origin, column - 1] + self.usual[origin, column - 1])
            weights.append(self.spreads[column - 1] ** -2)
        if column < self.links.shape[1]:
            guesses.append(self.logs[origin, column + 1] - self.usual[origin, column])
            weights.append(self.spreads[column] ** -2)
        usable = np.isfinite(guesses)
        if not usable.any():
            return float(np.exp(local_trend(self.logs[:, column], origin, range(origin, origin + 1))))
        shares = np.nan_to_num(np.array(weights)[usable], nan=1.0)
        return float(np.exp(np.average(np.array(guesses)[usable], weights=shares)))
