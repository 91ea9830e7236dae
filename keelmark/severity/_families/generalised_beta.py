"""The generalised beta severity of the second kind."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import betainc, betaincinv, betaln, hyp2f1, logit, xlogy

from keelmark.severity._families.base import Severity
from keelmark.severity._families.parameterisation import (
    PARETO_TAIL,
    Bounds,
    Parameterisation,
    Point,
    WeightedLosses,
    grid,
)
from keelmark.severity._numbers import Floats, log_complement, softplus

_LEADING_TERM_BELOW = -60.0  # in ln w: from here down the incomplete beta function is a plain power


@dataclass(frozen=True)
class GeneralisedBeta(Severity):
    """The generalised beta severity of the second kind: y / (1 + y) is Beta(p, q), where y = (X / scale)^a.

    It is the Burr at p = 1. Moments from order a q up are infinite.
    """

    family: ClassVar[str] = "generalised_beta"

    scale: float
    """The amount, in money, at which y is 1."""
    a: float
    """The power of X / scale. The larger it is, the less the losses spread."""
    p: float
    """The shape of the small losses: near zero, F(x) rises as x^(a p)."""
    q: float
    """The shape of the tail: far out, S(x) falls as x^-(a q)."""

    def _log_density(self, amount: Floats) -> Floats:
        rise = np.log(self.a / self.scale) + xlogy(self.a * self.p - 1, amount / self.scale) - betaln(self.p, self.q)
        return np.asarray(rise - (self.p + self.q) * softplus(self.a * np.log(amount / self.scale)))

    def _log_survival(self, amount: Floats) -> Floats:
        odds = self.a * np.log(amount / self.scale)
        # Each side of the mean is computed from its own end, where the probability is small.
        low = odds < np.log(self.p / self.q)
        near = _log_beta_share(np.where(low, self.p, self.q), np.where(low, self.q, self.p), np.where(low, odds, -odds))
        return np.where(low, log_complement(near), near)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        low = log_tail > self._log_survival(np.array(self.scale))
        first = np.where(low, self.p, self.q)
        second = np.where(low, self.q, self.p)
        log_share = np.where(low, log_complement(log_tail), log_tail)
        leading = (log_share + np.log(first) + betaln(first, second)) / first
        odds = np.where(leading < _LEADING_TERM_BELOW, leading, logit(betaincinv(first, second, np.exp(log_share))))
        return np.asarray(self.scale * np.exp(np.where(low, odds, -odds) / self.a))

    def _log_moment(self, order: float) -> float:
        if order >= self.a * self.q:
            return math.inf
        shape = betaln(self.p + order / self.a, self.q - order / self.a) - betaln(self.p, self.q)
        return order * math.log(self.scale) + float(shape)

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


class GeneralisedBetaForm(Parameterisation):
    """The centre, and the logarithms of a, a p and a q, in units of the spread."""

    replicates: ClassVar[int] = 99

    def axes(self) -> tuple[Bounds, ...]:
        return (
            Bounds(
                self.bottom / self.spread - 30, self.top / self.spread + 30, f"the scale runs to zero, {PARETO_TAIL}"
            ),
            Bounds(-2.5, 6.5, "a runs to zero", "a grows without limit, which is a double Pareto"),
            Bounds(-8, 7, "p runs to zero, which would put every loss below the threshold", "p grows without limit"),
            Bounds(-8, 7, at_high="q grows without limit, which is a generalised gamma"),
        )

    def starts(self) -> Floats:
        bottom = self.bottom / self.spread
        top = self.top / self.spread
        # A sharp bend may lie just above the threshold, or below a cluster of large losses.
        sharp = [grid([bottom + 0.15], [3], [0, 2.5], [0]), grid([0.75 * top], [2], [-1.5], [1.5])]
        return np.concatenate([grid([bottom, 0], [0, 1.5], [0, 2], [0.5]), *sharp])

    def at(self, point: Point) -> Severity:
        a = np.exp(point[1]) / self.spread
        p = np.exp(point[2] - point[1])
        q = np.exp(point[3] - point[1])
        # The centre stays put as p or q grows, while the scale runs off.
        scale = np.exp(point[0] * self.spread + (np.log1p(q) - np.log1p(p)) / a)
        return GeneralisedBeta._unchecked(scale=scale, a=a, p=p, q=q)

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        scale, a, p, q = self.at(point).parameters.values()
        log_scale = np.log(scale)
        rise = losses.number * (np.log(a) - a * p * log_scale - betaln(p, q)) + (a * p - 1) * losses.total(losses.logs)
        return np.asarray(rise - (p + q) * losses.total(softplus(a * (losses.logs - log_scale))))


def _log_beta_share(first: Floats, second: Floats, odds: Floats) -> Floats:
    """ln I_w(first, second) at ln(w / (1 - w)) = odds, where w or the result itself may underflow."""
    first, second, odds = np.broadcast_arrays(first, second, odds)
    log_w = -softplus(-odds)
    result = np.asarray(np.log(betainc(first, second, np.exp(log_w))))
    lost = (log_w < _LEADING_TERM_BELOW) | (result < -650)
    if lost.any():
        p = first[lost]
        q = second[lost]
        log_w = np.asarray(log_w)[lost]
        series = np.log(hyp2f1(p + q, 1, p + 1, np.exp(log_w)))
        result[lost] = p * log_w - q * softplus(odds[lost]) - np.log(p) - betaln(p, q) + series
    return result
