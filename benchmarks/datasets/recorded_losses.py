"""Synthetic losses of a known size and number, recorded in part, and what Keelmark recovers from one draw of them."""

import math
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy import stats

import keelmark as km

RATE, YEARS = 80, 10
WINDOW = km.frequency.Window(date(2010, 1, 1), date(2019, 12, 31))
STATISTICS = ("ks", "kuiper", "ad", "cvm", "chi_square")
TRUTHS = {
    "lognormal": ({"mu": 2.0, "sigma": 1.4}, stats.lognorm(1.4, scale=math.exp(2))),
    "weibull": ({"shape": 0.7, "scale": 12.0}, stats.weibull_min(0.7, scale=12)),
    "gpd": ({"xi": 0.5, "beta": 9.0}, stats.genpareto(0.5, scale=9)),
    "burr": ({"scale": 8.0, "tau": 2.0, "alpha": 0.9}, stats.burr12(2, 0.9, scale=8)),
}


class Database(NamedTuple):
    """How one database records. Each loss takes one of its thresholds, and comes from a firm of one of its sizes."""

    thresholds: tuple[float, ...] = (0.0,)
    limit: float = math.inf
    curve: tuple[list[float], list[float]] | None = None
    scales: tuple[float, ...] = (1.0,)

    def record(self, peer, random):
        count = random.poisson(RATE * YEARS)
        scales, thresholds = random.choice(self.scales, count), random.choice(self.thresholds, count)
        amounts = peer.rvs(count, random_state=random) / scales
        seen = (amounts >= thresholds) & (random.random(count) < (np.interp(amounts, *self.curve) if self.curve else 1))
        reporting = self.curve and km.severity.ReportingCurve(*self.curve, "linear")
        terms = {"threshold": thresholds[seen], "limit": self.limit, "reporting": reporting, "scale": scales[seen]}
        return km.severity.Source(np.minimum(amounts[seen], self.limit), **terms)


CURVE = ([2, 10, 50], [0.3, 0.7, 0.95])
DESIGNS = {
    "truncated": [Database((4,))],
    "thresholds by row, censored": [Database((2, 5, 10), limit=60)],
    "under-reported": [Database(curve=CURVE)],
    "all together, pooled": [
        Database((3,), curve=CURVE),
        Database((8,), limit=200, curve=([8, 40], [0.5, 1]), scales=(0.5, 2)),
    ],
}


class Recovered(NamedTuple):
    status: str
    scores: dict[str, float]
    """Each figure's error, in its own standard errors."""
    p_values: dict[str, float]


def recover(family, design, seed, replicates=0):
    (truth, peer), random = TRUTHS[family], np.random.default_rng(seed)
    sources = [database.record(peer, random) for database in DESIGNS[design]]
    fit = km.severity.fit_pooled(sources, family)
    if not fit.ok:
        return Recovered(fit.status, {}, {})

    def log_gap(severity):
        return math.log(severity.quantile(0.99) / peer.ppf(0.99))

    def error_of(figure):
        return fit.std_error_of(lambda severity: figure(fit.recording_probabilities(severity)))

    days = np.datetime64(WINDOW.first_day) + random.integers(3652, size=len(sources[0].amounts)).astype("m8[D]")
    count = km.frequency.fit_counts(days, WINDOW, recorded=fit.recording_probabilities(), error_of=error_of)
    scores = {name: (fit.severity.parameters[name] - truth[name]) / fit.std_errors[name] for name in truth}
    scores |= {
        "99% loss": log_gap(fit.severity) / fit.std_error_of(log_gap),
        "rate": (count.rate - RATE) / count.std_error,
    }
    tested = km.severity.p_values(fit, replicates=replicates, seed=seed) if replicates else None
    p_values = {name: getattr(tested, name) for name in STATISTICS} if tested else {}
    return Recovered(fit.status, scores, p_values)


def uniformity(p_values, replicates):
    """The p-value of their being uniform, once each is spread over the step that it stands for."""
    steps = np.random.default_rng(0).random(len(p_values)) / (replicates + 1)
    return stats.kstest(np.asarray(p_values) - steps, "uniform").pvalue
