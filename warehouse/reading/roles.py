"""Settling what a dataset's columns mean: from the settings, or else from the values."""

import re
from collections.abc import Mapping

from keelmark import UsageError
from keelmark.calendar import DAY, MONTH, YEAR, Calendar, Period
from warehouse.database import Connection, first_row, identifier
from warehouse.dataset_schema import Schema, TimeColumn, as_text
from warehouse.kinds import Role
from warehouse.money import CURRENCY_CODES, CURRENCY_SIGNS
from warehouse.reading.dates import readings
from warehouse.reading.extent import marked_if_too_late, require_few_segments
from warehouse.reading.settings import ReadSettings

PLAIN_TIME_NAMES = ("origin", "month", "quarter", "period", "date", "year")
_MOST_LABELS = 50_000
_YEARS = range(1850, 2151)  # a whole number outside them is no year
_TRADED_WIDELY = frozenset({"USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD"})


def settled(connection: Connection, rows: str, schema: Schema, settings: ReadSettings) -> Schema:
    """The schema with its roles and calendars. It keeps a calendar that placing a triangle's cells has settled."""
    require_few_segments(connection, rows, schema)
    stated = {name: getattr(settings, name) for name in ("year_end", "exchange_rates", "empty", "missing")}
    schema = schema.model_copy(update=stated | {"money": settings.money})
    roles = {schema.column(name, "roles"): role for name, role in settings.roles.items()}
    samples = _a_value_of_each(connection, rows, schema)
    roles = _with_currency_column(connection, rows, schema, roles, samples)
    times = dict(schema.times) if schema.kind == "triangle" else _time_columns(connection, rows, schema, roles, samples)
    dated_by = _dating_column(connection, rows, schema, settings.dated_by, times) if schema.kind == "table" else None
    times = {name: marked_if_too_late(connection, rows, schema, time) for name, time in times.items()}
    found: dict[str, Role] = dict.fromkeys(times, "time")
    last = schema.known.dated_by and first_row(connection, f"SELECT max({schema.known.dated_by}) FROM {rows}")[0]
    return schema.model_copy(
        update={"roles": found | roles, "times": times, "table_dated_by": dated_by, "last_date": last}
    )


def time_column(connection: Connection, rows: str, schema: Schema, name: str) -> TimeColumn | None:
    """None unless every value is a date or a period."""
    is_typed = schema.types[name] not in ("text", "number", "count")
    value = identifier(name) if is_typed else as_text(name)
    query = f"SELECT DISTINCT {value} FROM {rows} WHERE {identifier(name)} IS NOT NULL LIMIT {_MOST_LABELS}"
    values = sorted(each for (each,) in connection.execute(query).fetchall())
    labels: dict[str, Period] = {}
    if is_typed:
        periods = [Period(day, schema.grains.get(name, DAY)) for day in values]
    else:
        labels = {text: period for text in values if (period := _period_named(text))}
        periods = list(labels.values())
    if not periods or len(periods) < len(values):
        return None
    written = max(period.months for period in periods)
    is_truncated = schema.types[name] == "period"  # stored as its month, whatever the day
    names_periods = written or is_truncated or len({period.first_month for period in periods}) == len(periods)
    calendar = None
    if names_periods:
        calendar = calendar_of(periods, schema.year_end, schema.dates_close if is_truncated else None)
    return TimeColumn(name=name, written=written, calendar=calendar, labels=labels, last=max(periods).start)


def calendar_of(periods: list[Period], year_end: int | None, dates_close: bool | None = None) -> Calendar:
    """As the labels show it, but for a stated `year_end`. Quarters and halves are always the calendar's."""
    calendar = Calendar.infer(periods, dates_close=dates_close)
    if year_end is None or any(period.months not in (DAY, MONTH, YEAR) for period in periods):
        return calendar
    return Calendar(calendar.months, year_end, calendar.dates_close)


def _period_named(text: str) -> Period | None:
    period = readings(text).get(None)
    return period if period and period.start.year in _YEARS else None


def _a_value_of_each(connection: Connection, rows: str, schema: Schema) -> dict[str, str]:
    """Of the further columns. One value rules most of them out as times or currencies, without a pass over them."""
    names = [name for name in schema.types if name not in schema.known.fields]
    if not names:
        return {}
    values = first_row(connection, f"SELECT {', '.join(f'min({identifier(name)})' for name in names)} FROM {rows}")
    return {name: str(value).removesuffix(".0") for name, value in zip(names, values, strict=True) if value is not None}


