"""The arithmetic of `paid_incurred`. The last axis is the origin, and there may be a leading axis of books."""

from typing import NamedTuple

import numpy as np

from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._paid_incurred.evidence import PairEvidence, Side
from keelmark.reserving._ranges.calibrated import bounded
from keelmark.reserving._ranges.evidence import HALF_LIFE


class Constants(NamedTuple):
    doubt: float
    """How much the error of the incurred factors counts against the development that they show."""
    paid_noise: float
    """How much the variance of the paid estimate counts against that of the incurred one."""
    random: float
    """The multiple of the Mack-type error."""
    systemic: float
    """The multiple of the geometric mean of that error and the movement to come."""
    disagreement: float
    """The multiple of the distance between the paid and the incurred estimate."""
    short_history: float
    """The power by which the scale grows as the history gets shorter: its variances are then less sure."""
    tail_weight: float
    skew: float


# Fitted by `python -m benchmarks.studies.paid_and_incurred`.
CONSTANTS = Constants(
    doubt=44.0,
    paid_noise=0.037,
    random=0.23,
    systemic=0.46,
    disagreement=0.44,
    short_history=0.22,
    tail_weight=0.76,
    skew=0.49,
)
# How much an origin's own noise counts against its distance from the prior. Premium makes a far better prior.
_POOLING_BY_PREMIUM = 16.0
_POOLING_BY_NEIGHBOURS = 1.0
_YEARS = (4, 9)  # of link ratios, in the shortest and the longest triangles that were fitted to
_NOISELESS = 1e-20  # of a squared amount: a variance below this is rounding


class Blend(NamedTuple):
    """By origin, at the last age."""

    level: Floats
    """The expected incurred amount."""
    reported: Floats
    """The share of it that is taken to have been reported."""
    from_paid: Floats
    """The payments to come, by the paid pattern."""
    from_incurred: Floats
    """The same, from case reserves and IBNR."""
    weight: Floats
    """Of `from_paid`."""
    still_open: Floats
    """The case reserves that will remain."""

    @property
    def payments(self) -> Floats:
        return self.weight * self.from_paid + (1 - self.weight) * self.from_incurred

    def of_share(self, occurred: Floats, paid: Floats) -> "Blend":
        """Without the losses that have yet to occur. `paid` is the share of the whole period's that has been paid."""
        unexpired = (1 - occurred) * self.level * _paid_share(self.level, self.still_open)
        return self._replace(
            level=self.level * np.clip(quotient(occurred - paid, 1 - paid, 1.0), 0.0, 1.0),
            from_paid=self.from_paid - unexpired,
            from_incurred=self.from_incurred - unexpired,
            still_open=self.still_open - ((1 - occurred) * self.level - unexpired),
        )


def blend(evidence: PairEvidence, constants: Constants) -> Blend:
    paid = evidence.paid
    incurred = evidence.incurred
    reported = _reported(evidence, constants.doubt)
    level = _level(evidence, reported)
    unpaid = incurred.latest - paid.latest + _to_come(incurred.latest, reported, level)
    still_open = evidence.left_open * unpaid

    # Late in an origin's life its case reserves say more than any pattern, so paid counts only while much is unpaid.
    noise = _variance(incurred, level)
    precision = quotient(noise, noise + constants.paid_noise * _variance(paid, level), 0.5)
    weight = np.maximum(1 - paid.developed, 0.0) * precision
    from_paid = _to_come(paid.latest, paid.developed, level * _paid_share(level, still_open))
    return Blend(level, reported, from_paid, unpaid - still_open, weight, still_open)


