"""Simulated years, and measures of them that use what is known exactly of their model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from keelmark import capital
from keelmark.errors import Refusal, UsageError
from keelmark.frequency import Frequency
from keelmark.severity import Severity
from keelmark.simulation._bands import Floats

Part = str | int


@dataclass(frozen=True, eq=False)
class AnnualLosses:
    """Simulated years, gross and net of reinsurance, from `simulate_years`.

    The arrays have a value for each year, and the layers a row each, in the order given. The mean, VaR and TVaR come as
    a `keelmark.capital.Estimate`: a `value` and its Monte Carlo `std_error`. A method raises `UsageError` for an
    unknown `part`.
    """

    gross: Floats
    """Each year's total before reinsurance."""
    net: Floats
    """Gross, less recoveries, plus reinstatement premiums. The layers' initial premiums are not in it."""
    recoveries: Floats
    """What each layer pays at its placed share, with shape (layers, years)."""
    reinstatement_premiums: Floats
    """What is paid to reinstate each layer, with shape (layers, years)."""
    _models: Sequence[tuple[Frequency, Severity]]
    _tail_shares: tuple[float, ...]

    @property
    def batches(self) -> int | None:
        """The number of parameter draws, which `keelmark.capital` needs for its standard errors; None for one model."""
        return len(self._models) if len(self._models) > 1 else None

    def has_moment(self, order: int, part: Part = "gross") -> bool:
        """Whether a part's mean or variance is finite, under every model simulated.

        Args:
            order: 1 for the mean, or 2 for the variance.
            part: "gross", "net", or a layer's place, counted from 0, for its recoveries.
        """
        if order not in (1, 2):
            raise UsageError(f"order must be 1 or 2, not {order}.")
        return not self._part(part)[1] or bool(np.isfinite(self._moments[order - 1]).all())

    def mean(self, part: Part = "gross") -> capital.Estimate:
        """The expected annual amount, which is infinite where the model's is.

        It is exact for the gross with fixed parameters. A part that shares an infinite variance with the gross has only
        its difference from the gross averaged.

        Args:
            part: "gross", "net", or a layer's place, counted from 0, for its recoveries.
        """
        years, share = self._part(part)
        if not self.has_moment(1, part):
            return capital.Estimate(math.inf, 0.0)
        if (part == "gross" or not self.recoveries.size) and not self.batches:
            return capital.Estimate(float(self._moments[0, 0]), 0.0)
        if part != "gross" and self.has_moment(2, part):
            return capital.mean(years, batches=self.batches)
        expected = np.resize(self._moments[0], len(years))
        return capital.mean(years - share * self.gross + share * expected, batches=self.batches)

    def value_at_risk(self, level: float, part: Part = "gross") -> capital.Estimate:
        """The VaR: the smallest simulated amount that at least `level` of the years do not exceed.

        Args:
            level: The confidence level, as a fraction such as 0.995.
            part: "gross", "net", or a layer's place, counted from 0, for its recoveries.

        Raises:
            Refusal: If fewer than ten years lie on either side of the level.
        """
        return capital.value_at_risk(self._part(part)[0], level, batches=self.batches)

    def tail_value_at_risk(self, level: float, part: Part = "gross") -> capital.Estimate:
        """The TVaR: the mean of the worst 1 - level of the years, which is infinite where the mean is.

        With an infinite variance and fixed parameters, the exact mean restores what the sample's tail lacks.

        Args:
            level: The confidence level, as a fraction such as 0.995.
            part: "gross", "net", or a layer's place, counted from 0, for its recoveries.

        Raises:
            Refusal: If fewer than ten years lie on either side of the level.
        """
        years, share = self._part(part)
        if not self.has_moment(1, part):
            return capital.Estimate(math.inf, 0.0)
        if self.has_moment(2, part) or self.batches:
            return capital.tail_value_at_risk(years, level, batches=self.batches)
        heavy, known = share * self.gross, {"heavy": share * float(self._moments[0, 0])}
        split = {"heavy": heavy} if part == "gross" else {"heavy": heavy, "light": years - heavy}
        return capital.aggregate(split, level, methods=(), exact_means=known).total["tvar"]

    def relative_error(self, levels: Sequence[float]) -> float:
        """The largest standard error of a VaR at `levels`, gross or net, as a fraction of that VaR.

        It is infinite if too few years lie beyond a level. A VaR of zero is passed over.

        Args:
            levels: A list of confidence levels, as fractions such as 0.995.
        """
        try:
            parts = ("gross", "net") if self.recoveries.size else ("gross",)
            figures = [self.value_at_risk(level, part) for part in parts for level in levels]
        except Refusal:  # too few years lie beyond a level
            return math.inf
        # A VaR of zero has no relative error.
        return max((var.std_error / var.value for var in figures if var.value), default=0.0)

    def _part(self, part: Part) -> tuple[Floats, float]:
        """Its years, and its share of a loss beyond every limit."""
        if part in ("gross", "net"):
            return (self.gross, 1.0) if part == "gross" else (self.net, self._tail_shares[0])
        if not isinstance(part, int) or not 0 <= part < len(self.recoveries):
            raise UsageError(f'part must be "gross", "net" or the place of a layer, counted from 0, not {part!r}.')
        return self.recoveries[part], self._tail_shares[1 + part]

    @cached_property
    def _moments(self) -> Floats:
        """For each model, the expected sum of a year's losses and of their squares."""
        return np.array([[count.mean() * size.moment(order) for count, size in self._models] for order in (1, 2)])