def _with_currency_column(
    connection: Connection, rows: str, schema: Schema, roles: Mapping[str, Role], samples: Mapping[str, str]
) -> dict[str, Role]:
    """Its values are currency codes. A line may be called TOP or ALL, so the name or a well-known code must agree."""
    if "currency" in roles.values():
        return dict(roles)
    found: dict[str, Role] = {}
    for name, sample in samples.items():
        is_named_so = bool(re.search("curr|ccy", name))
        if name in roles or schema.types[name] != "text" or not (is_named_so or _is_currency(sample)):
            continue
        listed = f"SELECT DISTINCT upper({identifier(name)}) FROM {rows} WHERE {identifier(name)} NOT NULL LIMIT 500"
        codes = {code for (code,) in connection.execute(listed).fetchall()}
        known = {code for code in codes if _is_currency(code)}
        is_spelt_out = name.rpartition("_")[2] in ("currency", "ccy") and len(codes) > 1  # such as "Euro"
        if is_spelt_out or (is_named_so and known) or (known == codes and codes & _TRADED_WIDELY):
            found[name] = "currency"
    return found | dict(roles)


def _is_currency(text: str) -> bool:
    return text.upper() in CURRENCY_CODES or text.upper() in (*CURRENCY_SIGNS, "$", "¥")


def _time_columns(
    connection: Connection, rows: str, schema: Schema, roles: Mapping[str, Role], samples: Mapping[str, str]
) -> dict[str, TimeColumn]:
    if schema.kind == "exposures":
        return {"period": time_column(connection, rows, schema, "period") or TimeColumn(name="period")}
    if schema.kind != "table":
        return {name: _of_events(name, months, schema.year_end) for name, months in schema.grains.items()}
    times = {}
    for name, sample in samples.items():
        is_candidate = roles.get(name, "time") == "time" and _period_named(sample)
        column = time_column(connection, rows, schema, name) if is_candidate else None
        if column and (name in roles or name in PLAIN_TIME_NAMES or not schema.holds_numbers(name) or _is_run(column)):
            times[name] = column
    return times


def _of_events(name: str, written: int, year_end: int | None) -> TimeColumn:
    """Events skip periods by chance, so their spacing says nothing."""
    calendar = Calendar(written, (year_end or 12) if written == YEAR else 12) if written else None
    return TimeColumn(name=name, written=written, calendar=calendar)


def _is_run(column: TimeColumn) -> bool:
    """Amounts such as 2000 read as years too, but do not follow one another."""
    periods = sorted(column.labels.values())
    span = (periods[-1].first_month - periods[0].first_month) // max(column.written, MONTH) + 1
    return len(periods) >= 3 and len(periods) >= 0.8 * span


def _dating_column(
    connection: Connection, rows: str, schema: Schema, stated: str | None, times: dict[str, TimeColumn]
) -> str | None:
    """A stated column is added to `times`."""
    if stated:
        name = schema.column(stated, "dated_by")
        times[name] = require_time_column(connection, rows, schema, name, "dated_by")
        return name
    if stated is not None:
        return ""
    plain = [name for name in PLAIN_TIME_NAMES if name in times]
    days = [name for name, column in times.items() if column.written == DAY]
    if "date" in plain:
        return "date"
    return next((found[0] for found in (plain, days, list(times)) if len(found) == 1), None)


def require_time_column(connection: Connection, rows: str, schema: Schema, name: str, setting: str) -> TimeColumn:
    if column := schema.times.get(name) or time_column(connection, rows, schema, name):
        return marked_if_too_late(connection, rows, schema, column)
    query = f"SELECT {as_text(name)}, min((_file, _row)) FROM {rows} WHERE {identifier(name)} NOT NULL GROUP BY 1"
    for text, place in connection.execute(f"{query} ORDER BY 2").fetchall():
        if _period_named(text) is None:
            raise UsageError(
                f'{setting}: {schema.place(*place)}: {name} "{text}" is not a period. '
                "Write it as 2024, 2024Q1, 2024-03 or a date."
            )
    raise UsageError(f'{setting}: column "{name}" of dataset {schema.name} is empty. Fill in its periods.')
