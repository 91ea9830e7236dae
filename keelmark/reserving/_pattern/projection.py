"""The development pattern that every method shares. Arrays may have a leading axis of triangles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from keelmark._advice import sentence
from keelmark._caveat import Caveat
from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arrays import Floats, Mask, products_after, quotient
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._pattern.factors import JUDGEMENT_ERROR, Factors
from keelmark.reserving._pattern.layout import Layout, lay_out
from keelmark.reserving._pattern.links import Links, average_links, link_from
from keelmark.reserving._pattern.remedies import to_select, to_state_tail
from keelmark.reserving._pattern.tail import tail_steps
from keelmark.reserving._pattern.thin import assumed_links, last_run, unprojected_origins

Index = tuple[int, ...]  # a triangle of a stack; () where there is one


@dataclass(frozen=True, eq=False)
class Projection:
    """A triangle with its factors. The last link is the tail, whose factor is 1 if there is none.

    A *position* counts links: 1.25 is a quarter of the way through the movement of the second.
    """

    layout: Layout
    choices: Factors
    links: Links
    latest: Floats
    factors: Floats
    stated: Mask
    """By link: whether the factor was selected or extrapolated, and not averaged."""
    assumed: Mask
    """By link: it has only zeros, so its factor is 1 or is read from the tail's curve."""
    unprojected: Mask
    """By origin: no factor gives its ultimate, so the methods that multiply its latest amount leave it out."""
    tail_steps: Floats
    notes: tuple[str, ...]
    stop_ages: Floats | None = None
    """By origin: where the projection ends, if before ultimate."""
    occurred: Floats | None = None
    """By origin: the share of its losses that is projected, if not all. `latest` is scaled by it."""

    def for_share(self, occurred: Floats) -> Self:
        """A smaller book with the same pattern, whose ultimates are those of the losses that have occurred."""
        return replace(self, latest=self.latest * occurred, occurred=occurred)

    @property
    def shares(self) -> Floats:
        return np.ones(len(self.layout.begun)) if self.occurred is None else self.occurred

    def until(self, ages: ArrayLike) -> Self:
        return replace(self, stop_ages=np.asarray(ages, dtype=np.float64))

    def of_projected_origins(self) -> Self:
        """Of a single triangle. Nothing remains for the other origins, not even noise."""
        if not self.unprojected.any():
            return self
        stops = self.tail_ages[-1] if self.stop_ages is None else self.stop_ages
        return self.until(np.where(self.unprojected, self.layout.latest_age, stops))

    @property
    def judged(self) -> Mask:
        """By link: whether the factor is not an average of its ratios."""
        return self.stated | self.assumed

    @cached_property
    def factor_less_one(self) -> Floats:
        """factor - 1, and 0 where there is no estimate; `fault` says whether that matters."""
        return np.where(np.isfinite(self.factors), self.factors - 1, 0.0)

    @cached_property
    def start(self) -> Floats:
        return np.where(self.layout.begun, self.position(self.layout.latest_age), len(self.stated))

    @cached_property
    def remaining(self) -> Floats:
        """By origin and link: the share of the link's movement that is to be projected."""
        stop = np.full(len(self.start), np.inf) if self.stop_ages is None else self.position(self.stop_ages)
        return np.maximum(self.completed(stop) - self.completed(self.start), 0.0)

    @cached_property
    def within_a_year(self) -> Floats:
        """The part of `remaining` that the next twelve months show. The tail counts as a year."""
        tail = len(self.stated) - 1
        position = self.position(self.layout.ages_at(self.layout.valuation + 12))
        position = np.where(self.start >= tail, np.inf, np.minimum(position, tail))
        return np.clip(self.completed(position) - self.completed(self.start), 0.0, self.remaining)

    def completed(self, positions: Floats) -> Floats:
        return np.clip(positions[:, None] - np.arange(len(self.stated)), 0.0, 1.0)

    @cached_property
    def unit_amounts(self) -> Floats:
        """By origin and link still ahead: the amount at the link's start, for a latest amount of 1."""
        reached = np.arange(len(self.stated)) >= np.floor(self.start)[:, None]
        amounts = np.ones(self.latest.shape + self.stated.shape)
        amounts[..., 1:] = (1 + reached[:, :-1] * self.factor_less_one[..., None, :-1]).cumprod(axis=-1)
        if not self.layout.is_regular:
            amounts /= 1 + (self.completed(self.start) * reached) @ self.factor_less_one[:, None]
        return np.asarray(amounts * (self.remaining > 0) * ~self.unprojected[..., None])

    @cached_property
    def amounts(self) -> Floats:
        return self.latest[..., None] * self.unit_amounts

    @cached_property
    def onward_factors(self) -> Floats:
        """By origin and link: what one more unit after the link adds by the end of the projection."""
        return products_after(1 + self.remaining * self.factor_less_one[..., None, :])

    def reserve(self) -> Floats:
        return np.asarray(np.einsum("...ij,ij,...j->...i", self.amounts, self.remaining, self.factor_less_one))

    @cached_property
    def pattern(self) -> Floats:
        """The share of the ultimate reached at each age, and then 1. Zero before amounts grow out of nothing."""
        shares = np.append((1 / self.factors)[::-1].cumprod()[::-1], 1.0)
        shares[: np.flatnonzero(np.isinf(self.factors)).max(initial=-1) + 1] = 0.0
        return shares

    def developed(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, np.arange(len(self.pattern)), self.pattern))

    def position(self, ages: ArrayLike) -> Floats:
        """Between two ages, movement is bent towards the heavier of the neighbouring links."""
        layout = self.layout
        months = np.asarray(ages, dtype=np.float64)
        even = np.interp(months, layout.ages, np.arange(len(layout.ages)))
        part = even % 1
        if part.any():
            moves = np.nan_to_num(np.diff(self.pattern[:-1], prepend=0.0))
            if layout.ages[1] - layout.ages[0] < layout.step:  # the first age is part of the way through a step
                moves[1] += moves[0]
            moves = np.append(moves, [moves[-1] / 2] * 2)
            link = even.astype(int)
            bend = np.clip(quotient(moves[link] - moves[link + 2], 4 * moves[link + 1]), -1, 1)
            even = even + bend * part * (1 - part)
        if (months > layout.ages[-1]).any():
            gained = np.append(0.0, self.tail_steps.cumprod() - 1)
            shares = quotient(gained, gained[-1], 1.0)
            even += np.interp(months, self.tail_ages, np.append(0.0, shares[1:]))
        return np.asarray(even)

    @property
    def tail_ages(self) -> Floats:
        return int(self.layout.ages[-1]) + self.layout.step * np.arange(len(self.tail_steps) + 1.0)

    @cached_property
    def needed(self) -> Mask:
        """By link: whether an amount other than zero has still to pass it."""
        return np.asarray(((self.latest != 0) & ~self.unprojected) @ self.remaining > 0)

    @cached_property
    def judgement_errors(self) -> Floats:
        """By link: the standard error of the factor, should no ratio support it."""
        errors = JUDGEMENT_ERROR * np.abs(self.factor_less_one)
        given = self.choices._tail.std_error
        if given is not None:
            errors[..., -1] = given
        return errors

    @cached_property
    def faults(self) -> Mask:
        """By link. A zero stays zero under any finite factor, but not where the others grew out of zero."""
        is_ahead = ~self.unprojected @ self.remaining > 0
        return np.asarray((np.isnan(self.factors) & self.needed) | (np.isinf(self.factors) & is_ahead))

    def refusal(self, faults: Mask, at: Index = ()) -> Refusal:
        """It gives the cause for the first link, and the way past them all."""
        link = int(faults.argmax())
        advice = to_select(self.layout.ages[faults], self.choices)
        if not np.isfinite(self.factors[at][:-1]).any() and self.links.only_zeros[at][faults[:-1]].all():
            advice = to_state_tail()  # a first year, after empty ones
        volume = self.links.volumes[at][link]
        gain = self.links.gains[at][link]
        if not self.layout.paired[:, link].any():
            cause = "no origin is known at both ages"
        elif not self.links.used[at][:, link].any():
            cause = "every ratio is excluded or starts from zero"
        elif self.choices.average == "volume":
            cause = f"the origins known at both ages add up to {volume:,.6g} and then {volume + gain:,.6g}"
            cause += ", and both must be above zero"
        else:
            cause = "the ratios average zero or less"
        problem = f"The factor {self.layout.name_link(link)} cannot be estimated: {cause}."
        return Refusal(f"{problem} Pool segments; or, to use a factor of your own, {advice}.", advice=advice)

    def checked(self, faults: Mask | None = None) -> Self:
        faults = self.faults if faults is None else faults
        if faults.any():
            raise self.refusal(faults)
        return self


