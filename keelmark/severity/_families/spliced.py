"""A body of one family, joined to a generalised Pareto tail."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit

from keelmark.errors import UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.gpd import GeneralisedPareto, GeneralisedParetoForm
from keelmark.severity._families.integrals import log_moment
from keelmark.severity._families.parameterisation import (
    FEWEST_LOSSES,
    Bounds,
    NoMaximum,
    Parameterisation,
    Point,
    WeightedLosses,
)
from keelmark.severity._numbers import Floats, log_complement

BODIES = ("exponential", "lognormal", "gamma", "weibull", "burr")
OWN_PARAMETERS = ("splice", "tail_share", "xi", "beta")
_RECORDED_IN_TAIL = 0.1  # unless the splice is stated


@dataclass(frozen=True)
class Spliced(Severity):
    """A severity with a body of one family and a generalised Pareto tail.

    With chance `tail_share`, a loss is `splice` plus a GPD(xi, beta). Otherwise it comes from `body`, given that it is
    at most `splice`. The density may jump at the splice.
    """

    family: ClassVar[str] = "spliced"
    signed_parameters: ClassVar[frozenset[str]] = frozenset({"xi"})

    body: Severity
    """The `Severity` of the smaller losses: an exponential, lognormal, gamma, Weibull or Burr, without a cap."""
    splice: float
    """The amount at which the body ends and the tail starts."""
    tail_share: float
    """The chance that a loss exceeds the splice, above 0 and below 1."""
    xi: float
    """The shape of the tail's GPD, of either sign. If it is positive, moments from order 1 / xi up are infinite."""
    beta: float
    """The scale of the tail's GPD, in money."""

    def __post_init__(self) -> None:
        if self.body.family not in BODIES or "cap" in self.body.parameters:
            raise UsageError(f"The body of a spliced severity is one of {', '.join(BODIES)}, without a cap.")
        for name in OWN_PARAMETERS:
            object.__setattr__(self, name, self._checked(name, getattr(self, name)))
        if self.tail_share >= 1:
            raise UsageError(f"The spliced parameter tail_share must be below 1, not {self.tail_share}.")
        if self.body.log_survival(self.splice) == 0:
            raise UsageError(f"The {self.body.family} body has no loss below the splice, {self.splice:g}. Check both.")

    @property
    def parameters(self) -> dict[str, float]:
        return {**self.body.parameters, **{name: getattr(self, name) for name in OWN_PARAMETERS}}

    def specification(self) -> dict[str, Any]:
        return {**super().specification(), "body": self.body.family}

    @property
    def _tail(self) -> GeneralisedPareto:
        return GeneralisedPareto._unchecked(xi=self.xi, beta=self.beta)

    @property
    def _log_body_at_splice(self) -> Floats:
        return self.body._log_survival(np.array(self.splice))

    @property
    def _log_body_weight(self) -> Floats:
        return np.asarray(np.log1p(-self.tail_share) - log_complement(self._log_body_at_splice))

    def _log_density(self, amount: Floats) -> Floats:
        in_tail = np.log(self.tail_share) + self._tail._log_density(amount - self.splice)
        return np.where(amount > self.splice, in_tail, self._log_body_weight + self.body._log_density(amount))

    def _log_survival(self, amount: Floats) -> Floats:
        body = self.body._log_survival(np.minimum(amount, self.splice))
        weight = self._log_body_weight
        below = np.exp(weight + log_complement(body))
        between = np.exp(weight + body) * -np.expm1(self._log_body_at_splice - body)
        in_body = np.where(below < 0.5, np.log1p(-below), np.log(self.tail_share + between))
        in_tail = np.log(self.tail_share) + self._tail._log_survival(amount - self.splice)
        return np.where(amount >= self.splice, in_tail, in_body)

    def _inverse_log_survival(self, log_tail: Floats) -> Floats:
        beyond = log_tail - math.log(self.tail_share)
        weight = self._log_body_weight
        below = np.exp(log_complement(log_tail) - weight)
        above = np.logaddexp(self._log_body_at_splice, log_tail + log_complement(-np.abs(beyond)) - weight)
        body = np.minimum(np.where(below < 0.5, np.log1p(-below), above), 0.0)
        in_body = np.minimum(self.body._inverse_log_survival(body), self.splice)
        return np.where(beyond <= 0, self.splice + self._tail._inverse_log_survival(beyond), in_body)

    def _log_moment(self, order: float) -> float:
        return log_moment(self, order, 1 / self.xi if self.xi > 0 else math.inf)

    def scaled(self, factor: float) -> Self:
        return replace(self, body=self.body.scaled(factor), splice=self.splice * factor, beta=self.beta * factor)

    def breakpoints(self) -> tuple[float, ...]:
        return (self.splice,)


