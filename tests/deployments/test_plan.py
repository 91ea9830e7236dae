from datetime import UTC, datetime

from deployments.serving.plan import plan
from tasks.settings.file import SettingsFile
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