def develop(triangle: Triangle, choices: Factors | None = None) -> Projection:
    """The pattern, not yet checked: a method that takes its level from elsewhere needs less of it."""
    if not isinstance(triangle, Triangle):
        raise UsageError(f"A Triangle is needed, not a {type(triangle).__name__}. Make one with Triangle.from_frame.")
    choices = choices or Factors()
    return develop_stack(lay_out(triangle, has_curve=bool(choices._tail.curve)), triangle.values, choices)


def develop_stack(layout: Layout, values: Floats, choices: Factors) -> Projection:
    """Several triangles can be stacked if their layout is regular and their tail is no curve."""
    if len(layout.ages) == 1 and (choices.tail is None or choices._tail.curve):
        advice = to_state_tail()
        problem = f"The triangle has only age {layout.ages[0]}, so it shows no development."
        raise Refusal(f"{problem} To state the factor from that age to ultimate, {advice}.", advice=advice)
    links = average_links(layout, values, choices)
    notes = list(links.notes)
    factors = links.averages.copy()
    stated = np.arange(len(layout.ages)) == len(layout.ages) - 1
    for age, factor in choices.selected.items():
        link = link_from(layout, age, "A selected factor", "selected_factors")
        if link is None:
            notes.append(_idle_selection(age, choices))
        else:
            factors[..., link] = factor
            stated[link] = True
    if _lacks_first_factor(layout) and not stated[0]:
        # If a loss develops as a power of its age, a period of them grows as t**p, and the next factor is 2**p - 1.
        factors[0] = (layout.ages[1] / layout.ages[0]) ** max(np.log2(factors[1] + 1), 1.0)
        stated[0] = True
        advice = to_select(layout.ages[:1], choices)
        problem = (
            f"No ratio runs {layout.name_link(0)}, so that factor is extrapolated from the next: {factors[0]:.3f}."
        )
        remedy = f"Supply the same month of earlier years, or {advice}."
        notes.append(Caveat(problem, "assumed_factor", remedy, advice))
    latest = np.where(layout.begun, values[..., np.arange(len(layout.begun)), layout.latest_column], 0.0)
    assumed = assumed_links(layout, links, factors, latest, choices)
    unprojected = unprojected_origins(layout, factors, latest)
    on_curve = int(last_run(assumed).sum()) if choices._tail.curve else 0
    steps, tail_notes = tail_steps(layout, factors, choices._tail, on_curve)
    factors[assumed] = 1.0
    if on_curve:
        factors[-on_curve:] = steps[:on_curve]
        steps = steps[on_curve:]
    tail = np.full((*factors.shape[:-1], 1), steps.prod())
    factors = np.append(factors, tail, -1)
    assumed = np.append(assumed, np.zeros(tail.shape, dtype=bool), -1)
    return Projection(
        layout, choices, links, latest, factors, stated, assumed, unprojected, steps, (*notes, *tail_notes)
    )


def _idle_selection(age: int, choices: Factors) -> str:
    problem = f"The factor selected at age {age} is not used: the triangle ends there."
    if choices.tail is not None:
        return f"{problem} The tail applies."
    advice = to_state_tail()
    return Caveat(problem, "selection_not_used", sentence(advice), advice)


def _lacks_first_factor(layout: Layout) -> bool:
    """The newest origin is part of the way through its period, and no other was ever valued so young."""
    whole_periods = len(layout.ages) > 2 and layout.ages[1] == layout.step == layout.triangle.origin_months
    return bool(whole_periods and not layout.paired[:, 0].any())
