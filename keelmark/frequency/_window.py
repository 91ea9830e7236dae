"""The stretch of time over which losses were recorded."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from keelmark._limits import require_within_calendar
from keelmark.calendar import YEAR, Calendar, month_end
from keelmark.errors import Refusal, UsageError

# A silence this unlikely at the recorded rate means that nobody was recording.
_IMPLAUSIBLE_SILENCE = 1e-3


@dataclass(frozen=True)
class Window:
    """The observation window: the stretch of time in which a loss would have been recorded.

    Raises:
        Refusal: If it would end before it starts.
        UsageError: If `year_end` is not a month from 1 to 12, or it would end after the year 2999.

    Example:
        >>> Window(date(1980, 1, 1), date(2024, 12, 31)).years
        45.0
    """

    first_day: date
    """The date at whose start the window opens."""
    last_day: date
    """The date at whose end it closes."""
    year_end: int = 12
    """The month, from 1 to 12, with which its years end. The default gives calendar years."""

    def __post_init__(self) -> None:
        if self.year_end not in range(1, 13):
            raise UsageError(f"year_end is a month from 1 to 12, not {self.year_end!r}.")
        require_within_calendar(self.last_day, "The window's last day")
        if self.last_day < self.first_day:
            raise Refusal(f"The observation window would end ({self.last_day}) before it starts ({self.first_day}).")

    @property
    def years(self) -> float:
        """Its length in years. A leap year counts as one, like any other."""
        return self._calendar.in_years(self.last_day + timedelta(1)) - self._calendar.in_years(self.first_day)

    @property
    def _calendar(self) -> Calendar:
        return Calendar(YEAR, self.year_end)

    @classmethod
    def around(cls, first_loss: date, last_loss: date, losses: int, year_end: int = 12) -> "Window":
        """Infer a window from the losses' own dates.

        It is whole years, unless the losses plainly start or stop within one: then it is whole months there. Plainly
        means a silence that has a chance below 0.1% at the recorded rate.

        Args:
            first_loss: The date of the earliest loss.
            last_loss: The date of the latest loss.
            losses: The number of losses recorded, one or more.
            year_end: The month, from 1 to 12, with which the years end. The default gives calendar years.
        """
        require_within_calendar(last_loss, "The last loss's date")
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
