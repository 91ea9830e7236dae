"""The chance that a loss is reported at all, as experts judge it (Guillén et al., 2007)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity, Values, _apply
from keelmark.severity._numbers import Floats, as_numbers, gauss_legendre

_NODES, _WEIGHTS = gauss_legendre(6)
_WIDEST_PANEL = 0.5  # in ln x
_DEPTH = 8.0  # how far, in ln x, panels follow a first piece down towards zero


@dataclass(frozen=True)
class ReportingCurve:
    """The chance u(x) that a loss of size x is reported, as a curve through the experts' points.

    It is level before the first point and after the last.

    Raises:
        UsageError: If the points are out of range, out of order or unequal in number, or a spline through them dips.

    Source:
        Guillén et al. (2007), *Using external data in operational risk*.

    Example:
        >>> curve = ReportingCurve([0, 10, 100], [0.2, 0.6, 0.99])
        >>> curve.probability(10), curve.probability(1e9)
        (0.6, 0.99)
    """

    amounts: Sequence[float]
    """The loss amounts at which the experts gave a probability: zero or more, and rising."""
    probabilities: Sequence[float]
    """The chance of a report at each amount, from 0 to 1. They must never fall, and the last must be above 0."""
    interpolation: Literal["monotone", "linear", "spline"] = "monotone"
    """How the points are joined. "monotone" is a cubic that never dips or overshoots, and "linear" is straight lines.
    "spline" is the paper's natural cubic spline, which is refused where it would dip or overshoot.
    """

    def __post_init__(self) -> None:
        amounts = as_numbers(self.amounts, "amounts")
        probabilities = as_numbers(self.probabilities, "probabilities")
        if amounts.ndim != 1 or amounts.shape != probabilities.shape or not amounts.size:
            raise UsageError(
                f"A reporting curve needs one probability for each amount, not {probabilities.size} for {amounts.size}."
            )
        if not (amounts[0] >= 0 and amounts[-1] < math.inf and (np.diff(amounts) > 0).all()):
            raise UsageError("The amounts of a reporting curve must be zero or more, and rise from each to the next.")
        if not (((probabilities >= 0) & (probabilities <= 1)).all() and probabilities[-1] > 0):
            raise UsageError("Reporting probabilities are fractions from 0 to 1, and the last must be above 0.")
        falls = np.diff(probabilities) < 0
        if falls.any():
            raise UsageError(
                f"The reporting probability falls after the amount {amounts[falls.argmax()]:g}. "
                "A larger loss must be at least as likely to be reported."
            )
        if self.interpolation not in ("monotone", "linear", "spline"):
            raise UsageError(f"interpolation is monotone, linear or spline, not {self.interpolation!r}.")
        object.__setattr__(self, "amounts", tuple(amounts.tolist()))
        object.__setattr__(self, "probabilities", tuple(probabilities.tolist()))
        if self.interpolation == "spline" and amounts.size > 1:
            self._require_a_rising_spline()

    def probability(self, amount: Values) -> Values:
        """The chance that a loss of this amount is reported.

        Args:
            amount: A loss amount, or an array of them.
        """
        return _apply(self._probability, amount)

    def _probability(self, amount: Floats) -> Floats:
        first = self.probabilities[0]
        last = self.probabilities[-1]
        if first == last:
            return np.full(np.shape(amount), last)
        inside = np.clip(self._pieces(np.clip(amount, self.amounts[0], self.amounts[-1])), first, last)
        return np.where(amount >= self.amounts[-1], last, inside)

    def log_reported_above(self, severity: Severity, amounts: Floats, factors: Floats) -> Floats:
        """The log of the chance that a loss exceeds each amount and is reported.

        That chance is the integral of u(y / factor) dF(y) from the amount up. By parts it is u S at the amount plus the
        integral of S u', which ends at the last point. So no tail is cut off.

        Args:
            severity: The `Severity` of the losses after scaling.
            amounts: An array of amounts after scaling.
            factors: An array with a scale factor for each amount along the last axis; ones for no scaling.
        """
        own = amounts / factors
        at_start = severity._log_survival(amounts)
        edges = self._edges[max(int(np.searchsorted(self._edges, own.min(), side="right")) - 1, 0) :]
        if edges.size < 2:
            return np.asarray(at_start + math.log(self.probabilities[-1]))
        following = np.minimum(np.searchsorted(edges, own, side="right"), edges.size - 1)
        share = self._probability(own) + self._rise(severity, own, np.maximum(edges[following], own), factors, at_start)

        distinct, which = np.unique(factors, return_inverse=True)
        low = np.tile(edges[:-1], distinct.size)
        high = np.tile(edges[1:], distinct.size)
        by_panel = edges.size - 1
        each = np.repeat(distinct, by_panel)
        at_edge = severity._log_survival(low * each)
        panels = at_edge + np.log(self._rise(severity, low, high, each, at_edge))
        panels = panels.reshape(*panels.shape[:-1], distinct.size, by_panel)
        panels = np.concatenate([panels, np.full((*panels.shape[:-1], 1), -np.inf)], axis=-1)
        onwards = np.logaddexp.accumulate(panels[..., ::-1], axis=-1)[..., ::-1].reshape(*panels.shape[:-2], -1)
        index = np.broadcast_to(which * edges.size + following, at_start.shape)
        later = np.take_along_axis(np.broadcast_to(onwards, (*index.shape[:-1], onwards.shape[-1])), index, axis=-1)
        return np.asarray(np.logaddexp(at_start + np.log(share), later))

    def _rise(self, severity: Severity, low: Floats, high: Floats, factors: Floats, at_low: Floats) -> Floats:
        """The integral of S u' from low to high, over S at low."""
        total = np.zeros(at_low.shape)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            x = low + node * (high - low)
            slope = np.where((x > self.amounts[0]) & (x < self.amounts[-1]), np.maximum(self._pieces(x, 1), 0), 0)
            total += weight * (high - low) * slope * np.exp(severity._log_survival(x * factors) - at_low)
        return np.where(at_low > -np.inf, total, 0.0)

    @cached_property
    def _pieces(self) -> Any:
        amounts = np.array(self.amounts)
        probabilities = np.array(self.probabilities)
        if self.interpolation == "linear":
            return PPoly([np.diff(probabilities) / np.diff(amounts), probabilities[:-1]], amounts)
        if self.interpolation == "spline":
            return CubicSpline(amounts, probabilities, bc_type="natural")
        return PchipInterpolator(amounts, probabilities)

    @cached_property
    def _edges(self) -> Floats:
        edges = [self.amounts[0]]
        for low, high in pairwise(self.amounts):
            start = low or high * math.exp(-_DEPTH)
            edges.extend(np.geomspace(start, high, 1 + math.ceil(math.log(high / start) / _WIDEST_PANEL)))
        return np.unique(edges)

    def _require_a_rising_spline(self) -> None:
        amounts = np.concatenate([np.linspace(low, high, 200) for low, high in pairwise(self.amounts)])
        dips = np.diff(self._pieces(amounts)) < -1e-12
        if dips.any():
            raise UsageError(
                f"A spline through these reporting points falls near the amount {amounts[dips.argmax()]:.3g}. "
                'Use interpolation = "monotone".'
            )
