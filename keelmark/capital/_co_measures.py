"""Each risk's share of the total in the scenarios beyond, or at, the value at risk."""

import math

import numpy as np

from keelmark.capital._portfolio import ROUNDING, Portfolio
from keelmark.capital._sampling import ZERO, SampledFigure
from keelmark.capital._tail import sums_from_top, weighted_variance


def shares_beyond_var(portfolio: Portfolio) -> list[SampledFigure]:
    """E[X | T >= VaR] / E[T | T >= VaR]. Every scenario that ties with the VaR counts in full."""
    tail = portfolio.tail
    sampling = portfolio.sampling
    # A resample with no capital would have no shares either.
    candidates = tail.candidates[tail.candidates > 0]
    probabilities = tail.probabilities[tail.candidates > 0]
    rows = np.flatnonzero(portfolio.total >= candidates[0] * (1 - ROUNDING))
    rows = rows[np.argsort(portfolio.total[rows], kind="stable")]
    totals = portfolio.total[rows]
    start, starts = (np.searchsorted(totals, var * (1 - ROUNDING)) for var in (tail.threshold, candidates))
    missing = [portfolio.missing_from_tail(risk) for risk in portfolio.columns]
    whole = sampling.average_at(rows[start:], totals[start:]) + sum(missing, ZERO)
    shares = []
    for losses, lacking in zip(portfolio.columns.values(), missing, strict=True):
        share = (sampling.average_at(rows[start:], losses[rows[start:]]) + lacking) / whole
        # Besides which scenarios fell in the tail, there is the error of where it begins.
        moves = sums_from_top(losses[rows] - share.value * totals)[starts] / (whole.value * sampling.size)
        trend = np.average((moves - np.average(moves, weights=probabilities)) * candidates, weights=probabilities)
        shares.append(
            share + tail.shift * SampledFigure(math.copysign(math.sqrt(weighted_variance(moves, probabilities)), trend))
        )
    return shares


def shares_at_var(portfolio: Portfolio) -> list[SampledFigure]:
    """E[X | T = VaR] / VaR. Among simulations, those ranked nearest stand in unless enough tie with the VaR."""
    tail = portfolio.tail
    sampling = portfolio.sampling
    total = portfolio.total
    window = wider = np.flatnonzero(np.abs(total - tail.threshold) <= ROUNDING * tail.threshold)
    # This width balances the window's noise against its bias, as in any local regression.
    rank = len(total) - 1 - tail.beyond
    room = min(tail.beyond, len(total) - 1 - tail.beyond)
    reach = math.ceil(room**0.8 / 2)
    if sampling.simulated and len(window) < reach:
        further = min(3 * reach, room - 1)
        upper = np.flatnonzero(total >= np.partition(total, rank - further)[rank - further])
        ranked = upper[np.argsort(total[upper], kind="stable")]
        around = (ranked[-1 - tail.beyond - width : width - tail.beyond] for width in (reach, further))
        window, wider = (rows[total[rows] > 0] for rows in around)
    whole = sampling.average_at(window, total[window])
    gaps = total[wider] - total[wider].mean()
    spread = float((gaps**2).sum()) if np.ptp(gaps) > 2 * ROUNDING * tail.threshold else math.inf
    shares = []
    for losses in portfolio.columns.values():
        # The window moves with the VaR, along a trend that only a wider one shows above the noise.
        trend = float((gaps * losses[wider] / total[wider]).sum()) / spread
        moved = tail.shift * SampledFigure(trend * tail.threshold_spread)
        shares.append(sampling.average_at(window, losses[window]) / whole + moved)
    return shares
