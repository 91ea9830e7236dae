"""A range for a selected ultimate."""

from dataclasses import dataclass

import numpy as np

from keelmark.reserving._methods.selection import Selected
from keelmark.reserving._ranges.skewed import SkewedReserves, moments
from keelmark.reserving._reserves import common_fields


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SelectedWithRange(Selected, SkewedReserves):
    """A selected ultimate, with the distribution of another method moved so that its mean is the selection.

    The distance between the two means is added to the standard error in quadrature, so a selection far from that method
    has a wider range.
    """

    range_method: str
    """The method that gave the distribution: "paid_incurred" or "calibrated"."""

    def _title(self) -> str:
        return f"Selected, with the range of {self.range_method}"


def with_range(selected: Selected, method: str, lender: SkewedReserves) -> SelectedWithRange:
    gaps = selected.reserve - lender.reserve
    error = float(np.hypot(lender.total_std_error, gaps.sum()))
    mean, spread = moments(lender.tail_weight, lender.skew)
    return SelectedWithRange(
        **common_fields(selected._development, selected.reserve, selected.notes),
        weights=selected.weights,
        range_method=method,
        std_error=np.hypot(lender.std_error, gaps),
        total_std_error=error,
        median=float(selected.reserve.sum() - mean * error / spread),
        scale=float(error / spread),
        tail_weight=lender.tail_weight,
        skew=lender.skew,
        one_year_share=lender.one_year_share,
    )
