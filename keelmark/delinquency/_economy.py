"""An economic series, looked up for loans by their region and month."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.delinquency._frames import Floats, Places, numbers, require_columns
from keelmark.errors import DataError, Refusal

NATIONAL = ""
PUBLICATION_DELAY = 2  # months for which a value may stand in for one that is late


@dataclass(frozen=True)
class EconomicSeries:
    """An economic series, such as unemployment or house prices, by month and region. Make one with `from_frame`.

    A monthly, quarterly or yearly value stands until the next is due, and for two months more if that is late.
    """

    _values: Mapping[str, Mapping[int, float]]  # by region, then by months since 1970

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, column: str) -> "EconomicSeries":
        """Build a series from a frame with a row per month and region.

        Args:
            frame: A DataFrame with the columns `month` (a date in it), `column` and, unless the series is national,
                `region`. Rows with no value are skipped.
            column: The name of the column of values.

        Raises:
            UsageError: If a column is missing.
            DataError: If a month and region have two different values.
        """
        require_columns(frame, "The series", "month", column)
        frame = frame[frame[column].notna()]
        regions = frame["region"].fillna(NATIONAL).astype(str) if "region" in frame else [NATIONAL] * len(frame)
        points: dict[str, dict[int, float]] = {}
        for region, month, value in zip(regions, _months(frame["month"]), numbers(frame, column), strict=True):
            if points.setdefault(region, {}).setdefault(int(month), value) != value:
                where = f"{np.datetime64(int(month), 'M')} {region}".strip()
                raise DataError(f"{column} has two values for {where}. Give one for each month and region.")
        return cls({region: _every_month(values) for region, values in points.items()})

    def continued(self, forecast: "EconomicSeries", *, after: date) -> "EconomicSeries":
        """These values up to the month `after`, and from then on the forecast's.

        Where only one of the two has a value for a month, that value is used.

        Args:
            forecast: An `EconomicSeries` with the same regions. One that this series lacks is ignored.
            after: A date in the last month for which this series comes first.

        Raises:
            Refusal: If the forecast has values, but none for any region of this series.
        """
        if forecast._values and not forecast._values.keys() & self._values.keys():
            raise Refusal("The forecast has none of the history's regions. Give both by the same regions, or by none.")
        last = int(_months(np.datetime64(after)))
        joined = {}
        for region, values in self._values.items():
            later = forecast._values.get(region, {})
            joined[region] = {**later, **values, **{month: value for month, value in later.items() if month > last}}
        return EconomicSeries(joined)

    def until(self, month: date) -> "EconomicSeries":
        """The series without the months after `month`, into which its last value would reach.

        Args:
            month: A date in the last month to keep.
        """
        last = int(_months(np.datetime64(month)))
        return EconomicSeries(
            {
                region: {at: value for at, value in values.items() if at <= last}
                for region, values in self._values.items()
            }
        )

    def held(self, months: int) -> "EconomicSeries":
        """The series with each region's last value unchanged for longer.

        Args:
            months: How many months to add after the last that has a value.
        """
        return EconomicSeries(
            {
                region: {**values, **dict.fromkeys(range(max(values), max(values) + months + 1), values[max(values)])}
                for region, values in self._values.items()
                if values
            }
        )

    def at(
        self,
        months: ArrayLike,
        regions: ArrayLike | None = None,
        *,
        lag: int = 0,
        change: int | None = None,
        region_map: Mapping[str, str] | None = None,
    ) -> Floats:
        """Look up the value, or its relative change, for each month and region.

        Args:
            months: An array of dates, each of which stands for its month.
            regions: An array with a region for each date. A national series needs none, and serves every region.
            lag: How many months before each date to read the series. A negative lag looks ahead.
            change: A number of months. With it, the result is the relative change over so many months up to the month
                read, as a fraction. By default it is the level.
            region_map: A mapping from your regions to those of the series. A region is sought under its own name, then
                under its name here.

        Returns:
            An array with a number for each date. NaN is not known.

        Raises:
            Refusal: If a relative change would start from zero or less.
        """
        wanted = _months(months) - lag
        names = pd.Series([None] * len(wanted) if regions is None else np.asarray(regions, dtype=object))
        codes, distinct = pd.factorize(names, use_na_sentinel=False)
        found = np.full(len(wanted), np.nan)
        for code, region in enumerate(distinct):
            values = self._of(str(region), region_map or {})
            needed, places = np.unique(wanted[codes == code], return_inverse=True)
            levels = np.array([values.get(month, np.nan) for month in needed])
            if change:
                earlier = np.array([values.get(month - change, np.nan) for month in needed])
                if (earlier <= 0).any():
                    raise Refusal("A relative change needs a series that stays above zero. Use its level.")
                levels = levels / earlier - 1
            found[codes == code] = levels[places]
        return found

    def _of(self, region: str, region_map: Mapping[str, str]) -> Mapping[int, float]:
        if self._values.keys() == {NATIONAL}:
            return self._values[NATIONAL]
        return self._values.get(region) or self._values.get(region_map.get(region, region), {})


def _months(dates: ArrayLike) -> Places:
    return np.asarray(dates).astype("datetime64[M]").astype(np.intp)


def _every_month(points: dict[int, float]) -> dict[int, float]:
    months = sorted(points)
    gaps = np.diff(months)
    usual = int(np.median(gaps)) if len(gaps) else 1
    filled: dict[int, float] = {}
    for month in months:
        filled |= dict.fromkeys(range(month, month + usual + PUBLICATION_DELAY), points[month])
    return filled
