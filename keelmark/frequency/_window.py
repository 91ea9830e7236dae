"""The stretch of time over which losses were recorded."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from keelmark.calendar import YEAR, Calendar, month_end
from keelmark.errors import Refusal, UsageError

# A silence this unlikely at the recorded rate means that nobody was recording.
_IMPLAUSIBLE_SILENCE = 1e-3


@dataclass(frozen=True)
class Window:
    """From the start of `first_day` to the end of `last_day`. Its years end with the month `year_end`.

    >>> Window(date(1980, 1, 1), date(2024, 12, 31)).years
    45.0
    """

    first_day: date
    last_day: date
    year_end: int = 12

    def __post_init__(self) -> None:
        if self.year_end not in range(1, 13):
            raise UsageError(f"year_end is a month from 1 to 12, not {self.year_end!r}.")
        if self.last_day < self.first_day:
            raise Refusal(f"The observation window would end ({self.last_day}) before it starts ({self.first_day}).")

    @property
    def years(self) -> float:
        return self._calendar.in_years(self.last_day + timedelta(1)) - self._calendar.in_years(self.first_day)

    @property
    def _calendar(self) -> Calendar:
        return Calendar(YEAR, self.year_end)

    @classmethod
    def around(cls, first_loss: date, last_loss: date, losses: int, year_end: int = 12) -> "Window":
        """Whole years, unless the losses plainly start or stop within one: then whole months there."""
        years = Calendar(YEAR, year_end)
        opens = years.holding(first_loss).start
        closes = years.holding(last_loss).end
        daily_rate = losses / ((last_loss - first_loss).days + 31)
        longest_silence = timedelta(min(-math.log(_IMPLAUSIBLE_SILENCE) / daily_rate, 366))
        return cls(
            first_loss.replace(day=1) if first_loss - opens > longest_silence else opens,
            month_end(last_loss) if closes - last_loss > longest_silence else closes,
            year_end,
        )
