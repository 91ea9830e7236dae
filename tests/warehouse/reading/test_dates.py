from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keelmark.calendar import Period
from warehouse.reading.dates import readings
from warehouse.reading.problems import Unreadable

DAYS = st.dates(date(1950, 1, 1), date(2049, 12, 31))


def dated(*cells):
    return "date;amount\n" + "".join(f"{cell};1\n" for cell in cells)


@given(DAYS, st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d%b%Y"]))
@settings(max_examples=300)
def test_a_plain_spelling_has_one_reading(day, pattern):
    assert readings(day.strftime(pattern)) == {None: Period(day)}


@given(DAYS, st.sampled_from("/-."), st.booleans(), st.sampled_from(["%Y", "%y"]))
@settings(max_examples=300)
def test_three_numbers_are_read_both_ways_only_where_both_are_dates(day, separator, padded, year):
    first, second = (f"{part:02d}" if padded else str(part) for part in (day.day, day.month))
    found = readings(separator.join([first, second, day.strftime(year)]))
    assert found["day_first"] == Period(day)
    assert found.get("month_first") == (Period(date(day.year, day.day, day.month)) if day.day <= 12 else None)


@given(DAYS)
def test_an_excel_serial_counts_days_with_2000_01_01_as_36526(day):
    assert readings(str(36526 + (day - date(2000, 1, 1)).days))["excel_serial"] == Period(day)


@given(DAYS, st.sampled_from(["%b-%y", "%Y%m", "%Y-%m", "%m/%Y", "%B %Y", "%YM%m"]))
@settings(max_examples=200)
def test_months(day, pattern):
    assert readings(day.strftime(pattern)) == {None: Period(day.replace(day=1), 1)}


@given(st.text("0123456789/-.: QHJanqy'", max_size=12))
@settings(max_examples=500)
def test_any_text_gives_periods_or_nothing(text):
    assert all(period.start <= period.end for period in readings(text).values())


@pytest.mark.parametrize("text", ["2006Q2", "2006-Q2", "Q2 2006", "2Q06", "q2/06"])
def test_quarters(text):
    assert readings(text)[None].end == date(2006, 6, 30)


@pytest.mark.parametrize("text", ["2006-02-30", "31/13/2006", "200613", "2006Q5", "2006H3", "Foo-06", "soon"])
def test_impossible_dates(text):
    assert readings(text) == {}


@given(st.lists(DAYS, min_size=1, max_size=3), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%m/%d/%Y 14:30"]))
@settings(max_examples=20)
def test_a_column_in_an_unstated_order_is_read_rightly_or_refused(read, days, pattern):
    content = dated(*(day.strftime(pattern) for day in days))
    if any(day.day > 12 for day in days) or all(day.day == day.month for day in days):
        assert read(content).column("date") == days
    else:
        with pytest.raises(Unreadable, match="Set date_format"):
            read(content)


def test_the_setting_settles_the_order(read):
    assert read(dated("01/02/2006"), date_format="day_first").column("date") == [date(2006, 2, 1)]
    assert read(dated("01/02/2006"), date_format="month_first").column("date") == [date(2006, 1, 2)]


def test_both_orders_in_one_column_stop(read):
    with pytest.raises(Unreadable, match=r'row 4: date "01/31/2006" is month-first'):
        read(dated("31/01/2006", "30/01/2006", "01/31/2006"))


def test_serials_among_dates_and_a_cell_that_is_neither(read):
    result = read(dated("38748", "2006-02-01T10:00:00Z", "2006-02-30"))
    assert result.column("date") == [date(2006, 1, 31), date(2006, 2, 1), None]
    assert [cell["_row"] for cell in result.unread] == [4]


def test_a_real_loss_run_with_day_first_dates_padded_and_not(read, reference_data):
    path = reference_data / "anu_travel_claims.csv"
    frame = pd.read_csv(path, dtype=str)
    heading = next(name for name in frame if "date" in name.lower())
    result = read(path.read_bytes(), kind="table", columns={"when": heading})
    expected = pd.to_datetime(frame[heading], format="%d/%m/%Y")
    assert result.column("when") == [None if pd.isna(day) else day.date() for day in expected]
