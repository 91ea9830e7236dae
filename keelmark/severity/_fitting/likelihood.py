"""The one likelihood, for a batch of samples and of parameters at once.

A loss x adds ln f(x), or ln R(L) if it is censored at L, and takes away ln R(H) for its threshold H. R is the chance
that a loss exceeds the amount and is reported, which is S where there is no reporting curve. The constant ln u(x) is
left out here.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from keelmark.severity._families.parameterisation import Parameterisation, Point, WeightedLosses
from keelmark.severity._fitting.sample import RecordingTerms
from keelmark.severity._numbers import Flags, Floats, Indices

_LOSSES_AT_ONCE = 8192  # over all samples, so that the working arrays stay in the processor's cache
_ROUGH_LOSSES = 1000
_ROUGH_MARKS = 24


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Arrays have a row for each sample. A single row serves every member of a batch."""

    form: Parameterisation
    losses: WeightedLosses
    marks: Floats  # the distinct thresholds and limits
    mark_terms: RecordingTerms
    mark_weights: Floats  # losses censored there, less losses that have it as their threshold
    size: float  # losses in a typical sample

    @classmethod
    def of(cls, form: Parameterisation, amounts: Floats, terms: RecordingTerms, included: Flags | None = None) -> Self:
        """For samples that share their terms, and may each leave some rows out."""
        amounts, present = np.broadcast_arrays(np.atleast_2d(amounts), True if included is None else included)
        censored = present & (amounts >= terms.limits)
        exact = present & ~censored
        limited = np.flatnonzero(censored.any(axis=0))
        marked = terms[np.concatenate([np.arange(amounts.shape[1]), limited])]
        marks = np.concatenate([terms.thresholds, terms.limits[limited]])
        first, groups = marked.alike(marks)
        order = np.argsort(groups, kind="stable")
        counts = np.concatenate([-1.0 * present, censored[:, limited]], axis=1)[:, order]
        weights = np.add.reduceat(counts, np.searchsorted(groups[order], np.arange(first.size)), axis=1)
        known = np.where(exact, amounts, 1.0)
        losses = WeightedLosses(known, np.log(known), None if exact.all() else exact.astype(np.float64))
        return cls(form, losses, marks[first], marked[first], weights, float(present.sum(axis=1).mean()))

    def __call__(self, point: Point, members: Indices | None = None) -> Floats:
        """The log-likelihoods at coordinates whose first axis runs over `members` of the batch."""
        point = [coordinate[..., None] for coordinate in point]
        spaced = (slice(None), *[None] * (point[0].ndim - 2))
        count = len(point[0])
        columns = self.losses.logs.shape[1]

        def of_members(array: Floats, rows: slice) -> Floats:
            return (array if len(array) == 1 else array[rows] if members is None else array[members[rows]])[spaced]

        with np.errstate(all="ignore"):
            total = np.zeros(np.broadcast_shapes(*(coordinate.shape for coordinate in point)))
            together = max(_LOSSES_AT_ONCE // columns, 1)
            for rows in (slice(start, start + together) for start in range(0, count, together)):
                own = [array if array is None else of_members(array, rows) for array in self.losses]
                for start in range(0, columns, _LOSSES_AT_ONCE):
                    part = (array if array is None else array[..., start : start + _LOSSES_AT_ONCE] for array in own)
                    total[rows] += self.form.total_log_density([x[rows] for x in point], WeightedLosses._make(part))
            weights = of_members(self.mark_weights, slice(None))
            severity = self.form.at(point)
            together = max(_LOSSES_AT_ONCE // (count * (30 if any(self.mark_terms.curves) else 1)), 1)
            for start in range(0, self.marks.size, together):
                some = np.arange(start, min(start + together, self.marks.size))
                recorded = self.mark_terms[some].log_recorded_above(severity, self.marks[some])
                counted = weights[..., some]
                total += np.where(counted == 0, 0.0, counted * recorded).sum(axis=-1, keepdims=True)
        return np.where(np.isfinite(total), total, -np.inf)[..., 0]

    def rough(self) -> Self:
        """A quick stand-in for one large sample, in which neighbouring amounts are merged. Else, itself."""
        result = self
        if self.losses.logs.size > 2 * _ROUGH_LOSSES:
            logs = self.losses.logs[0]
            logs = np.sort(logs if self.losses.weights is None else logs[self.losses.weights[0] > 0])
            # Cells are narrowest at the two ends, where single losses matter.
            cells = np.unique((logs.size * np.sin(np.linspace(0, np.pi / 2, _ROUGH_LOSSES)[:-1]) ** 2).astype(np.intp))
            counts = np.diff(cells, append=logs.size).astype(np.float64)[None]
            means = np.add.reduceat(logs, cells) / counts
            result = replace(result, losses=WeightedLosses(np.exp(means), means, counts))
        if self.marks.size > (_ROUGH_MARKS if any(self.mark_terms.curves) else 10 * _ROUGH_MARKS):
            result = result._with_merged_marks()
        return result

    def _with_merged_marks(self) -> Self:
        weights = self.mark_weights[0]
        terms = self.mark_terms
        logs = np.log(np.maximum(self.marks, 1e-300))
        factors = np.log(terms.factors)
        width = self.form.spread / (4 if any(terms.curves) else 40)
        coarse = replace(terms, factors=np.round(factors / (2 * width)))
        first, cells = coarse.alike(np.round(logs / width), np.sign(weights))
        sizes = np.maximum(np.abs(weights), 1e-9)
        marks, factors = (np.exp(np.bincount(cells, sizes * x) / np.bincount(cells, sizes)) for x in (logs, factors))
        merged = replace(terms[first], factors=factors)
        totals = np.asarray(np.bincount(cells, weights), dtype=np.float64)
        return replace(self, marks=marks, mark_terms=merged, mark_weights=totals[None])