def scales(evidence: PairEvidence, estimate: Blend, constants: Constants) -> Floats:
    """The scale of the error: by origin, then in total."""
    level = estimate.level
    squares: Floats | float = 0.0
    for side, weight in ((evidence.paid, estimate.weight), (evidence.incurred, 1 - estimate.weight)):
        squares += _with_total(weight**2 * side.process * level)
        squares += _with_total(weight * np.sqrt(side.parameter) * level) ** 2  # origins share their factors
    error = np.sqrt(squares)
    movement = _with_total(level * evidence.paid.movement)
    gap = _with_total(estimate.from_paid - estimate.from_incurred)
    size = _with_total(np.abs(evidence.paid.latest) + np.abs(estimate.payments))
    scale = np.sqrt(
        (constants.random * error) ** 2 + constants.systemic**2 * error * movement + (constants.disagreement * gap) ** 2
    )
    scale *= (_YEARS[1] / np.clip(evidence.years[..., :1], *_YEARS)) ** constants.short_history
    return bounded(np.where(scale**2 > _NOISELESS * size**2, scale, 0.0), evidence.sparseness[..., :1], size)


def _to_come(latest: Floats, developed: Floats, level: Floats) -> Floats:
    """Bornhuetter-Ferguson. Under a falling pattern, an origin cannot lose more than it has."""
    return np.asarray(np.maximum((1 - developed) * level, -np.maximum(latest, 0.0)))


def _variance(side: Side, level: Floats) -> Floats:
    variances = side.process * level + side.parameter * level**2
    return np.where(variances > _NOISELESS * level**2, variances, 0.0)


def _with_total(by_origin: Floats) -> Floats:
    return np.asarray(np.append(by_origin, by_origin.sum(axis=-1, keepdims=True), axis=-1))


def _paid_share(level: Floats, still_open: Floats) -> Floats:
    """Of the incurred amount at the last age."""
    return np.clip(1 - quotient(still_open.sum(axis=-1), level.sum(axis=-1)), 0.0, 1.0)[..., None]


def _reported(evidence: PairEvidence, doubt: float) -> Floats:
    """The incurred pattern, drawn towards adequate case reserves as far as its factors are uncertain.

    The logarithm of the factor gets the credibility `s / (s + doubt * its variance)`, where `s` is the square of the
    paid factor's logarithm: the more there is to pay, the more room there is for incurred to move.
    """
    incurred = evidence.incurred
    has_factor = (incurred.developed > 0) & (evidence.paid.developed > 0) & (evidence.run > 0)
    gross_factor = 1 + quotient(evidence.paid.movement, evidence.paid.developed)
    room = np.log(np.where(has_factor, gross_factor * evidence.run, 1.0)) ** 2
    noise = np.where(incurred.parameter > _NOISELESS, incurred.parameter, 0.0)
    lost = np.where(has_factor, quotient(doubt * noise, room + doubt * noise), 0.0) * evidence.averaged
    return np.asarray(incurred.developed ** (1 - lost) * evidence.run**lost)


def _level(evidence: PairEvidence, reported: Floats) -> Floats:
    """A credibility mean of the origin's own chain ladder, and of a Cape Cod on the origins around it."""
    latest = evidence.incurred.latest
    nearness = 0.5 ** (np.abs(evidence.months[..., None] - evidence.months[..., None, :]) / HALF_LIFE)

    def local_ratio(top: Floats, bottom: Floats) -> Floats:
        return quotient(*(np.einsum("...ij,...j->...i", nearness, part) for part in (top, bottom)))

    priced = evidence.premium > 0
    by_premium = evidence.premium * local_ratio(latest * priced, evidence.premium * reported)
    by_neighbours = local_ratio(latest, evidence.has_business * reported)
    prior = np.maximum(np.where(priced, by_premium, by_neighbours), 0.0) * evidence.has_business

    own = np.where(reported > 0, quotient(latest, reported), prior)
    telling = reported * (prior != 0)
    spread = local_ratio(telling * quotient(own - prior, prior) ** 2, telling) * prior**2
    pooling = np.where(priced, _POOLING_BY_PREMIUM, _POOLING_BY_NEIGHBOURS)
    credibility = quotient(spread, spread + pooling * _variance(evidence.incurred, prior), 1.0)
    return np.asarray(np.maximum(prior + credibility * (own - prior), 0.0))
