"""Estimators on tallies of delinquent loan-months, each worked out again without each group of loans.

Every array here has a first axis of replicates: all the loans, then all but one group.
"""

import math
from dataclasses import dataclass, fields

import numpy as np

from keelmark.delinquency._frames import Floats, Places

CURE, CLAIM, UNRESOLVED = range(3)


@dataclass(frozen=True)
class LoanMonths:
    """Rows of alike loan-months. In `next_status`, a cure and a claim follow the statuses, and -1 is not seen."""

    statuses: int
    groups: int
    status: Places
    next_status: Places
    last_status: Places
    months: Places
    fate: Places
    group: Places
    count: Floats
    trips: Floats

    def take(self, rows: Places) -> "LoanMonths":
        return LoanMonths(self.statuses, self.groups, *(getattr(self, f.name)[rows] for f in fields(self)[2:]))

    def tally(self, *axes: tuple[Places, int]) -> Floats:
        """Counts by replicate, status and each further (places, length)."""
        shape = (self.groups, self.statuses, *(length for _, length in axes))
        cells = np.ravel_multi_index((self.group, self.status, *(places for places, _ in axes)), shape)
        by_group = np.bincount(cells, self.count, math.prod(shape)).reshape(shape).astype(np.float64)
        whole = by_group.sum(axis=0, keepdims=True)
        return np.concatenate([whole, whole - by_group]) if self.groups > 1 else whole


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    ratios = np.full(np.broadcast(above, below).shape, otherwise)
    np.divide(above, below, out=ratios, where=below > 0)
    return ratios


def jeffreys_error(rate: Floats | float, trials: Floats | float) -> Floats:
    """The standard deviation of Jeffreys' posterior for a share, which is above zero even where all ended alike."""
    mean = (rate * trials + 0.5) / (trials + 1)
    return np.asarray(np.sqrt(mean * (1 - mean) / (trials + 2)))


def resolved_rate(experience: LoanMonths) -> Floats:
    fates = experience.tally((experience.fate, 3))
    return ratio(fates[..., CLAIM], fates[..., CLAIM] + fates[..., CURE])


def maximum_rate(experience: LoanMonths) -> Floats:
    fates = experience.tally((experience.fate, 3))
    return 1 - ratio(fates[..., CURE], fates.sum(axis=-1))


def chain_rate(experience: LoanMonths) -> Floats:
    """The chance of a claim if the monthly roll rates go on for ever; NaN from where they lead to no known end."""
    size = experience.statuses
    seen = experience.take(np.flatnonzero(experience.next_status >= 0))
    moves = seen.tally((seen.next_status, size + 2))
    rates = ratio(moves, moves.sum(axis=-1, keepdims=True), 0.0)
    staying = rates[..., :size]
    ended = rates[..., size:]
    for _ in range(30):  # each pass doubles the months covered, and needs no matrix to be invertible
        ended = ended + staying @ ended
        staying = staying @ staying
    return np.where(ended.sum(axis=-1) > 1 - 1e-6, ratio(ended[..., CLAIM], ended.sum(axis=-1)), np.nan)


def incidence_rate(experience: LoanMonths, chain: Floats) -> Floats:
    """Aalen and Johansen's cumulative incidence of a claim, with `chain` for what outlasts the history.

    An unresolved trip counts for the months it was seen to last, so slow claims are not lost to quick cures.
    """
    counts = experience.tally((experience.months, int(experience.months.max()) + 2), (experience.fate, 3))
    at_risk = counts.sum(axis=-1)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    claiming = ratio(counts[..., CLAIM], at_risk, 0.0)
    lasting = np.cumprod(1 - ratio(counts[..., CLAIM] + counts[..., CURE], at_risk, 0.0), axis=-1)
    rate = (lasting[..., :-1] * claiming[..., 1:]).sum(axis=-1)

    for status in range(experience.statuses):
        waiting = (experience.status == status) & (experience.fate == UNRESOLVED)
        if waiting.any():
            longest = waiting & (experience.months == experience.months[waiting].max())
            weights = experience.count[longest]
            beyond = (chain[:, experience.last_status[longest]] * weights).sum(axis=-1) / weights.sum()
            rate[:, status] += np.where(lasting[:, status, -1] > 0, lasting[:, status, -1] * beyond, 0)
    return np.where(at_risk[..., 0] > 0, rate.clip(0, 1), np.nan)
