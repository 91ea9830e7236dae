"""The compiled loop of the bootstrap. Replicates run side by side in the last axis, where they vectorise."""

import numpy as np
from numpy.typing import NDArray

from keelmark.kernels.bits import Stream, bits_at, open_stream, skip
from keelmark.kernels.draws import gamma, normal
from keelmark.kernels.jit import inline, kernel
from keelmark.reserving._arrays import Floats
from keelmark.reserving._ranges.odp import OdpFit

Streams = NDArray[np.uint64]

VOLUME_FLOOR = 0.25
_LEAST_GROWTH = -0.99
_BLOCK = 128


@kernel
def simulate_reserves(
    fit: OdpFit, one_year: bool, centre: Floats, seed: int, start: int, stop: int
) -> tuple[Floats, Floats, int]:
    """Each replicate's total; by origin, the sums of deviations from `centre` and of their squares; and how many
    replicates had a volume or a factor raised to its floor."""
    origins, links = fit.remaining.shape
    totals = np.zeros(stop - start)
    moments = np.zeros((2, origins))
    floored = 0
    for first in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - first)
        streams = np.empty(size, np.uint64)
        for r in range(size):
            streams[r] = open_stream(seed, first + r)
        latest = np.empty((origins, size))
        factor_less_one = np.zeros((links, size))
        reserves = np.zeros((origins, size))
        floored += _resample(fit, streams, latest, factor_less_one)
        if one_year:
            _reserve_again(fit, streams, latest, factor_less_one, reserves)
        else:
            _run_off(fit, streams, latest, factor_less_one, reserves)
        for origin in range(origins):
            total = 0.0
            squares = 0.0
            for r in range(size):
                totals[first - start + r] += reserves[origin, r]
                deviation = reserves[origin, r] - centre[origin]
                total = total + deviation
                squares = squares + deviation * deviation
            moments[0, origin] += total
            moments[1, origin] += squares
    return totals, moments, floored


@inline
def _resample(fit: OdpFit, streams: Streams, latest: Floats, factor_less_one: Floats) -> int:
    """Draw triangles as noise around the fit, keeping only their latest amounts and factors."""
    size = len(streams)
    residuals = fit.residuals
    pool = np.uint64(len(residuals))
    extra_volume = np.zeros(factor_less_one.shape)
    noise = np.empty(size)
    drift = np.empty(size)
    for origin in range(len(latest)):
        drift[:] = 0.0
        for cell in range(fit.origin_bounds[origin], fit.origin_bounds[origin + 1]):
            spread = fit.spreads[cell]
            link = fit.links[cell]
            for r in range(size):
                # 40 bits leave a bias below one in ten million in a pool of 100,000.
                noise[r] = spread * residuals[((bits_at(streams[r], cell) >> np.uint64(24)) * pool) >> np.uint64(40)]
            if link >= 0:
                expected = fit.factor_less_one[link]
                volume = extra_volume[link]
                surprise = factor_less_one[link]
                for r in range(size):
                    volume[r] += drift[r]
                    surprise[r] += noise[r] - expected * drift[r]
            for r in range(size):
                drift[r] += noise[r]
        for r in range(size):
            latest[origin, r] = fit.latest[origin] + fit.occurred[origin] * drift[r]
    for r in range(size):
        streams[r] = skip(streams[r], len(fit.spreads))

    floored = np.zeros(size, np.bool_)
    for link in range(len(factor_less_one)):
        expected = fit.factor_less_one[link]
        fitted = fit.volumes[link]
        row = factor_less_one[link]
        varying = 0.0 if fit.thin[link] else 1.0
        matters = fit.remaining[:, link].any()
        if fitted > 0:
            for r in range(size):
                resampled = fitted + varying * extra_volume[link, r]
                floored[r] |= matters & (resampled < VOLUME_FLOOR * fitted)
                row[r] = expected + row[r] / max(resampled, VOLUME_FLOOR * fitted)
        else:
            row[:] = expected
        if fit.judgement_errors[link] > 0:
            for r in range(size):
                z, streams[r] = normal(streams[r])
                row[r] += fit.judgement_errors[link] * z
        least = min(_LEAST_GROWTH, expected)
        for r in range(size):
            floored[r] |= matters & (row[r] < least)
            row[r] = max(row[r], least)
    return int(floored.sum())


