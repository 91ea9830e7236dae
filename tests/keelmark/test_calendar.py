from datetime import date, timedelta
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keelmark.calendar import GRAINS, Calendar, Period

calendars = st.builds(Calendar, st.sampled_from(GRAINS), st.integers(1, 12))
days = st.dates(date(1950, 1, 1), date(2100, 1, 1))


@pytest.mark.parametrize(
    ("labels", "start", "end"),
    [
        (["2023", "2024"], "2024-01-01", "2024-12-31"),
        (["2024Q1", "2024Q3"], "2024-07-01", "2024-09-30"),
        (["2023-07", "2024-07"], "2024-07-01", "2025-06-30"),
        (["2023-07-01", "2024-07-01"], "2024-07-01", "2025-06-30"),
        (["2023-06-30", "2024-06-30"], "2023-07-01", "2024-06-30"),
        (["2023-12-29", "2024-03-28"], "2024-01-01", "2024-03-31"),  # last working days
        (["2024-03", "2024-06"], "2024-04-01", "2024-06-30"),
        (["2023-12", "2024-12"], "2024-01-01", "2024-12-31"),
        (["2024-01", "2024-07"], "2024-07-01", "2024-12-31"),
        (["2024-01", "2024-02", "2024-06"], "2024-06-01", "2024-06-30"),
    ],
)
def test_the_period_that_the_last_label_names(labels, start, end):
    periods = [Period.parse(label) for label in labels]
    named = Calendar.infer(periods).named_by(periods[-1].start)
    assert (str(named.start), str(named.end)) == (start, end)


@pytest.mark.parametrize("text", ["", "24", "2024Q5", "2024-13", "2023-02-29", "0000", "FY24"])
def test_what_is_no_period(text):
    assert Period.parse(text) is None


@given(days, st.integers(1, 12))
def test_fiscal_years_are_those_of_pandas(day, year_end):
    theirs = pd.Period(day, freq=f"Y-{date(2000, year_end, 1):%b}".upper())
    ours = Calendar(12, year_end).holding(day)
    assert (ours.start, ours.end) == (theirs.start_time.date(), theirs.end_time.date())


@given(calendars, days)
def test_periods_lie_end_to_end(calendar, day):
    first = calendar.holding(day)
    assert first.start <= day <= first.end
    periods = calendar.periods(first.first_month, first.first_month + 40)
    assert all(later.start == earlier.end + timedelta(1) for earlier, later in pairwise(periods))
    assert calendar.last_end_by(day) == (day if day == first.end else first.start - timedelta(1))


@given(calendars, days, st.booleans())
def test_first_days_and_last_days_name_the_same_periods(calendar, day, by_last_day):
    first = calendar.holding(day).first_month
    periods = calendar.periods(first, first + 30)
    labels = [Period(period.end if by_last_day else period.start) for period in periods]
    inferred = Calendar.infer(labels)
    assert [inferred.named_by(label.start) for label in labels] == periods
