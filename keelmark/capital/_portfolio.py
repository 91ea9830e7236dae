"""A checked table of risks by scenario, and their total."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from keelmark.capital._sampling import ZERO, SampledFigure, Sampling
from keelmark.capital._scenarios import Floats, checked_columns, checked_probabilities
from keelmark.capital._tail import SampleTail
from keelmark.errors import Refusal, UsageError

# Totals closer than this, relative to their size, differ only by the order in which they were added.
ROUNDING = 1e-12


class Portfolio:
    def __init__(
        self,
        losses: Mapping[str, ArrayLike],
        level: float,
        probabilities: ArrayLike | None = None,
        batches: int | None = None,
        exact_means: Mapping[str, float] | None = None,
    ) -> None:
        self.columns = checked_columns(losses)
        self.level = level
        self.exact_means = dict(exact_means or {})
        for risk, mean in self.exact_means.items():
            if risk not in self.columns or not mean > -math.inf:
                raise UsageError(f"exact_means needs the name of a risk and its mean, not {risk!r} and {mean}.")
        size = len(next(iter(self.columns.values())))
        weights = None
        if probabilities is not None:
            weights = checked_probabilities(probabilities, size)
            if not weights.all():
                self.columns = {risk: column[weights > 0] for risk, column in self.columns.items()}
                weights = weights[weights > 0]
        self.sampling = Sampling(size if weights is None else len(weights), weights, batches)
        self._means: dict[str, SampledFigure] = {}
        self._alone: dict[tuple[str, str], SampledFigure] = {}

    @cached_property
    def total(self) -> Floats:
        if len(self.columns) == 1:
            return next(iter(self.columns.values()))
        total = np.zeros(self.sampling.size)
        for rows in self.sampling.blocks():
            added = total[rows]
            size = np.zeros(rows.stop - rows.start)
            for column in self.columns.values():
                added += column[rows]
                size += np.abs(column[rows])
            # Gains and losses that cancel must give zero: a residue of rounding would claim the first layer.
            added[np.abs(added) <= ROUNDING * size] = 0.0
        return total

    @cached_property
    def tail(self) -> SampleTail:
        """Of the total."""
        shortfalls = [self._shortfall(risk) for risk, mean in self.exact_means.items() if mean < math.inf]
        return SampleTail(self.total, self.sampling, self.level, sum(shortfalls, ZERO))

    def measure(self, name: str, risk: str | None = None) -> SampledFigure:
        """The mean, var or tvar of one risk alone, or of the total."""
        if name != "var":
            self.require_a_mean(risk)
        if name == "mean":
            return sum(map(self._mean, self.columns if risk is None else [risk]), ZERO)
        if risk is None or len(self.columns) == 1:
            return self.tail.var if name == "var" else self.tail.tvar
        if (risk, name) not in self._alone:
            tail = SampleTail(self.columns[risk], self.sampling, self.level, self._shortfall(risk))
            self._alone |= {(risk, "var"): tail.var, (risk, "tvar"): tail.tvar}
        return self._alone[risk, name]

    def require_a_mean(self, risk: str | None = None) -> None:
        for name, mean in self.exact_means.items():
            if mean == math.inf and risk in (name, None):
                raise Refusal(f"The mean of {name} is infinite, and so is every TVaR that includes it.")

    def missing_from_tail(self, risk: str) -> SampledFigure:
        """The risk's part in the correction of the total's tail."""
        return self._shortfall(risk) if self.tail.uses_shortfall else ZERO

    def _mean(self, risk: str) -> SampledFigure:
        return SampledFigure(self.exact_means[risk]) if risk in self.exact_means else self._sample_mean(risk)

    def _sample_mean(self, risk: str) -> SampledFigure:
        if risk not in self._means:
            self._means[risk] = self.sampling.average(self.columns[risk].__getitem__)
        return self._means[risk]

    def _shortfall(self, risk: str) -> SampledFigure:
        is_known = self.exact_means.get(risk, math.inf) < math.inf
        return self._mean(risk) - self._sample_mean(risk) if is_known else ZERO