@inline
def _run_off(fit: OdpFit, streams: Streams, latest: Floats, factor_less_one: Floats, reserves: Floats) -> None:
    """Gammas of one scale add up to a gamma: two draws per origin stand for all its future cells."""
    size = len(streams)
    rises = np.empty(size)
    falls = np.empty(size)
    for origin in range(len(latest)):
        held = latest[origin]
        rises[:] = 0.0
        falls[:] = 0.0
        for link in range(len(factor_less_one)):
            share = fit.remaining[origin, link]
            completed = fit.completed[origin, link]
            churn = fit.churn[link]
            row = factor_less_one[link]
            if share == 0:
                continue
            if completed > 0:
                held /= 1 + completed * row
            for r in range(size):
                step = share * held[r] * row[r]
                both_ways = share * abs(held[r]) * churn
                rises[r] += max(step, 0.0) + both_ways
                falls[r] += max(-step, 0.0) + both_ways
                held[r] *= 1 + row[r]
        for r in range(size):
            reserves[origin, r], streams[r] = _movement(streams[r], rises[r], falls[r], fit.dispersion)


@inline
def _reserve_again(fit: OdpFit, streams: Streams, latest: Floats, factor_less_one: Floats, costs: Floats) -> None:
    """Add a simulated year to the real triangle, estimate the factors again, and project from there."""
    size = len(streams)
    links = len(factor_less_one)
    surprises = np.zeros(factor_less_one.shape)
    new_volumes = np.zeros(factor_less_one.shape)
    for origin in range(len(latest)):
        for link in range(links):
            share = fit.within_a_year[origin, link]
            completed = fit.completed[origin, link]
            expected = fit.factor_less_one[link]
            if share == 0:
                continue
            for r in range(size):
                held = latest[origin, r] / (1 + completed * factor_less_one[link, r])
                step = share * held * factor_less_one[link, r]
                both_ways = share * abs(held) * fit.churn[link]
                moved, streams[r] = _movement(
                    streams[r], max(step, 0.0) + both_ways, max(-step, 0.0) + both_ways, fit.dispersion
                )
                real = share * (fit.latest[origin] + costs[origin, r]) / (1 + completed * expected)
                surprises[link, r] += moved - expected * real
                new_volumes[link, r] += abs(real)
                costs[origin, r] += moved
                latest[origin, r] += step

    for link in range(links):
        for r in range(size):
            volume = fit.kept_volumes[link] + new_volumes[link, r]
            change = surprises[link, r] / volume if volume > 0 else 0.0
            factor_less_one[link, r] = max(
                fit.factor_less_one[link] + change, min(_LEAST_GROWTH, fit.factor_less_one[link])
            )
    for origin in range(len(latest)):
        for link in range(links):
            share = fit.remaining[origin, link] - fit.within_a_year[origin, link]
            completed = fit.completed[origin, link] + fit.within_a_year[origin, link]
            cost = costs[origin]
            row = factor_less_one[link]
            if share > 0:
                for r in range(size):
                    cost[r] += share * row[r] * (fit.latest[origin] + cost[r]) / (1 + completed * row[r])


@inline
def _movement(stream: Stream, rise: float, fall: float, dispersion: float) -> tuple[float, Stream]:
    if dispersion == 0:
        return rise - fall, stream
    up, stream = gamma(stream, rise / dispersion)
    down, stream = gamma(stream, fall / dispersion)
    return (up - down) * dispersion, stream
