"""The settings of running in production. None of them changes a figure."""

import re
from collections.abc import Collection, Mapping
from typing import Literal, get_args
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from keelmark._wording import nearest
from tasks.settings.cron import checked_cron
from tasks.settings.file import SettingsFile
from warehouse.settings import SettingsModel, Texts

Kind = Literal["monthly", "quarterly", "check", "rerun"]
_KINDS_BY_NAME: dict[str, Kind] = {
    "check": "check",
    "rerun|ad.?hoc": "rerun",
    "quarter": "quarterly",
    "month": "monthly",
}


class Schedule(SettingsModel):
    cron: str | None = None
    """When it starts: minute, hour, day of the month, month, day of the week. Default: only when someone starts it."""
    timezone: str | None = None
    """The time zone of `cron` and of the period's end, such as "Europe/Zurich". Default: that of another
    schedule, or else the machine's."""
    analyses: Texts = ()
    """What it runs, as SECTION.NAME or SECTION, with all that those need. Default: everything."""
    kind: Kind | None = None
    """monthly and quarterly close the last period that has ended; check validates all the data; rerun is the form.
    Default: the one in the schedule's name."""

    @field_validator("cron")
    @classmethod
    def _comes_round(cls, cron: str) -> str:
        return checked_cron(cron)

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        zones = available_timezones()  # Prefect takes no others
        if name not in zones:
            places = sorted(zone for zone in zones if name.lower() in zone.lower())
            raise ValueError(f'"{name}" is not a time zone. {nearest(name, places or zones)}')
        return name

    def kind_under(self, name: str) -> Kind | None:
        named = (kind for pattern, kind in _KINDS_BY_NAME.items() if re.search(pattern, name, re.IGNORECASE))
        return self.kind or next(named, None)


class Operations(SettingsModel):
    """Top-level settings that change no figure."""

    operators: Texts | None = None
    """Who is alerted when a run fails: names under [owners]. Default: every owner."""
    dask_scheduler: str | None = None
    """The address of a Dask scheduler, such as "tcp://dask.example.com:8786". Its workers take segments and
    simulations."""
    runs_at_once: int = Field(1, ge=1, le=64)
    """How many runs `keelmark serve` works on at a time. The others wait their turn."""

    @field_validator("dask_scheduler")
    @classmethod
    def _is_an_address(cls, address: str) -> str | None:
        if address and not re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}", address):
            raise ValueError(f'"{address}" is not an address. Write it like "tcp://dask.example.com:8786".')
        return address or None


def check_operations(
    file: SettingsFile,
    operators: Collection[str],
    schedules: Mapping[str, Schedule],
    owners: Collection[str],
    names: Collection[str],
) -> None:
    """`names` are those of the datasets and analyses, as SECTION.NAME."""
    for operator in operators:
        if operator not in owners:
            file.note(("operators",), f"there is no [owners.{operator}]. {nearest(operator, owners)}")
    choices = [*names, *dict.fromkeys(name.partition(".")[0] for name in names)]
    for name, schedule in schedules.items():
        kind = schedule.kind_under(name)
        if kind is None:
            problem = 'its name does not say what it does. Add kind = "monthly", "quarterly", "check" or "rerun".'
            file.note(("schedules", name), problem)
        elif name in get_args(Kind) and name != kind:
            file.note(("schedules", name), f"its name says {name} and its kind {kind}. Rename it.")
        elif kind == "rerun" and schedule.cron:
            file.note(("schedules", name, "cron"), "a rerun starts when someone asks for it. Remove cron.")
        for wanted in schedule.analyses:
            if wanted not in choices:
                file.note(("schedules", name, "analyses"), f'there is no "{wanted}". {nearest(wanted, choices)}')
