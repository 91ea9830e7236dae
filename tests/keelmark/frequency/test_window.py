from datetime import date

import pytest

from keelmark import Refusal
from keelmark.frequency import Window


def test_rare_losses_are_taken_to_be_watched_for_whole_years():
    assert Window.around(date(1980, 4, 10), date(2024, 10, 9), 403) == Window(date(1980, 1, 1), date(2024, 12, 31))


def test_frequent_losses_that_stop_in_march_were_not_watched_to_december():
    assert Window.around(date(2020, 1, 2), date(2021, 3, 27), 1500) == Window(date(2020, 1, 1), date(2021, 3, 31))


def test_years_count_both_end_days():
    assert Window(date(2024, 1, 1), date(2024, 7, 1)).years == pytest.approx(183 / 366)
    with pytest.raises(Refusal):
        Window(date(2024, 1, 2), date(2024, 1, 1))
