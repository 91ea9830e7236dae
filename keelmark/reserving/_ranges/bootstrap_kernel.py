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
    origins, links = fit.ahead.shape
    totals, moments, floored = np.zeros(stop - start), np.zeros((2, origins)), 0
    for first in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - first)
        streams = np.empty(size, np.uint64)
        for r in range(size):
            streams[r] = open_stream(seed, first + r)
        latest, growth, reserves = np.empty((origins, size)), np.zeros((links, size)), np.zeros((origins, size))
        floored += _resample(fit, streams, latest, growth)
        if one_year:
            _reserve_again(fit, streams, latest, growth, reserves)
        else:
            _run_off(fit, streams, latest, growth, reserves)
        for origin in range(origins):
            total, squares = 0.0, 0.0
            for r in range(size):
                totals[first - start + r] += reserves[origin, r]
                deviation = reserves[origin, r] - centre[origin]
                total, squares = total + deviation, squares + deviation * deviation
            moments[0, origin] += total
            moments[1, origin] += squares
    return totals, moments, floored


@inline
def _resample(fit: OdpFit, streams: Streams, latest: Floats, growth: Floats) -> int:
    """Draw triangles as noise around the fit, keeping only their latest amounts and factors."""
    size, residuals = len(streams), fit.residuals
    pool = np.uint64(len(residuals))
    extra_volume, noise, drift = np.zeros(growth.shape), np.empty(size), np.empty(size)
    for origin in range(len(latest)):
        drift[:] = 0.0
        for cell in range(fit.origin_bounds[origin], fit.origin_bounds[origin + 1]):
            spread, link = fit.spreads[cell], fit.links[cell]
            for r in range(size):
                # 40 bits leave a bias below one in ten million in a pool of 100,000.
                noise[r] = spread * residuals[((bits_at(streams[r], cell) >> np.uint64(24)) * pool) >> np.uint64(40)]
            if link >= 0:
                expected, volume, surprise = fit.growth[link], extra_volume[link], growth[link]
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
    for link in range(len(growth)):
        expected, fitted, row = fit.growth[link], fit.volumes[link], growth[link]
        varying, matters = 0.0 if fit.thin[link] else 1.0, fit.ahead[:, link].any()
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
def _run_off(fit: OdpFit, streams: Streams, latest: Floats, growth: Floats, reserves: Floats) -> None:
    """Gammas of one scale add up to a gamma: two draws per origin stand for all its future cells."""
    size = len(streams)
    rises, falls = np.empty(size), np.empty(size)
    for origin in range(len(latest)):
        held, rises[:], falls[:] = latest[origin], 0.0, 0.0
        for link in range(len(growth)):
            share, passed, churn, row = fit.ahead[origin, link], fit.passed[origin, link], fit.churn[link], growth[link]
            if share == 0:
                continue
            if passed > 0:
                held /= 1 + passed * row
            for r in range(size):
                step, both_ways = share * held[r] * row[r], share * abs(held[r]) * churn
                rises[r] += max(step, 0.0) + both_ways
                falls[r] += max(-step, 0.0) + both_ways
                held[r] *= 1 + row[r]
        for r in range(size):
            reserves[origin, r], streams[r] = _movement(streams[r], rises[r], falls[r], fit.dispersion)


@inline
def _reserve_again(fit: OdpFit, streams: Streams, latest: Floats, growth: Floats, costs: Floats) -> None:
    """Add a simulated year to the real triangle, estimate the factors again, and project from there."""
    size, links = len(streams), len(growth)
    surprises, new_volumes = np.zeros(growth.shape), np.zeros(growth.shape)
    for origin in range(len(latest)):
        for link in range(links):
            share, passed, expected = fit.within_a_year[origin, link], fit.passed[origin, link], fit.growth[link]
            if share == 0:
                continue
            for r in range(size):
                held = latest[origin, r] / (1 + passed * growth[link, r])
                step, both_ways = share * held * growth[link, r], share * abs(held) * fit.churn[link]
                moved, streams[r] = _movement(
                    streams[r], max(step, 0.0) + both_ways, max(-step, 0.0) + both_ways, fit.dispersion
                )
                real = share * (fit.latest[origin] + costs[origin, r]) / (1 + passed * expected)
                surprises[link, r] += moved - expected * real
                new_volumes[link, r] += abs(real)
                costs[origin, r] += moved
                latest[origin, r] += step

    for link in range(links):
        for r in range(size):
            volume = fit.kept_volumes[link] + new_volumes[link, r]
            change = surprises[link, r] / volume if volume > 0 else 0.0
            growth[link, r] = max(fit.growth[link] + change, min(_LEAST_GROWTH, fit.growth[link]))
    for origin in range(len(latest)):
        for link in range(links):
            share = fit.ahead[origin, link] - fit.within_a_year[origin, link]
            passed, cost, row = fit.passed[origin, link] + fit.within_a_year[origin, link], costs[origin], growth[link]
            if share > 0:
                for r in range(size):
                    cost[r] += share * row[r] * (fit.latest[origin] + cost[r]) / (1 + passed * row[r])


@inline
def _movement(stream: Stream, rise: float, fall: float, dispersion: float) -> tuple[float, Stream]:
    if dispersion == 0:
        return rise - fall, stream
    up, stream = gamma(stream, rise / dispersion)
    down, stream = gamma(stream, fall / dispersion)
    return (up - down) * dispersion, stream
