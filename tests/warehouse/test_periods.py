from datetime import date, datetime

import pytest

from warehouse.periods import last_period_end, period_ends


@pytest.mark.parametrize(
    ("moment", "period", "zone", "closes"),
    [
        ("2025-12-31T23:00Z", "month", "Europe/Zurich", "2025-12-31"),
        ("2025-12-31T22:59Z", "month", "Europe/Zurich", "2025-11-30"),
        ("2026-04-01T03:00Z", "quarter", "America/New_York", "2025-12-31"),
        ("2026-04-01T04:00Z", "quarter", "America/New_York", "2026-03-31"),
        ("2024-02-29T11:00Z", "month", "Pacific/Auckland", "2024-02-29"),
        ("2026-09-30T12:00Z", "quarter", "UTC", "2026-06-30"),
        ("2026-09-30T12:00Z", "year", "UTC", "2025-12-31"),
    ],
)
def test_a_close_is_for_the_last_period_to_have_ended_where_the_user_is(moment, period, zone, closes):
    assert last_period_end(datetime.fromisoformat(moment), period, zone) == date.fromisoformat(closes)


def test_a_range_holds_both_its_ends():
    ends = [date(2023, 12, 31), date(2024, 1, 31), date(2024, 2, 29)]
    assert period_ends(ends[0], ends[-1], "month") == ends
    assert period_ends(date(2024, 1, 1), date(2024, 9, 29), "quarter") == [date(2024, 3, 31), date(2024, 6, 30)]
