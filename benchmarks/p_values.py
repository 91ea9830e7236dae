"""1,000-replicate p-values on the NOAA disasters, against the same refits through scipy.optimize and scipy.stats.

KEELMARK_REFERENCE_DATA names the folder that holds noaa_disasters.csv. Without it, synthetic losses of the same number
and shape stand in. `python -m benchmarks.p_values N` times only N of SciPy's refits, and multiplies up.
"""

import math
import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

import keelmark as km
from benchmarks._harness import Targets, timed

REPLICATES, THRESHOLD = 1000, 1000.0
STATISTICS = ("ks", "kuiper", "ad", "cvm")
# SciPy's distribution, its arguments at a point of the search, and that point for one of Keelmark's severities.
PEERS = {
    "lognormal": (
        stats.lognorm,
        lambda mu, log_sigma: (np.exp(log_sigma), 0, np.exp(mu)),
        lambda fitted: [fitted.mu, math.log(fitted.sigma)],
    ),
    "weibull": (
        stats.weibull_min,
        lambda log_shape, log_scale: (np.exp(log_shape), 0, np.exp(log_scale)),
        lambda fitted: np.log([fitted.shape, fitted.scale]),
    ),
    "gpd": (
        stats.genpareto,
        lambda xi, log_beta: (xi, 0, np.exp(log_beta)),
        lambda fitted: [fitted.xi, math.log(fitted.beta)],
    ),
    "burr": (
        stats.burr12,
        lambda log_tau, log_alpha, log_scale: (np.exp(log_tau), np.exp(log_alpha), 0, np.exp(log_scale)),
        lambda fitted: np.log([fitted.tau, fitted.alpha, fitted.scale]),
    ),
}


def losses():
    if folder := os.environ.get("KEELMARK_REFERENCE_DATA"):
        return pd.read_csv(Path(folder) / "noaa_disasters.csv")["cpi_adjusted_cost_musd"].to_numpy()
    print("KEELMARK_REFERENCE_DATA is not set, so the losses are synthetic.")
    amounts = np.random.default_rng(1).lognormal(6.5, 1.7, 2000)
    return amounts[amounts >= THRESHOLD][:403]


def distances(tails):
    """From S(x) / S(H)."""
    z = np.sort(1 - tails)
    n, ranks = z.size, np.arange(1, z.size + 1)
    above, below = np.max(ranks / n - z), np.max(z - (ranks - 1) / n)
    ad = -n - np.mean((2 * ranks - 1) * (np.log(z) + np.log1p(-z[::-1])))
    return n**0.5 * max(above, below), n**0.5 * (above + below), ad, 1 / (12 * n) + np.sum((z - (ranks - 0.5) / n) ** 2)


def scipy_p_values(fit, replicates, threshold=THRESHOLD):
    """Each refit starts at the fit, as Keelmark's do, and uses L-BFGS-B on unfrozen distributions."""
    peer, arguments_at, point_of = PEERS[fit.family]
    start, random, found = point_of(fit.severity), np.random.default_rng(0), []

    def cost(point, amounts):
        arguments = arguments_at(*point)
        total = amounts.size * peer.logsf(threshold, *arguments) - peer.logpdf(amounts, *arguments).sum()
        return total if np.isfinite(total) else 1e10

    fitted = arguments_at(*start)
    for _ in range(replicates):
        amounts = peer.isf(random.random(fit.losses) * peer.sf(threshold, *fitted), *fitted)
        with np.errstate(all="ignore"):
            again = arguments_at(*optimize.minimize(cost, start, args=(amounts,), method="L-BFGS-B").x)
            found.append(distances(np.exp(peer.logsf(amounts, *again) - peer.logsf(threshold, *again))))
    observed = [getattr(fit, name) for name in STATISTICS]
    return (1 + np.sum(np.array(found) >= observed, axis=0)) / (1 + replicates)


def main(theirs=REPLICATES):
    targets, amounts = Targets(), losses()
    for family in PEERS:
        fit = km.severity.fit_severity(amounts, family, threshold=THRESHOLD)
        seconds, found = timed(partial(km.severity.p_values, fit, replicates=REPLICATES), repeats=3)
        slow, expected = timed(partial(scipy_p_values, fit, theirs))
        slow, ours = slow * REPLICATES / theirs, np.array([getattr(found, name) for name in STATISTICS])
        print(f"{family}: {seconds:.3f} s against {slow:.1f} s; p-values {ours.round(3)} against {expected.round(3)}")
        targets.at_least("  Times faster than SciPy", slow / seconds, 20)
        middle = (ours + expected) / 2
        errors = np.sqrt(middle * (1 - middle) * (1 / REPLICATES + 1 / theirs))
        targets.at_most("  Standard errors apart", np.max(np.abs(ours - expected) / errors), 4)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
