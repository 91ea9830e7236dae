"""One market's losses and exposures, matched period by period and revalued."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._advice import Advice, to_assume
from keelmark._wording import some_of
from keelmark.calendar import YEAR, Period, month_index
from tasks.analyses.layers.periods import ExposurePeriods
from tasks.analyses.layers.settings import LayersSettings
from tasks.analyses.loss_models.sources.inflation import Prices, price_date
from tasks.machinery.job import Job
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding, Severity
from warehouse.scope.gaps import to_state_empty
from warehouse.scope.scope import Scope

KEYS = ["firm", "period"]
_SHRUNK = 0.8


@dataclass(frozen=True)
class MarketExperience:
    losses: pd.DataFrame
    """Those that lie above both thresholds, in a period with exposure."""
    cells: pd.DataFrame
    """A row for each firm and period. Outside the experience its exposure is zero."""
    next_exposure: dict[Any, float]
    observed_from: date
    observed_to: date
    prices_of: Period | None
    dataset: Schema
    """Of the losses."""


class Matcher:
    def __init__(
        self,
        job: Job[LayersSettings],
        losses: Scope,
        segment: str | None,
        periods: ExposurePeriods,
        prices: Prices | None,
    ) -> None:
        self._job = job
        self._losses = losses
        self._settings = job.settings
        self._segment = segment
        self._periods = periods
        self._prices = prices

    def experience(self, losses: pd.DataFrame, exposures: pd.DataFrame) -> MarketExperience:
        periods = self._periods
        inflation = self._settings.inflation
        losses = losses.assign(period=periods.holding(losses["date"]))
        cells = self._cells(exposures)
        observed = periods.are_observed(cells["period"]) & (cells["exposure"] > 0)
        if not observed.any():
            raise km.Refusal(
                f"No whole period of exposure lies from {periods.window.first_day} to {periods.window.last_day}. Check "
                "the exposures, observed_from and observed_to."
            )
        self._warn_of_guessed_ends(cells["period"][cells["exposure"] > 0])
        first = periods.first_days(cells["period"][observed].min())
        last = cells["period"][observed].max()
        last_day = periods.last_day(last)
        prices_of = self._prices_of(last_day) if inflation else None
        cells["price_factor"] = self._price_factors(cells, observed, prices_of)
        cells["threshold"] = self._thresholds(cells, losses, observed)
        if inflation and inflation.exposure and self._prices and prices_of:
            # Periods after the experience too, as they give the exposure to price. Beyond an index it is unknown.
            cells["exposure"] *= self._prices.factors(periods.first_days(cells["period"]), periods.months, prices_of)
        next_exposure = self._next_exposure(cells, last)
        cells["exposure"] = cells["exposure"].where(observed, 0.0)
        used = self._usable(losses, cells[observed])
        return MarketExperience(
            used,
            cells,
            next_exposure,
            first.item(),
            last_day,
            prices_of,
            self._job.scopes.schema(self._settings.dataset),
        )

    def _prices_of(self, last_day: date) -> Period:
        """By default, those of the twelve months after the experience."""
        if to := self._settings.inflation and self._settings.inflation.to:
            return price_date(to, self._job.scopes.schema(self._settings.dataset).year_end)
        return Period.from_month(month_index(last_day) + 1, YEAR)

    def _cells(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A firm's rows for one period, such as its lines of business, are added up."""
        dataset = self._job.scopes.schema(self._settings.exposures)
        refuse_rows(dataset, rows[rows["client"].isna()], "Exposures with no client", "Fill it in.")
        refuse_rows(
            dataset, rows[(rows["exposure"] < 0) | (rows["threshold"] < 0)], "Negative exposures", "Correct them."
        )
        rows = rows.assign(period=self._periods.holding(rows["period"]))
        names = self._settings.client_names
        rows["client"] = rows["client"].map(lambda code: names.get(code, code))
        groups = rows.groupby(KEYS)
        in_two = groups["client"].transform("nunique") > 1
        refuse_rows(
            dataset, rows[in_two], "Firms that belong to two clients in one period", "Segment the losses as well."
        )
        self._report(
            dataset,
            "unknown_exposure",
            "warning",
            rows[rows["exposure"].isna()],
            "Rows with no figure for the exposure, whose periods are left out with their losses",
        )
        cells = groups.agg(client=("client", "first"), threshold=("threshold", "max"))
        return cells.assign(exposure=groups["exposure"].sum(skipna=False)).reset_index()

    def _warn_of_guessed_ends(self, exposed: pd.Series) -> None:
        """A silence at either end may be luck or late reporting, and not the end of the record."""
        settings = self._settings
        periods = self._periods
        window = self._periods.window
        if not settings.observed_from and (earliest := periods.first_days(exposed.min()).item()) < window.first_day:
            advice = to_assume("observed_from", earliest)
            message = (
                f"Exposure starts on {earliest}, but the losses seem to start on {window.first_day}, so earlier "
                f"periods are left out. If their losses are complete, {advice}."
            )
            self._warn("exposure_left_out", message, advice)
        is_stated = settings.observed_to or self._job.as_of or (settings.development and settings.development.valued_at)
        last = periods.holding(window.last_day)
        if not is_stated and (exposed == last).any() and (end := periods.last_day(last)) > window.last_day:
            advice = self._to_observe_until(end)
            message = (
                f"The losses seem to stop on {window.last_day}, so the period that ends on {end} is left out. If they "
                f"are known to its end, {advice}."
            )
            self._warn("exposure_left_out", message, advice)

    def _to_observe_until(self, end: date) -> Advice:
        silent = range(month_index(self._periods.window.last_day) + 1, month_index(end) + 1)
        stated = to_assume("observed_to", end)
        return to_state_empty(self._losses, silent, self._segment) & stated if silent else stated

    def _warn(self, check: str, message: str, advice: Advice) -> None:
        self._job.report(Finding(check, "warning", message, segment=self._segment, advice=advice))

    def _price_factors(self, cells: pd.DataFrame, observed: pd.Series, prices_of: Period | None) -> Any:
        factors = np.ones(len(cells))
        if self._prices and prices_of:
            days = self._periods.first_days(cells["period"][observed])
            factors[observed] = found = self._prices.factors(days, self._periods.months, prices_of)
            if np.isnan(found).any():
                missing = days[np.isnan(found)].min()
                advice = to_assume("observed_from")
                raise km.Refusal(
                    f"The inflation index has no value for {missing}. Extend it, or {advice}.", advice=advice
                )
        return factors

    def _thresholds(self, cells: pd.DataFrame, losses: pd.DataFrame, observed: pd.Series) -> pd.Series:
        """In the money of each period. Where only the losses carry one, a period with no loss has to borrow it."""
        stated = self._settings.reporting_threshold
        inflation = self._settings.inflation
        by_setting = cells["client"].map(stated).astype(float) if isinstance(stated, dict) else stated or np.nan
        given = cells[["threshold"]].assign(stated=by_setting).max(axis=1)
        of_losses = cells[KEYS].join(losses.groupby(KEYS)["threshold"].max(), on=KEYS)["threshold"]
        from_neighbours = of_losses.groupby(cells["firm"]).ffill().groupby(cells["firm"]).bfill()
        found = pd.concat([given, of_losses], axis=1).max(axis=1).fillna(from_neighbours)
        from_columns = pd.concat([cells["threshold"], of_losses], axis=1).max(axis=1)
        if from_columns.notna().any() and (unknown := found.isna() & observed).any():
            found = found.fillna(from_columns.max())
            advice = to_assume("reporting_threshold")
            message = (
                f"The reporting threshold of firm {cells['firm'][unknown].iloc[0]} is unknown, as it is in "
                f"{unknown.sum():,} periods of all firms. The highest given, {from_columns.max():,.15g}, is taken. "
                f"Give the exposures a threshold column, or {advice}."
            )
            self._warn("unknown_threshold", message, advice)
        is_at_todays_prices = inflation and not inflation.thresholds
        return pd.Series(found.fillna(0.0) / (cells["price_factor"] if is_at_todays_prices else 1.0))

    def _next_exposure(self, cells: pd.DataFrame, last_observed: int) -> dict[Any, float]:
        latest = self._latest_year(cells)
        stated = self._settings.next_exposure
        shares = (latest / self._latest_year(cells[cells["period"] <= last_observed])).drop(
            list(stated), errors="ignore"
        )
        if shrunk := [f"{client} ({share:.0%})" for client, share in shares[shares < _SHRUNK].items()]:
            advice = to_assume("next_exposure")
            message = (
                f"The exposure priced is well below that of the last year of the experience for {some_of(shrunk)}. If "
                f"the latest period is delivered only in part, complete it or {advice}."
            )
            self._warn("exposure_shrunk", message, advice)
        return {**latest.to_dict(), **stated}

    def _latest_year(self, cells: pd.DataFrame) -> pd.Series:
        by_period = cells.groupby(["client", "period"])["exposure"].sum(skipna=False).dropna().reset_index()
        latest = by_period[by_period["period"] > by_period.groupby("client")["period"].transform("max") - 12]
        return latest.groupby("client")["exposure"].mean() * 12 / self._periods.months

    def _usable(self, losses: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
        placed = losses.drop(columns="threshold").merge(cells, on=KEYS, how="left", validate="many_to_one")
        factors = placed["period"].map(cells.groupby("period")["price_factor"].first()).fillna(1.0)
        large = placed[placed["amount"] * factors > self._settings.modelled_from]
        within = self._periods.are_observed(large["period"])
        matched = large["exposure"].notna()
        reported = large["amount"] > large["threshold"]
        dataset = self._job.scopes.schema(self._settings.dataset)
        self._report(
            dataset,
            "losses_without_exposure",
            "warning",
            large[within & ~matched],
            "Large losses left out because their firm has no exposure in their period",
        )
        for rows, why in (
            (large[~within], "outside the whole periods of the experience"),
            (large[matched & ~reported], "at or below their reporting threshold"),
        ):
            self._report(dataset, "losses_left_out", "info", rows, f"Large losses left out as {why}")
        return large[matched & reported]

    def _report(self, dataset: Schema, check: str, severity: Severity, rows: pd.DataFrame, what: str) -> None:
        if len(rows):
            self._job.report(Finding(check, severity, dataset.counted(rows, what), segment=self._segment))


def refuse_rows(dataset: Schema, rows: pd.DataFrame, what: str, remedy: str) -> None:
    if len(rows):
        raise km.Refusal(f"{dataset.counted(rows, what)} {remedy}")
