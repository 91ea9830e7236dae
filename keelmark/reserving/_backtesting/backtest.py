"""Cutting the data at a past date, and comparing each method with what happened."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._arguments import checked_levels, require_choice
from keelmark.reserving._arrays import Floats
from keelmark.reserving._assumptions import Assumptions
from keelmark.reserving._data.book import Book
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._display import Displayed
from keelmark.reserving._emergence import emerged
from keelmark.reserving._ranges.selected import SelectedWithRange, with_range
from keelmark.reserving._ranges.skewed import SkewedReserves
from keelmark.reserving._reserves import UncertainReserves
from keelmark.reserving._valuation import METHODS, Valuation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_YEAR = ("merz_wuthrich", "bootstrap_one_year")
_RANGED = ("mack", "bootstrap", "calibrated", "paid_incurred")
_FIGURES = ("latest", "predicted", "actual", "rmse", "std_error", "low", "high", "percentile", "interval_score")
_SUMMARY = ("method", "tests", "bias", "inside", "below", "above", "coverage_error", "relative_score", "ks")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Displayed):
    """How each method's past predictions and ranges compare with what happened.

    In `outcomes`, `latest` is the total amount at the cut, and `predicted` and `actual` are the total movement after
    it. `rmse` is the root mean square error by origin. A method with a range also has its `std_error`, the `percentile`
    of the outcome as a fraction, and `low` and `high`, which bound the central range of probability `level`. The
    `interval_score` is that range's width, plus `2 / (1 - level)` times any miss: lower is better.
    """

    outcomes: pd.DataFrame
    """A row per `segment`, date `as_of` and `method`."""
    refusals: pd.DataFrame
    """The `reason` for each segment, date and method that is missing from `outcomes`."""
    level: float
    """The probability that the ranges are meant to hold."""

    def to_frame(self) -> pd.DataFrame:
        """A summary by method, leaving out outcomes that were certain and came true.

        `bias` is predicted less actual over all the `tests`. `inside`, `below` and `above` are the shares of outcomes
        against the range. `coverage_error` is the standard error of `inside`, were the tests independent.
        `relative_score` is the mean of the interval score over the amount that the origins reached, and `ks` the p-p
        plot's greatest distance from the diagonal.
        """
        rows = []
        for method, tests in self._telling().groupby("method", sort=False):
            row = {"method": method, "tests": len(tests), "bias": (tests["predicted"] - tests["actual"]).sum()}
            if tests["low"].notna().all():
                below = (tests["actual"] < tests["low"]).mean()
                above = (tests["actual"] > tests["high"]).mean()
                inside = 1 - below - above
                reached = (tests["latest"] + tests["actual"]).abs()
                points = self.pp_points(str(method))
                row |= {
                    "inside": inside,
                    "below": below,
                    "above": above,
                    "coverage_error": np.sqrt(max(inside * (1 - inside), 0) / len(tests)),
                    "relative_score": (tests["interval_score"] / reached.where(reached > 0)).mean(),
                    "ks": (points["observed"] - points["expected"]).abs().max() + 0.5 / len(tests),
                }
            rows.append(row)
        return pd.DataFrame(rows, columns=list(_SUMMARY))

    def pp_points(self, method: str) -> pd.DataFrame:
        """The outcomes' percentiles in order, against where they would lie if the method's ranges were right.

        Args:
            method: The name of a method that was tested.

        Returns:
            A DataFrame with the fractions `expected` and `observed`. It is empty if the method has no range.
        """
        tests = self._telling()
        observed = np.sort(tests["percentile"][tests["method"] == method].dropna())
        return pd.DataFrame({"expected": (np.arange(len(observed)) + 0.5) / len(observed), "observed": observed})

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the p-p plot. An S across the diagonal shows ranges that are too narrow, and a bow shows bias.

        Args:
            axes: The Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes, with a line for each method that has a range.
        """
        from matplotlib import pyplot  # only a notebook draws this

        axes = axes or pyplot.subplots(figsize=(4.5, 4.5))[1]
        axes.plot([0, 1], [0, 1], color="0.6", lw=1)
        for method in self._telling().dropna(subset="percentile")["method"].unique():
            points = self.pp_points(method)
            points = points.iloc[:: len(points) // 200 + 1]
            axes.plot(points["expected"], points["observed"], ".-", lw=0.8, ms=4, label=method)
        axes.set(xlabel="Expected percentile", ylabel="Percentile of the outcome")
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
        return axes

    def _telling(self) -> pd.DataFrame:
        tests = self.outcomes
        return tests[~((tests["std_error"] == 0) & (tests["actual"] == tests["predicted"]))]

    def _remarks(self) -> tuple[str, ...]:
        refused = f" {len(self.refusals):,} tests were refused; see refusals." if len(self.refusals) else ""
        return (f"The ranges are meant to hold {self.level:.0%}.{refused}",)


def backtest(
    data: Book | Triangle | Valuation | Mapping[Any, Book | Triangle | Valuation],
    as_of: date | str | int | Sequence[date | str | int],
    *,
    methods: Sequence[str] = ("mack", "calibrated"),
    assumptions: Assumptions | None = None,
    level: float = 0.9,
) -> Backtest:
    """Reserve on what was known at a past date, and compare each method with the development that followed.

    Each origin is projected just as far as it is known today, and without a tail curve no further than the cut
    triangle's last age. So a triangle can be tested as well as a full square.

    Args:
        data: A `Triangle`, `Book` or `Valuation`, or a mapping of them by segment.
        as_of: Where to cut the data: a date, or a period such as 1991 or "1991Q2" that stands for its end, or a list of
            them.
        methods: Names from `METHODS`, other than the one-year methods "merz_wuthrich" and "bootstrap_one_year".
        assumptions: One `Assumptions` for all segments. The default is `Assumptions()`, but a `Valuation` keeps its
            own.
        level: The probability of the central range that is tested. The default is from the 5th percentile to the 95th.

    Returns:
        A `Backtest`. A test that is refused is listed in its `refusals`, and does not stop the others.

    Raises:
        UsageError: If a method cannot be back-tested, or `assumptions` is given with a `Valuation`.

    Source:
        Standard.

    Example:
        >>> from keelmark.reserving import Triangle, backtest
        >>> square = Triangle([[100, 150], [200, 320]], origins=[2022, 2023], ages=[12, 24])
        >>> test = backtest(square, as_of=2023, methods=["chain_ladder"])
        >>> test.outcomes[["predicted", "actual"]].round().values.tolist()
        [[100.0, 120.0]]
    """
    checked_levels(level)
    for method in methods:
        require_choice("A method to back-test", method, [name for name in METHODS if name not in _ONE_YEAR])
    days = [as_of] if isinstance(as_of, date | str | int | np.integer) else list(as_of)
    segments: Mapping[Hashable, Book | Triangle | Valuation] = data if isinstance(data, Mapping) else {None: data}
    if assumptions is not None and any(isinstance(given, Valuation) for given in segments.values()):
        raise UsageError("A Valuation has assumptions of its own. Give its book, or leave assumptions out.")
    outcomes = []
    refusals = []
    for segment, given in segments.items():
        whole = given if isinstance(given, Valuation) else Valuation(given, assumptions)
        for day in days:
            test: _Test | None = None
            for method in methods:
                place = {"segment": segment, "as_of": day, "method": method}
                try:
                    test = test or _Test(whole, day)
                    outcomes.append(place | test.outcome(method, level))
                except Refusal as refusal:
                    refusals.append(place | {"reason": str(refusal)})
    keys = ["segment", "as_of", "method"]
    table = pd.DataFrame(outcomes, columns=[*keys, *_FIGURES]).astype(dict.fromkeys(_FIGURES, float))
    return Backtest(table, pd.DataFrame(refusals, columns=[*keys, "reason"]), level)


def later_cells(whole: Valuation, cut: Valuation) -> tuple[Floats, Floats]:
    """For each origin of the cut: the age at which to judge it, and its amount there."""
    triangle = whole.book.triangle
    layout = cut._development.layout
    ages = np.array(triangle.ages)
    rows = np.arange(len(layout.begun))
    reach = np.inf if cut.assumptions.factors._tail.curve else layout.ages[-1]
    later = (
        ~np.isnan(triangle.values[rows]) & (ages > layout.latest_age[:, None]) & (ages <= reach) & layout.begun[:, None]
    )
    if not later.any():
        raise Refusal(f"Nothing later than {layout.triangle.valuation_dates[-1]} is known to compare with.")
    columns = len(ages) - 1 - later[:, ::-1].argmax(axis=1)
    moved = later.any(axis=1)
    amounts = np.where(moved, triangle.values[rows, columns], cut._development.latest)
    return np.where(moved, ages[columns], layout.latest_age).astype(float), amounts


class _Test:
    def __init__(self, whole: Valuation, day: date | str | int) -> None:
        self.cut = whole.as_of(day)
        self.ages, self.amounts = later_cells(whole, self.cut)
        self.stopped = Valuation(self.cut.book, self.cut.assumptions)
        self.stopped._development = self.cut._development.until(self.ages)

    def outcome(self, method: str, level: float) -> dict[str, Any]:
        result = (self.stopped if method in _RANGED else self.cut).reserves(method)
        predicted = result.reserve if method in _RANGED else emerged(result, self.ages)
        if isinstance(result, SelectedWithRange):  # its range must stop where the comparison does
            lender = self.stopped.reserves(result.range_method)
            assert isinstance(lender, SkewedReserves)
            result = with_range(replace(result, reserve=predicted), result.range_method, lender)
        moved = np.where(result.unprojected, 0.0, self.amounts - result.latest)  # like for like
        actual = float(moved.sum())
        rmse = np.sqrt(np.mean((predicted - moved) ** 2))
        figures = {"latest": result.latest.sum(), "predicted": predicted.sum(), "actual": actual, "rmse": rmse}
        if not isinstance(result, UncertainReserves):
            return figures
        low, high = result.quantiles([(1 - level) / 2, (1 + level) / 2])
        score = high - low + 2 / (1 - level) * max(low - actual, actual - high, 0.0)
        ranged = {"std_error": result.total_std_error, "low": low, "high": high, "interval_score": score}
        return figures | ranged | {"percentile": result.percentile(actual)}
