"""The development pattern that the chain ladder, Mack and the bootstrap share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.reserving._triangle import Triangle

# Amounts that cancel exactly in one unit leave a residue in another. Below this share it counts as zero.
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Development:
    """A triangle with its factors. Link k leads from column k to column k + 1."""

    triangle: Triangle
    latest: NDArray[np.float64]
    latest_column: NDArray[np.intp]
    paired: NDArray[np.bool_]
    """By origin and link: whether both ends are known."""
    volumes: NDArray[np.float64]
    """By link: the sum of the paired amounts at its start."""
    factors: NDArray[np.float64]
    """By link: NaN where there is no estimate, which can only be before `first_needed`."""
    first_needed: int
    """The first link that some amount other than zero has still to pass."""

    def to_come(self, link: int) -> NDArray[np.bool_]:
        """By origin: whether `link` lies ahead of it."""
        return self.latest_column <= link

    def reserve(self) -> NDArray[np.float64]:
        projected = self.latest.copy()
        for link in range(self.first_needed, len(self.factors)):
            projected[self.to_come(link)] *= self.factors[link]
        return projected - self.latest


def develop(triangle: Triangle) -> Development:
    """Estimate volume-weighted factors, or refuse if one that the projection needs has no estimate."""
    values = triangle.values
    known = ~np.isnan(values)
    if len(triangle.ages) < 2:
        raise Refusal(f"The triangle has only age {triangle.ages[0]}, so it shows no development.")
    blank = np.count_nonzero(known, axis=1) == 0
    if blank.any():
        raise Refusal(
            f"Nothing is known for {name_origins(triangle, blank)}, so the total would have a "
            "part missing. Supply the amounts, or zeros if there were no claims."
        )
    latest_column = values.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    latest = values[np.arange(len(values)), latest_column]

    paired = known[:, :-1] & known[:, 1:]
    before, after = np.where(paired, values[:, :-1], 0.0), np.where(paired, values[:, 1:], 0.0)
    volumes, movements = _net_sums(before, before), _net_sums(after - before, before)
    estimable = (volumes > 0) & (_net_sums(after, after) > 0)
    factors = 1 + np.divide(movements, volumes, out=np.full(len(volumes), np.nan), where=estimable)

    first_needed = int(latest_column[latest != 0].min(initial=len(factors)))
    # A zero stays zero under any finite factor, but not where every other origin grew out of zero.
    unbounded = (volumes == 0) & (movements != 0)
    for link in range(latest_column.min(), len(factors)):
        if unbounded[link] or (link >= first_needed and not estimable[link]):
            cause = (
                f"the origins known at both ages add up to {volumes[link]:,.6g} and then "
                f"{volumes[link] + movements[link]:,.6g}, and both must be above zero"
                if paired[:, link].any()
                else "no origin is known at both ages"
            )
            raise Refusal(f"The factor {name_link(triangle, link)} cannot be estimated: {cause}.")
    return Development(triangle, latest, latest_column, paired, volumes, factors, first_needed)


def _net_sums(amounts: NDArray[np.float64], scale: NDArray[np.float64]) -> NDArray[np.float64]:
    sums = amounts.sum(axis=0)
    return np.where(np.abs(sums) <= ROUNDING * np.abs(scale).sum(axis=0), 0.0, sums)


def name_link(triangle: Triangle, link: int) -> str:
    return f"from age {triangle.ages[link]} to {triangle.ages[link + 1]}"


def name_origins(triangle: Triangle, chosen: NDArray[np.bool_]) -> str:
    labels = [triangle.origins[row] for row in np.flatnonzero(chosen)]
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return f"origin{'s' if len(labels) > 1 else ''} {', '.join(labels[:5])}{more}"
