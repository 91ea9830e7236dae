"""Schedules, periods, retries and the alert about a failed run."""

import errno
import os
from datetime import UTC, date, datetime

import duckdb
import pytest

from deployments.serving.plan import plan
from flows.local import close_without_server
from keelmark import UsageError
from tasks.run import Run
from tasks.running.retries import is_transient
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from tests.bench import RESERVING, STATED, TRIANGLE
from tests.receivers import web_hook
from warehouse.periods import last_period_end, period_ends
from warehouse.stage import StageWriter


def parsed(text):
    return Settings.parse(SettingsFile("keelmark.toml", text + STATED))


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


def test_a_long_stop_is_made_up_once_for_each_period_and_by_one_check():
    monthly, quarterly, _, check = plan(
        parsed("""
        [schedules.month_end]
        cron = "0 6 1-3 * *"
        timezone = "Europe/Zurich"
        [schedules.mornings]
        kind = "check"
        cron = "0 7 * * *"
        """)
    )
    stop = (datetime(2026, 1, 10, tzinfo=UTC), datetime(2026, 6, 2, 12, tzinfo=UTC))
    missed = [f"{time:%m-%d %H}" for time in monthly.missed_between(*stop)]
    assert missed == ["02-03 05", "03-03 05", "04-03 04", "05-03 04", "06-02 04"]
    assert check.missed_between(*stop) == [datetime(2026, 6, 2, 5, tzinfo=UTC)]
    assert (quarterly.name, quarterly.timezone, quarterly.missed_between(*stop)) == ("quarterly", "Europe/Zurich", [])


@pytest.mark.parametrize(
    ("mistake", "says"),
    [
        ('[schedules.monthly]\ncron = "monthly"', "five fields"),
        ('[schedules.monthly]\ncron = "0 6 31 2 *"', "never comes round"),
        ('[schedules.monthly]\ntimezone = "Zurich"', 'Did you mean "Europe/Zurich"'),
        ('[schedules.monthly]\nanalyses = ["loss_models.statd"]', 'Did you mean "loss_models.stated"'),
        ('[schedules.nightly]\ncron = "0 1 * * *"', "Add kind"),
        ('[schedules.rerun]\ncron = "0 1 * * *"', "Remove cron"),
        ('[schedules.monthly]\nkind = "check"', "Rename it"),
        ('operators = ["it"]', r"no \[owners.it\]"),
        ('dask_scheduler = "cluster"', "not an address"),
    ],
)
def test_a_mistake_is_named_with_its_line(mistake, says):
    with pytest.raises(UsageError, match=rf"line \d.*{says}"):
        parsed(mistake)


def system_error(number):
    return OSError(number, os.strerror(number))


def test_which_faults_may_pass():
    assert is_transient(duckdb.IOException(f'Could not read from file "x": {os.strerror(errno.ESTALE)}'))
    assert not is_transient(duckdb.IOException(f'Could not write file "x": {os.strerror(errno.ENOSPC)}'))
    assert not any(is_transient(system_error(number)) for number in (errno.ENOSPC, errno.EACCES, errno.ENOENT))


@pytest.fixture
def faults(monkeypatch):
    """Each error put in it is raised once, as a stage is about to be stored."""
    waiting, finish = [], StageWriter.finish

    def faulty(self, recipe):
        if waiting:
            raise waiting.pop()
        finish(self, recipe)

    monkeypatch.setattr(StageWriter, "finish", faulty)
    monkeypatch.setattr("tasks.running.retries.PAUSES_IN_SECONDS", (0, 0, 0))
    return waiting


@pytest.fixture
def hook():
    with web_hook() as server:
        server.owner = f'[owners.it]\nnotify = "json://127.0.0.1:{server.server_port}"'
        yield server


def test_a_passing_fault_is_retried_and_troubles_nobody(workspace, faults, hook):
    workspace.configure(hook.owner, STATED)
    faults += [system_error(errno.ESTALE)] * 3
    assert workspace.run().err.count("Trying again") == 3
    assert hook.received == []


@pytest.mark.parametrize(("number", "retries"), [(errno.ENOSPC, 0), (errno.EIO, 3)])
def test_a_lasting_fault_fails_the_run_and_alerts_the_operators(workspace, faults, hook, number, retries):
    others = f'[owners.claims]\nnotify = "json://127.0.0.1:{hook.server_port}/claims"'
    workspace.configure('operators = ["it"]', hook.owner, others, STATED)
    faults += [system_error(number)] * 9
    assert workspace.run(expect=1).err.count("Trying again") == retries
    (alert,) = hook.received
    assert os.strerror(number) in alert["message"]
    assert workspace.query("SELECT owner, status FROM latest.alerts") == [{"owner": "it", "status": "sent"}]


def test_a_run_that_cannot_even_be_recorded_alerts(workspace, hook, monkeypatch):
    def full(*_):
        raise system_error(errno.ENOSPC)

    workspace.configure(hook.owner, STATED)
    monkeypatch.setattr("warehouse.store.Store.record", full)
    workspace.run(expect=1)
    assert "close failed" in hook.received[0]["title"]


def test_bad_data_is_not_retried_and_a_scheduled_close_tells_the_operators_if_it_has_no_owner(workspace, hook):
    workspace.configure(hook.owner, TRIANGLE, RESERVING)
    assert "Trying again" not in workspace.run(expect=3).err
    assert hook.received == []
    close_without_server(Run(workspace.root, unattended=True))
    (alert,) = hook.received
    assert "was blocked" in alert["title"]

    workspace.configure(hook.owner, TRIANGLE + 'owner = "it"', RESERVING)
    close_without_server(Run(workspace.root, unattended=True))
    assert ["1 error in auto_bi" in each["title"] for each in hook.received[1:]] == [True]
