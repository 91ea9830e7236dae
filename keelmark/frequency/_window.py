"""The stretch of time over which losses were recorded."""

import calendar
import math
from dataclasses import dataclass
from datetime import date, timedelta

from keelmark.errors import Refusal

# A silence this unlikely at the recorded rate means that nobody was recording.
_IMPLAUSIBLE_SILENCE = 1e-3


@dataclass(frozen=True)
class Window:
    """From the start of `first_day` to the end of `last_day`.

    >>> Window(date(1980, 1, 1), date(2024, 12, 31)).years
    45.0
    """

    first_day: date
    last_day: date

    def __post_init__(self) -> None:
        if self.last_day < self.first_day:
            raise Refusal(f"The observation window would end ({self.last_day}) before it starts ({self.first_day}).")

    @property
    def years(self) -> float:
        return in_years(self.last_day, end=True) - in_years(self.first_day, end=False)

    @classmethod
    def around(cls, first_loss: date, last_loss: date, losses: int) -> "Window":
        """Whole calendar years, unless the losses plainly start or stop within one: then whole months there."""
        whole = cls(first_loss.replace(month=1, day=1), last_loss.replace(month=12, day=31))
        daily_rate = losses / ((last_loss - first_loss).days + 31)
        longest_silence = timedelta(min(-math.log(_IMPLAUSIBLE_SILENCE) / daily_rate, 366))
        month_end = last_loss.replace(day=calendar.monthrange(last_loss.year, last_loss.month)[1])
        return cls(
            first_loss.replace(day=1) if first_loss - whole.first_day > longest_silence else whole.first_day,
            month_end if whole.last_day - last_loss > longest_silence else whole.last_day,
        )


def in_years(day: date, *, end: bool) -> float:
    """The start or the end of the day, such as 2024.5."""
    days_gone = day.timetuple().tm_yday - (0 if end else 1)
    return day.year + days_gone / (366 if calendar.isleap(day.year) else 365)
