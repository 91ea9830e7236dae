"""Awkward synthetic losses, and their maximum likelihood by SciPy's global search on formulas written out afresh."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import keelmark as km


class Losses(NamedTuple):
    title: str
    amounts: np.ndarray
    thresholds: np.ndarray
    limit: float

    def fit(self, family, unit=1.0):
        terms = {"threshold": self.thresholds * unit, "limit": self.limit * unit}
        return km.severity.fit_severity(self.amounts * unit, family, **terms)


def awkward_losses(seed):
    random = np.random.default_rng(seed)
    many, between = 40_000, random.uniform
    shapes = {
        "lognormal": lambda: random.lognormal(0, math.exp(between(-3, 1.3)), many),
        "weibull": lambda: random.weibull(math.exp(between(-1.5, 1.5)), many),
        "gamma": lambda: random.gamma(math.exp(between(-1, 3)), size=many),
        "burr": lambda: stats.burr12.rvs(between(0.6, 8), between(0.2, 2), size=many, random_state=random),
        "gpd": lambda: stats.genpareto.rvs(between(-0.4, 2), size=many, random_state=random),
        "two clusters": lambda: random.lognormal(between(2, 7) * (random.random(many) < between(0.05, 0.6)), 0.6),
        "rare outliers": lambda: random.gamma(3, size=many) * np.where(random.random(many) < 0.02, 1e3, 1),
        "rounded": lambda: np.ceil(random.lognormal(2, 1.3, many)),
    }
    title = list(shapes)[seed % len(shapes)]
    amounts, hidden = shapes[title](), random.choice([0, 0.2, 0.6, 0.95])
    thresholds = np.full(many, np.quantile(amounts, hidden) if hidden else 0.0)
    if random.random() < 0.35:
        thresholds *= random.choice([0.3, 1, 1.1], many)
    seen = np.flatnonzero(amounts >= thresholds)[: random.choice([25, 60, 200, 500])]
    limit = max(np.quantile(amounts[seen], 0.85), 1.01 * thresholds.max()) if random.random() < 0.25 else math.inf
    return Losses(f"{title} {seed}", np.minimum(amounts[seen], limit), thresholds[seen], limit)


def _exponential(x, scale):
    return -x / scale - np.log(scale), -x / scale


def _lognormal(x, mu, sigma):
    z = (np.log(x) - mu) / sigma
    return -(z**2) / 2 - np.log(x * sigma * math.sqrt(2 * math.pi)), special.log_ndtr(-z)


def _gamma(x, shape, scale):
    density = shape * np.log(x / scale) - x / scale - special.gammaln(shape) - np.log(x)
    return density, lambda rows: np.log(special.gammaincc(shape, x[rows] / scale))


def _weibull(x, shape, scale):
    hazard = (x / scale) ** shape
    return np.log(shape / x) + shape * np.log(x / scale) - hazard, -hazard


def _burr(x, scale, tau, alpha):
    power = tau * np.log(x / scale)
    base = np.logaddexp(0, power)
    return np.log(alpha * tau / x) + power - (alpha + 1) * base, -alpha * base


def _gpd(x, xi, beta):
    base = np.log1p(xi * x / beta)
    return -np.log(beta) - (1 + 1 / xi) * base, -base / xi


def _generalised_beta(x, scale, a, p, q):
    power = a * np.log(x / scale)
    density = np.log(a / x) + p * power - (p + q) * np.logaddexp(0, power) - special.betaln(p, q)

    def survival(rows):
        odds = power[..., rows]
        upper = np.where(odds > 600, np.nan, special.betainc(q, p, special.expit(-odds)))
        return np.log(np.where(odds > 0, upper, special.betaincc(p, q, special.expit(odds))))

    return density, survival


def _champernowne(x, a, M, c):
    c = np.maximum(c, 1e-200)

    def log_growth(amount):
        return a * np.log(amount + c) + np.log(-np.expm1(-a * np.log1p(amount / c)))

    total = np.logaddexp(log_growth(x), log_growth(M))
    return np.log(a) + (a - 1) * np.log(x + c) + log_growth(M) - 2 * total, log_growth(M) - total


# For each family, ln f and ln S, and a range for each parameter: an amount's or a power's logarithm, or a plain number.
FORMULAS = {
    "exponential": (_exponential, ["amount"]),
    "lognormal": (_lognormal, ["mu", "spread"]),
    "gamma": (_gamma, ["shape", "amount"]),
    "weibull": (_weibull, ["power", "amount"]),
    "burr": (_burr, ["amount", "power", "shape"]),
    "pareto": (lambda x, alpha, scale: _gpd(x, 1 / alpha, scale / alpha), ["shape", "amount"]),
    "gpd": (_gpd, ["xi", "amount"]),
    "generalised_beta": (_generalised_beta, ["amount", "power", "shape", "shape"]),
    "champernowne": (_champernowne, ["power", "amount", "amount"]),
}


def log_likelihood(family, losses, parameters):
    """Parameters may be columns, which gives a figure for each row."""
    formula, exact = FORMULAS[family][0], losses.amounts < losses.limit
    marks, weights = np.unique(losses.thresholds[losses.thresholds > 0], return_counts=True)
    if not exact.all():
        marks, weights = np.append(marks, losses.limit), np.append(weights, -np.sum(~exact))
    with np.errstate(all="ignore"):
        density, survival = formula(np.concatenate([marks, losses.amounts[exact]]), *parameters)
        at_marks = survival(slice(marks.size)) if callable(survival) else survival[..., : marks.size]
        total = density[..., marks.size :].sum(axis=-1) - (weights * at_marks).sum(axis=-1)
    # Further out than this, the difference of the two sums is mostly rounding.
    return np.where(np.isfinite(total) & (at_marks[..., weights > 0] > -600).all(axis=-1), total, -np.inf)


def highest_log_likelihood(family, losses, seed=0):
    """By differential evolution over a wide box, and then Nelder-Mead."""
    logs, kinds = np.log(losses.amounts), FORMULAS[family][1]
    spread = logs.std()
    ranges = {
        "amount": (logs.min() - 4 * spread - 4, logs.max() + 2 * spread + 2),
        "mu": (logs.mean() - 20 * spread, logs.max()),
        "spread": (math.log(spread) - 2, math.log(spread) + 2),
        "power": (-math.log(spread) - 2, -math.log(spread) + 5),
        "shape": (-6, 7),
        "xi": (-0.99, 8),
    }

    def cost(point):
        values = [x if kind in ("mu", "xi") else np.exp(x) for x, kind in zip(point, kinds, strict=True)]
        return np.minimum(-log_likelihood(family, losses, [np.asarray(x)[..., None] for x in values]), 1e30)

    box = [ranges[kind] for kind in kinds]
    options = {"vectorized": True, "updating": "deferred", "polish": False, "strategy": "randtobest1bin"}
    found = optimize.differential_evolution(cost, box, rng=seed, maxiter=80, tol=0, atol=1e-3, **options)
    return -optimize.minimize(cost, found.x, method="Nelder-Mead", bounds=box, options={"maxfev": 400}).fun
