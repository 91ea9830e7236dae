from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prefect.client.schemas.schedules import CronSchedule

from deployments.serving.plan import Planned, plan
from tasks.settings.file import SettingsFile
from tasks.settings.operations import Schedule
from tasks.settings.whole import Settings


def test_a_long_stop_is_made_up_once_for_each_period_and_by_one_check():
    text = """
        [schedules.month_end]
        cron = "0 6 1-3 * *"
        timezone = "Europe/Zurich"
        [schedules.mornings]
        kind = "check"
        cron = "0 7 * * *"
        """
    monthly, quarterly, _, check = plan(Settings.parse(SettingsFile("keelmark.toml", text)))
    stop = (datetime(2026, 1, 10, tzinfo=UTC), datetime(2026, 6, 2, 12, tzinfo=UTC))
    missed = [f"{time:%m-%d %H}" for time in monthly.missed_between(*stop)]
    assert missed == ["02-03 05", "03-03 05", "04-03 04", "05-03 04", "06-02 04"]
    assert check.missed_between(*stop) == [datetime(2026, 6, 2, 5, tzinfo=UTC)]
    assert (quarterly.name, quarterly.timezone, quarterly.missed_between(*stop)) == ("quarterly", "Europe/Zurich", [])


def times(cron, after, count):
    planned = Planned("check", "check", Schedule(cron=cron).cron, "Europe/Zurich", ())
    return list(islice(planned.times_after(after), count))


@pytest.mark.parametrize(
    ("cron", "after", "expected"),
    [
        ("0 6 L * *", "2026-01-31T05:00Z", ["02-28 05:00", "03-31 04:00"]),
        ("0 6 * * L5", "2026-01-01T00:00Z", ["01-30 05:00", "02-27 05:00"]),
        ("0 6 * * 1#1", "2026-01-01T00:00Z", ["01-05 05:00", "02-02 05:00"]),
        ("0 6 1-7 * */7", "2026-01-06T12:00Z", ["01-07 05:00", "01-11 05:00"]),  # the 1st to 7th, and Sundays too
        ("30 2 * * *", "2026-03-28T12:00Z", ["03-29 01:30", "03-30 00:30"]),  # the clocks skip 02:30 on the 29th
        ("30 2 * * *", "2026-10-24T12:00Z", ["10-25 00:30", "10-26 01:30"]),  # and show it twice on the 25th
    ],
)
def test_a_schedule_falls_due_when_prefect_runs_it(cron, after, expected):
    assert [f"{time:%m-%d %H:%M}" for time in times(cron, datetime.fromisoformat(after), 2)] == expected


def test_no_time_is_lost_or_repeated_in_a_stop_longer_than_prefect_looks_ahead():
    start = datetime(2026, 4, 1, tzinfo=UTC)
    assert times("0 * * * *", start, 1200) == [start + timedelta(hours=hours) for hours in range(1, 1201)]


PLAIN = st.sampled_from(["*", "1", "5", "12", "31", "0", "*/7", "12/3", "1-7", "5-1", "1,15", "mon", "dec"])
FIELD = st.just("*") | PLAIN | st.sampled_from(["L", "LW", "15W", "5L", "L5", "1#2", "?", "H", "R"])


@settings(max_examples=300)
@given(st.tuples(st.sampled_from(["0", "*/7", "R"]), st.sampled_from(["6", "5-1"]), FIELD, FIELD, FIELD).map(" ".join))
def test_whatever_passes_the_check_can_be_registered_and_comes_round(cron):
    try:
        Schedule(cron=cron)
    except ValueError:
        return
    assert CronSchedule(cron=cron).cron == cron
    first, second = times(cron, datetime(2026, 1, 1, tzinfo=UTC), 2)
    assert first < second