@dataclass(frozen=True, kw_only=True)
class SplicedForm(Parameterisation):
    """The body's coordinates, the tail's share against the body's density at the splice, and the tail's two.

    The anchor is the splice. The tail is a GPD of the excesses, counted in `excess_unit`.
    """

    body: Parameterisation
    tail: GeneralisedParetoForm | None = None
    excess_unit: float = 1.0

    @property
    def _tail(self) -> GeneralisedParetoForm:
        assert self.tail is not None
        return self.tail

    def anchored(self, amounts: Floats, thresholds: Floats) -> Self:
        splice = self.anchor or _splice_for(amounts)
        logs = np.log(amounts[amounts > splice] - splice)
        below = int(np.sum(amounts <= splice))
        if min(logs.size, below) < FEWEST_LOSSES or np.ptp(logs) < 1e-9:
            raise NoMaximum(
                f"too few losses: {below:,} up to the splice and {logs.size:,} above it, "
                f"and each side needs {FEWEST_LOSSES} that differ"
            )
        centred = logs - logs.mean()
        tail = GeneralisedParetoForm(float(centred.std()), float(centred.min()), float(centred.max()))
        return replace(self, anchor=splice, tail=tail, excess_unit=math.exp(logs.mean()))

    def axes(self) -> tuple[Bounds, ...]:
        def of_body(meaning: str) -> str:
            return f"in the body, {meaning.split(',')[0]}" if meaning else ""

        body = (axis._replace(at_low=of_body(axis.at_low), at_high=of_body(axis.at_high)) for axis in self.body.axes())
        return (*body, Bounds(), *self._tail.axes())

    def starts(self) -> Floats:
        bodies = self.body.starts()[:4]
        tails = self._tail.starts()[1:4]
        return np.array([[*body, math.log(self.spread), *tail] for body in bodies for tail in tails])

    def at(self, point: Point) -> Spliced:
        body = self.body.at(point[:-3])
        splice = np.array(self.anchor)
        xi, beta = self._tail.at(point[-2:]).parameters.values()
        density = body._log_density(splice) + math.log(self.anchor) - log_complement(body._log_survival(splice))
        share = expit(point[-3] + density)
        return Spliced._unchecked(body=body, splice=self.anchor, tail_share=share, xi=xi, beta=beta * self.excess_unit)

    def total_log_density(self, point: Point, losses: WeightedLosses) -> Floats:
        severity = self.at(point)
        above = losses.amounts > self.anchor
        weights = np.ones_like(losses.amounts) if losses.weights is None else losses.weights
        body = WeightedLosses(np.where(above, 1.0, losses.amounts), np.where(above, 0.0, losses.logs), weights * ~above)
        excesses = np.where(above, (losses.amounts - self.anchor) / self.excess_unit, 0.0)
        tail = WeightedLosses(excesses, excesses, weights * above)  # the GPD reads no logarithm
        shares = body.number * severity._log_body_weight + tail.number * np.log(severity.tail_share / self.excess_unit)
        parts = self.body.total_log_density(point[:-3], body) + self._tail.total_log_density(point[-2:], tail)
        return np.asarray(shares + parts)

    def objection(self, severity: Severity) -> str:
        return self._tail.objection(severity)


def _splice_for(amounts: Floats) -> float:
    """Midway between two losses, so that rounding cannot move one across it."""
    ordered = np.sort(amounts)
    last = ordered[max(ordered.size - 1 - max(round(_RECORDED_IN_TAIL * ordered.size), 2 * FEWEST_LOSSES), 0)]
    return float(last + ordered[ordered > last].min(initial=2 * ordered[-1])) / 2
