"""Synthetic reinsurance markets whose true premiums are known. Amounts are in millions, at the last year's prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import integrate

from keelmark.layers import Development, Layer, Market

TOWER = tuple(Layer(excess=excess, limit=limit) for excess, limit in ((1, 1), (2, 3), (5, 5), (10, 15)))
REPORTED = np.array([0.35, 0.65, 0.85, 0.95, 1, 1, 1, 1, 1, 1])
YEARS = len(REPORTED)
INFLATION = 0.05


@dataclass(frozen=True)
class Design:
    clients: int = 20
    losses: float = 25  # above 1 in ten years, for the median client
    frequency_spread: float = 0.4
    scale_spread: float = 0.0
    shared_from: float = np.inf  # above this every client has the same severity
    xi: float = 0.35
    size_spread: float = 0.8


def draw(design, seed):
    """The market as its clients report it, and each one's true rate for each layer of the tower."""
    random = np.random.default_rng(seed)
    sizes = np.exp(design.size_spread * np.linspace(-1.7, 1.7, design.clients))
    rates = design.losses / YEARS * random.gamma(design.frequency_spread**-2, design.frequency_spread**2, len(sizes))
    scales = np.exp(design.scale_spread * random.normal(size=len(sizes)))
    ages = np.arange(YEARS, 0, -1)
    factors = (1 + INFLATION) ** (ages - 1)
    cells, losses, counts = [], [], np.zeros((YEARS, YEARS))
    for client, (size, rate, scale) in enumerate(zip(sizes, rates, scales, strict=True)):
        threshold = (0.5, 0.75, 1.0)[client % 3]  # in the money of the day
        cells += [(client, year, size, threshold, factors[year], 12 * ages[year]) for year in range(YEARS)]
        years = np.repeat(np.arange(YEARS), random.poisson(rate * size, YEARS))
        amounts = _amounts(random, design, scale, len(years)) / factors[years]
        delays = np.searchsorted(REPORTED, random.random(len(years)))
        seen = (amounts > threshold) & (delays < ages[years])
        np.add.at(counts, (years[seen], delays[seen]), 1)
        losses += [(client, *loss) for loss in zip(years[seen], amounts[seen], strict=True)]
    triangle = np.where(np.arange(YEARS) < ages[:, None], counts.cumsum(axis=1), np.nan)
    market = Market(
        pd.DataFrame(losses, columns=["client", "period", "amount"]),
        pd.DataFrame(cells, columns=["client", "period", "exposure", "threshold", "price_factor", "age"]),
        threshold=1,
        development=Development.from_triangle(12 * ages[::-1], triangle),
    )
    costs = [[_cost(design, scale, layer) for layer in TOWER] for scale in scales]
    return market, rates[:, None] * np.array(costs)


def _amounts(random, design, scale, count):
    own, shared = (random.random((2, count)) ** -design.xi - 1) / design.xi
    amounts = 1 + scale * own
    if design.shared_from == np.inf:
        return amounts
    return np.where(amounts < design.shared_from, amounts, design.shared_from + _shared_scale(design) * shared)


def _shared_scale(design):
    return 1 + design.xi * (design.shared_from - 1)


def _cost(design, scale, layer):
    def survival(amount):
        own = (1 + design.xi * (min(amount, design.shared_from) - 1) / scale) ** (-1 / design.xi)
        shared = 1 + design.xi * max(amount - design.shared_from, 0) / _shared_scale(design)
        return own * shared ** (-1 / design.xi)

    return integrate.quad(survival, layer.excess, layer.excess + layer.limit)[0]


def figures(pricing, *columns):
    """Each column of the premiums, with a row for each client and a column for each layer."""
    return [pricing.premiums[column].to_numpy(float).reshape(len(pricing.clients), -1) for column in columns]
