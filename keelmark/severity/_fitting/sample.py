"""Losses together with the terms on which each was recorded."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import DataError, UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._fitting.reporting import ReportingCurve
from keelmark.severity._numbers import Flags, Floats, Indices, as_numbers


@dataclass(frozen=True, eq=False)
class Source:
    """Losses from one database, in its own money, for `fit_pooled`.

    Give each of its terms once, or once for each loss. They are checked when it is fitted.
    """

    amounts: ArrayLike
    """The recorded losses, as one column of positive amounts, none below its threshold."""
    _: KW_ONLY
    threshold: ArrayLike = 0.0
    """The amount below which losses go unrecorded. Zero means no threshold."""
    limit: ArrayLike = math.inf
    """The amount at which a loss is censored: of one that reaches it, only that is known. Infinity means none."""
    reporting: ReportingCurve | Sequence[ReportingCurve | None] | None = None
    """The chance that a loss above the threshold is recorded, by its amount before scaling. None means always."""
    scale: ArrayLike = 1.0
    """The positive factor that brings a loss, with its threshold and limit, to the firm that is modelled."""
    scale_errors: ArrayLike | None = None
    """For each independent error in the scaling, a row of the change in each loss's ln scale for one standard error, as
    in `keelmark.scaling.ScaleFactors.log_errors`. None takes the factors as exact.
    """


@dataclass(frozen=True, eq=False)
class RecordingTerms:
    """How each loss was recorded. Thresholds and limits are scaled; a curve is read at amount / factor."""

    thresholds: Floats
    limits: Floats
    factors: Floats
    kinds: Indices  # one for each source and curve
    curves: tuple[ReportingCurve | None, ...]  # by kind

    def __getitem__(self, rows: Indices | Flags) -> Self:
        return type(self)(self.thresholds[rows], self.limits[rows], self.factors[rows], self.kinds[rows], self.curves)

    def times(self, factor: Floats | float) -> Self:
        return replace(
            self, thresholds=self.thresholds * factor, limits=self.limits * factor, factors=self.factors * factor
        )

    def log_recorded_above(self, severity: Severity, amounts: Floats) -> Floats:
        """ln P(a loss exceeds the amount and is reported), for an amount a row along the last axis."""
        if not any(self.curves):
            return severity._log_survival(amounts)
        parts = []
        order = []
        for kind in np.unique(self.kinds):
            rows = np.flatnonzero(self.kinds == kind)
            curve = self.curves[kind]
            own = amounts[..., rows]
            parts.append(
                curve.log_reported_above(severity, own, self.factors[rows]) if curve else severity._log_survival(own)
            )
            order.append(rows)
        return np.concatenate(parts, axis=-1)[..., np.argsort(np.concatenate(order))] if parts else amounts

    def alike(self, *amounts: Floats) -> tuple[Indices, Indices]:
        """The first row of each group with the same curve and the same `amounts`, and each row's group."""
        with_curve = np.array([curve is not None for curve in self.curves])[self.kinds]
        keys = np.array([*amounts, np.where(with_curve, self.factors, 0), np.where(with_curve, self.kinds, -1)])
        order = np.lexsort(keys)
        opens = np.ones(order.size, dtype=bool)
        opens[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
        groups = np.empty(order.size, dtype=np.intp)
        groups[order] = np.cumsum(opens) - 1
        return order[opens], groups

    def log_recorded(self, severity: Severity) -> Floats:
        """ln P(a loss is recorded), on each row's terms."""
        first, groups = self.alike(self.thresholds)
        return self[first].log_recorded_above(severity, self.thresholds[first])[..., groups]


@dataclass(frozen=True, eq=False)
class Sample:
    """Scaled amounts, each from its own threshold to its own limit."""

    amounts: Floats
    terms: RecordingTerms
    sources: Indices
    scale_errors: Floats  # a row for each error, a column for each loss

    @classmethod
    def pooled(cls, sources: Sequence[Source]) -> Self:
        if not sources or not all(isinstance(source, Source) for source in sources):
            raise UsageError("Give a list of at least one Source.")
        columns = [_checked(source) for source in sources]
        amounts, thresholds, limits, factors = np.concatenate(columns, axis=1)
        origins = np.repeat(np.arange(len(sources)), [column.shape[1] for column in columns])
        errors = [np.zeros((0, amounts.size))]
        for number, source in enumerate(sources):
            if source.scale_errors is not None:
                own = np.atleast_2d(as_numbers(source.scale_errors, "scale errors"))
                if own.shape[1:] != columns[number].shape[1:] or not np.isfinite(own).all():
                    raise UsageError("Each row of scale_errors needs one finite number for each loss.")
                errors.append(np.zeros((len(own), amounts.size)))
                errors[-1][:, origins == number] = own
        kinds = []
        curves = list[ReportingCurve | None]()
        for source, column in zip(sources, columns, strict=True):
            own_kinds, own_curves = _curves(source, column[0])
            kinds.append(own_kinds + len(curves))
            curves += own_curves
        terms = RecordingTerms(thresholds, limits, np.ones(amounts.size), np.concatenate(kinds), tuple(curves))
        return cls(np.minimum(amounts, limits), terms, origins, np.concatenate(errors)).times(factors)

    def __getitem__(self, rows: Indices | Flags) -> Self:
        return type(self)(self.amounts[rows], self.terms[rows], self.sources[rows], self.scale_errors[:, rows])

    def terms_of(self, source: int, *, scaled: bool) -> RecordingTerms:
        terms = self.terms[self.sources == source]
        if not terms.kinds.size:
            raise UsageError(f"Source {source} has no loss in this fit. Sources are counted from 0.")
        return terms if scaled else terms.times(1 / terms.factors)

    def times(self, factor: Floats | float) -> Self:
        return replace(self, amounts=self.amounts * factor, terms=self.terms.times(factor))

    @property
    def censored(self) -> Flags:
        return self.amounts >= self.terms.limits

    def log_reported(self) -> Floats:
        """ln u at each amount; zero for a censored loss, whose size is not known."""
        probabilities = np.ones(self.amounts.size)
        for kind, curve in enumerate(self.terms.curves):
            if curve:
                rows = (self.terms.kinds == kind) & ~self.censored
                probabilities[rows] = curve.probability(self.amounts[rows] / self.terms.factors[rows])
        return np.log(probabilities)


def representatives(terms: RecordingTerms, most: int) -> tuple[RecordingTerms, Indices]:
    """The distinct terms, and how many rows have each.

    A kind with over `most` is cut into that many equal strata, and the middle row of each stands for it.
    """
    rows = []
    counts = []
    for kind in np.unique(terms.kinds):
        own = np.flatnonzero(terms.kinds == kind)
        own = own[np.lexsort((terms.factors[own], terms.limits[own], terms.thresholds[own]))]
        first, groups = terms[own].alike(terms.thresholds[own], terms.limits[own])
        sizes = np.bincount(groups)
        if first.size > most:
            edges = np.linspace(0, own.size, most + 1).round().astype(np.intp)
            first = (edges[:-1] + edges[1:]) // 2
            sizes = np.diff(edges)
        rows.append(own[first])
        counts.append(sizes)
    return terms[np.concatenate(rows)], np.concatenate(counts)


def checked_thresholds(threshold: ArrayLike) -> Floats:
    thresholds = as_numbers(threshold, "thresholds")
    wrong = ~(np.isfinite(thresholds) & (thresholds >= 0))
    if wrong.any():
        error = DataError if thresholds.ndim else UsageError
        raise error(f"A threshold must be a number of zero or more, not {thresholds[wrong][0]:g}.")
    return thresholds


def _checked(source: Source) -> Floats:
    """Rows of amounts, thresholds, limits and scale factors."""
    losses = as_numbers(source.amounts, "amounts")
    if losses.ndim != 1:
        raise UsageError(f"The amounts must be one column of numbers, not of shape {losses.shape}.")
    given = {
        "thresholds": checked_thresholds(source.threshold),
        "limits": as_numbers(source.limit, "limits"),
        "scale factors": as_numbers(source.scale, "scale factors"),
    }
    for name, values in given.items():
        if values.ndim and values.shape != losses.shape:
            raise UsageError(f"There are {losses.size} losses but {values.size} {name}. Give one, or one a loss.")
    _, floors, limits, factors = columns = np.array(np.broadcast_arrays(losses, *given.values()))
    _reject(losses, ~np.isfinite(losses), "missing or infinite", "Correct them or leave them out.")
    _reject(losses, losses <= 0, "zero or negative", "Leave out nil claims and recoveries.")
    _reject(losses, losses < floors, "below the threshold", "Lower the threshold or leave them out.")
    _reject(losses, ~(limits > floors), "without a limit above their threshold", "Give infinity for no limit.")
    _reject(losses, ~((factors > 0) & (factors < np.inf)), "without a positive scale factor", "Leave them out.")
    return columns


def _curves(source: Source, losses: Floats) -> tuple[Indices, list[ReportingCurve | None]]:
    """The source's distinct curves, and which of them each loss has."""
    if source.reporting is None or isinstance(source.reporting, ReportingCurve):
        kinds = np.zeros(losses.size, dtype=np.intp)
        curves = [source.reporting]
    else:
        numbers = {curve: number for number, curve in enumerate(dict.fromkeys(source.reporting))}
        kinds = np.array([numbers[curve] for curve in source.reporting], dtype=np.intp)
        curves = list(numbers)
    if kinds.size != losses.size or not all(isinstance(curve, ReportingCurve | None) for curve in curves):
        raise UsageError("reporting must be a ReportingCurve, or a list with one for each loss.")
    for kind, curve in enumerate(curves):
        if curve:
            never = (kinds == kind) & (curve.probability(losses) == 0)
            _reject(losses, never, "recorded where the reporting curve is 0", "Raise the curve or the threshold.")
    return kinds, curves


def _reject(amounts: Floats, wrong: Flags, problem: str, remedy: str) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise DataError(
            f"Losses that are {problem}: {wrong.sum():,} of {amounts.size:,}, "
            f"the first being loss {first + 1:,} ({amounts[first]:.12g}). {remedy}"
        )
