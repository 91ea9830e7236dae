"""A year's loss as a mixture, over the kinds of year, of sums of compound binomials."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from keelmark.errors import Refusal
from keelmark.scenarios._formula import Floats
from keelmark.scenarios._structure import EXPOSURE, OCCURRENCE, Structure, require, tabulate

MOST_KINDS_OF_YEAR = 1024
MOST_CLASS_YEARS = 20_000


@dataclass(frozen=True, eq=False)
class ClassYear:
    """One exposure class in one kind of year."""

    name: str
    exposures: int
    probability: float
    """Of a loss, for each exposure."""
    amounts: Floats
    """Distinct, and rising."""
    shares: Floats
    """The probability of each amount, given a loss."""

    def average(self, values: Floats) -> float:
        """Not a dot product, whose last bits depend on the number of threads."""
        return float(np.sum(self.shares * values))

    @property
    def count(self) -> float:
        return self.exposures * self.probability

    @property
    def mean(self) -> float:
        return self.count * self.average(self.amounts)

    @property
    def variance(self) -> float:
        size = self.average(self.amounts)
        return self.count * (self.average((self.amounts - size) ** 2) + (1 - self.probability) * size**2)


@dataclass(frozen=True, eq=False)
class Year:
    """One combination of the yearly nodes. Within it, the exposures are independent."""

    probability: float
    parts: tuple[ClassYear, ...]

    @property
    def mean(self) -> float:
        return math.fsum(part.mean for part in self.parts)


def moments(years: Sequence[Year]) -> tuple[float, float]:
    """The mean and the variance."""
    mean = math.fsum(year.probability * year.mean for year in years)
    spreads = (sum(part.variance for part in year.parts) + (year.mean - mean) ** 2 for year in years)
    return mean, math.fsum(year.probability * spread for year, spread in zip(years, spreads, strict=True))


def deciding_nodes(structure: Structure) -> tuple[list[str], list[str]]:
    """The yearly nodes that make the kinds of year; and with them, all whose joint distribution gives the loss."""
    network = structure.network
    variables = structure.network.variables
    used = structure.used
    felt = {
        *used,
        *(p for name in network.bearing_on(used) if not variables[name].yearly for p in variables[name].parents),
    }
    yearly = [name for name in variables if variables[name].yearly and name in felt]
    kinds = math.prod(network.shape(yearly))
    if kinds > MOST_KINDS_OF_YEAR:
        raise Refusal(
            f"The yearly nodes {', '.join(yearly)} make {kinds:,} kinds of year. Use {MOST_KINDS_OF_YEAR:,} at most."
        )
    classes = len(variables[EXPOSURE].outcomes.states)
    if kinds * classes > MOST_CLASS_YEARS:
        raise Refusal(
            f"{classes:,} classes of exposure in {kinds:,} kinds of year make {kinds * classes:,} distributions, and "
            f"the limit is {MOST_CLASS_YEARS:,}. Join some classes, or use fewer yearly nodes."
        )
    return yearly, [*yearly, *(name for name in used if name not in yearly)]


def years_of(structure: Structure) -> tuple[Year, ...]:
    network = structure.network
    variables = structure.network.variables
    yearly, axes = deciding_nodes(structure)
    joint = network.joint(axes)
    with_loss = np.moveaxis(joint, axes.index(OCCURRENCE), 0)[1]
    axes.remove(OCCURRENCE)
    losses = tabulate(structure.loss, [variables[name].outcomes for name in axes])
    losses = _checked(structure, axes, losses, with_loss > 0)

    def parts(at: tuple[int, ...]) -> Iterator[ClassYear]:
        numbers = structure.exposures[tuple(at[yearly.index(name)] for name in variables[EXPOSURE].parents)]
        for place, name in enumerate(variables[EXPOSURE].outcomes.states):
            everyone = joint[at][place].sum()
            if everyone > 0:  # else the evidence rules this class out
                weights = np.ravel(with_loss[at][place])
                amounts, shares = merged(np.ravel(losses[at][place])[weights > 0], weights[weights > 0])
                yield ClassYear(name, int(numbers[place]), min(float(weights.sum() / everyone), 1.0), amounts, shares)

    places = np.ndindex(*network.shape(yearly))
    return tuple(Year(float(joint[at].sum()), tuple(parts(at))) for at in places if joint[at].any())


def merged(amounts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Amounts that differ only by rounding as one, with weights that sum to 1."""
    order = np.argsort(amounts, kind="stable")
    first = np.flatnonzero(np.diff(amounts[order], prepend=-np.inf) > 1e-13 * amounts[order])
    return amounts[order][first], np.add.reduceat(weights[order], first) / weights.sum()


def _checked(structure: Structure, axes: list[str], losses: Floats, possible: NDArray[np.bool_]) -> Floats:
    """Only what can happen is checked, so a formula may divide by a value that never comes with a loss."""
    others = tuple(place for place, name in enumerate(axes) if name not in structure.loss.names)
    named = [structure.network.variables[name].outcomes for name in axes if name in structure.loss.names]
    own = losses.max(axis=others)
    reached = possible.any(axis=others)
    require((np.abs(own) < 1e100) | ~reached, own, "loss", named, "Correct the formula or the values.")
    rounding = 1e-12 * np.abs(np.where(reached, own, 0.0)).max()
    require((own >= -rounding) | ~reached, own, "loss", named, "A loss cannot be negative: use max(0, ...).")
    return np.where(losses > rounding * 1e-3, losses, 0.0)
