"""The deployments that a workspace's [schedules] ask for."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect.server.schemas.schedules import CronSchedule
from tzlocal import get_localzone_name

from tasks.settings.operations import Kind, Schedule
from tasks.settings.whole import Settings
from warehouse.periods import Cadence, last_period_end

ALWAYS: tuple[Kind, ...] = ("monthly", "quarterly", "rerun", "check")
_PERIODS: dict[Kind, Cadence] = {"monthly": "month", "quarterly": "quarter"}


@dataclass(frozen=True)
class Planned:
    name: str
    kind: Kind
    cron: str | None
    timezone: str
    analyses: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, Any]:
        dated = {"period": _PERIODS[self.kind], "timezone": self.timezone} if self.kind in _PERIODS else {}
        return {**dated, "analyses": list(self.analyses)}

    def times_after(self, moment: datetime) -> Iterator[datetime]:
        """As Prefect's scheduler works them out, clock changes included."""
        if not self.cron:
            return
        schedule = CronSchedule(cron=self.cron, timezone=self.timezone)
        while True:
            # The public `get_dates` is this in a coroutine.
            (due,) = schedule._get_dates_generator(n=1, start=moment.replace(microsecond=0) + timedelta(seconds=1))
            moment = datetime.fromtimestamp(due.timestamp(), UTC)
            yield moment

    def missed_between(self, start: datetime, end: datetime) -> list[datetime]:
        """One time for each period that fell due, and one for all the checks: the last."""
        last = {}
        for time in self.times_after(start):
            if time > end:
                break
            last[last_period_end(time, _PERIODS[self.kind], self.timezone) if self.kind in _PERIODS else None] = time
        return list(last.values())


def plan(settings: Settings) -> list[Planned]:
    """Each kind is there even if no schedule names it, to be started by hand."""
    schedules = dict(settings.schedules)
    kinds = {schedule.kind_under(name) for name, schedule in schedules.items()}
    schedules = {kind: Schedule() for kind in ALWAYS if kind not in kinds} | schedules
    stated = next((schedule.timezone for schedule in schedules.values() if schedule.timezone), None)
    planned = [
        Planned(
            name, kind, schedule.cron, schedule.timezone or stated or get_localzone_name() or "UTC", schedule.analyses
        )
        for name, schedule in schedules.items()
        if (kind := schedule.kind_under(name))
    ]
    return sorted(planned, key=lambda each: ALWAYS.index(each.kind))
