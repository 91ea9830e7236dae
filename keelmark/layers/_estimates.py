"""Each client's and the market's estimate for every layer, and how they err together.

An estimate is a count times a cost per loss and unit of exposure. It has four independent sources of error: the
count, the severity below the level from which the market's serves all, the severity above it, and development.
Arrays have an entry for the frequency, and then one for each layer.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from keelmark.layers._curve import Floats, Piece, SeverityCurve
from keelmark.layers._fit import Fit, normal_points, square_root
from keelmark.layers._market import ClientRecord, Market

_SMALL_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class RateEstimate:
    value: Floats
    effective_exposure: float
    count: float
    """The count's mean, and so its variance, under the parameters at which the errors are taken."""
    cost: Floats
    """What one loss adds to the value, under those parameters."""
    body_errors: Floats
    """Of that cost, a row for each point."""
    tail_errors: Floats
    """Relative to the value, a row for each point."""
    development_errors: Floats
    """Relative to the value, one for each source."""

    def _sampling_covariance(self, other: "RateEstimate") -> Floats:
        """From the counts and the bodies. `other` is this estimate again, or the market's, which holds its losses."""
        shared = min(self.count, other.count)
        of_costs = np.mean(self.body_errors * other.body_errors, axis=0)
        return np.asarray(shared * self.cost * other.cost + (shared + self.count * other.count) * of_costs)

    def covariance(self, other: "RateEstimate") -> "Covariance":
        of_tail = np.mean(self.tail_errors * other.tail_errors, axis=0)
        of_development = float(self.development_errors @ other.development_errors)
        return Covariance(self._sampling_covariance(other), of_tail, of_development)

    @cached_property
    def variance(self) -> "Covariance":
        return self.covariance(self)

    @property
    def std_error(self) -> Floats:
        return np.sqrt(self.variance.total(self.value**2))


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of two estimates, by source. That from the tail and from development is relative to their product."""

    sampling: Floats
    tail: Floats
    development: float

    def total(self, product: Floats, *, with_tail: bool = True) -> Floats:
        """The rule for a product of independent factors, as in the proof of proposition 3."""
        tail = self.tail if with_tail else 0.0
        return self.sampling + (tail + self.development + tail * self.development) * (self.sampling + product)


class Estimator:
    def __init__(self, market: Market, tail: Fit | None, bottoms: Floats, tops: Floats, discount: float) -> None:
        self._body = market._fit_above(market.threshold)
        self._tail = tail
        self._bottoms = bottoms
        self._tops = tops
        self._discount = discount
        self._body_errors = self._body.errors()
        self._drawn_body = self._body.piece(self._body_errors)
        self._tails = [tail.piece()] if tail else []
        self._drawn_tails = [tail.piece(step * tail.errors()) for step in (1, _SMALL_STEP)] if tail else []
        self.market = self.on_market_curve(market._whole, len(market._whole.amounts))

    def on_market_curve(self, record: ClientRecord, count: float | None) -> RateEstimate:
        """With errors for so many losses; by default as many as the market's frequency would give it."""
        bodies = [self._body.piece()]
        return self._estimate(record, count, bodies, bodies, [self._drawn_body])

    def on_own_curve(self, record: ClientRecord, fit: Fit, *, expected_losses: float | None) -> RateEstimate:
        """Below its lowest threshold a client has no data, and the market's curve stands in.

        With `expected_losses`, the errors are those of a fit to so many losses from the market's curve.
        """
        (slopes,) = self._body.slopes(np.array([fit.start]))
        assumed = fit
        covariance = fit.covariance
        if expected_losses is not None:
            assumed = replace(fit, xi=self._body.xi, sigma=self._body.sigma_above(fit.start))
            covariance = assumed.covariance * len(record.amounts) / expected_losses
        # The market's fit holds the client's losses, so the client's error is the market's plus an independent one.
        apart = square_root(covariance - slopes @ self._body.covariance @ slopes.T)
        errors = self._body_errors @ slopes.T + normal_points()[:, 2:] @ apart
        below = self._body.piece()
        count = len(record.amounts) if expected_losses is None else None
        drawn = [self._drawn_body, assumed.piece(errors)]
        return self._estimate(record, count, [below, fit.piece()], [below, assumed.piece()], drawn)

    def _estimate(
        self, record: ClientRecord, count: float | None, fitted: list[Piece], assumed: list[Piece], drawn: list[Piece]
    ) -> RateEstimate:
        curve = SeverityCurve(*fitted, *self._tails)
        assumed_curve = SeverityCurve(*assumed, *self._tails)
        (cost,) = self._costs(record, curve)
        (exposure,) = record.effective_exposure(assumed_curve)
        drawn_costs = self._costs(record, SeverityCurve(*drawn, *self._tails))
        return RateEstimate(
            value=len(record.amounts) * cost,
            effective_exposure=float(exposure),
            count=float(self.market.value[0] * exposure if count is None else count),
            cost=self._costs(record, assumed_curve)[0],
            body_errors=drawn_costs - drawn_costs.mean(axis=0),
            tail_errors=self._tail_errors(record, fitted, cost),
            development_errors=record.development_errors(curve),
        )

    def _tail_errors(self, record: ClientRecord, bodies: list[Piece], cost: Floats) -> Floats:
        if not self._drawn_tails:
            return np.zeros((1, len(cost)))
        costs = self._costs(record, SeverityCurve(*bodies, self._drawn_tails[0]))
        # Some points have a xi of 1 or more, where an unlimited layer costs infinitely much: its error is first-order.
        unlimited = np.append(False, np.isinf(self._tops))
        if unlimited.any():
            costs = np.where(
                unlimited, self._costs(record, SeverityCurve(*bodies, self._drawn_tails[1])) / _SMALL_STEP, costs
            )
        return np.asarray(np.divide(costs - costs.mean(axis=0), cost, out=np.zeros_like(costs), where=cost > 0))

    def _costs(self, record: ClientRecord, curve: SeverityCurve) -> Floats:
        payments = self._discount * curve.integral(self._bottoms, self._tops)
        return np.insert(payments, 0, 1.0, axis=1) / record.effective_exposure(curve)[:, None]
