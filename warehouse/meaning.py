"""The dataset settings that say what its columns and its silences mean."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, PositiveFloat, model_validator

from keelmark._limits import LAST_YEAR, TOO_LATE
from keelmark.calendar import YEAR, Calendar, Period
from warehouse.kinds import Role
from warehouse.settings import Currency, Money, OneOrMore, SettingsModel


def _period(given: Any) -> str:
    period = Period.parse(str(given))
    if period is None:
        raise ValueError(f'"{given}" is not a period. Write it as 2022, "2022Q1" or "2022-07".')
    if period.start.year > LAST_YEAR:
        raise ValueError(f"{given} {TOO_LATE}. For a time with no end, give since alone.")
    return str(given)


PeriodLabel = Annotated[str, BeforeValidator(_period)]


class Empty(SettingsModel):
    """A time in which there truly was nothing to deliver. With a segment alone, it is all time."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    segment: str | None = None
    """The segment, of the dataset or of an analysis. Default: every one."""
    period: PeriodLabel | None = None
    """A year, quarter or month, such as 2022, "2022Q1" or "2022-07"."""
    since: PeriodLabel | None = None
    """In place of a period: the first of several. With no `until`, it has no end, as for a line that has run off."""
    until: PeriodLabel | None = None
    """The last of several."""

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.period and (self.since or self.until):
            raise ValueError("give a period, or since and until, and not both.")
        if not (self.segment or self.period or self.since or self.until):
            raise ValueError("give a period, a segment, or both.")
        if not self.months():
            raise ValueError("since is after until. Swap them.")
        return self

    def months(self, year_end: int = 12) -> range:
        """A year is the one that ends in the month `year_end`."""

        def read(label: str | None, otherwise: date) -> Period:
            period = Period.parse(label or "") or Period(otherwise)
            return Calendar(YEAR, year_end).holding(period.start) if period.months == YEAR else period

        first = read(self.period or self.since, date.min)
        last = read(self.period or self.until, date.max)
        return range(first.first_month, last.last_month + 1)


def _a_period_alone(given: Any) -> Any:
    return given if isinstance(given, dict | Empty) else {"period": given}


class MeaningSettings(Money):
    roles: dict[str, Role] = {}
    """What further columns hold, where their values do not show it, such as { nep = "money", vehicles = "count" }.
    A column of currency codes that does not describe the amounts is a "label"."""
    exchange_rates: dict[Currency, PositiveFloat] = {}
    """Where a column gives each row's currency: what one of each is worth in `currency`. Amounts are converted."""
    dated_by: str | None = None
    """Of a table: the column that the valuation date cuts it on; "" for one that is never cut, such as a forecast.
    Default: its one column of dates or periods."""
    year_end: int | None = Field(None, ge=1, le=12)
    """The month in which its years end, where the dates do not show it. A year such as 2024 is then the one that
    ends in 2024."""
    empty: Annotated[tuple[Annotated[Empty, BeforeValidator(_a_period_alone)], ...], OneOrMore] = ()
    """Periods and segments that have no rows because nothing happened, and not because a delivery is missing, such as
    ["2022Q1", { segment = "marine", since = 2023 }]."""

    @model_validator(mode="after")
    def _rates_need_a_currency(self) -> Self:
        if self.exchange_rates and not self.currency:
            raise ValueError("exchange_rates needs a currency to convert to. Set currency.")
        return self
