"""Which faults are retried, and who hears of a run that fails."""

import errno
import os

import duckdb
import pytest

from flows.local import close_without_server
from tasks.machinery.retries import is_transient
from tasks.run import Run
from tests.bench import RESERVING, STATED, TRIANGLE
from tests.receivers import web_hook
from warehouse.storage.stage import StageWriter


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
    monkeypatch.setattr("tasks.machinery.retries.PAUSES_IN_SECONDS", (0, 0, 0))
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
    monkeypatch.setattr("warehouse.storage.store.Store.record", full)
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


def test_a_fault_between_stages_is_recorded_too(workspace, faults, giro, monkeypatch):
    def stale(*_):
        raise system_error(errno.ESTALE)

    workspace.deliver("auto_bi.csv", giro)
    workspace.configure(TRIANGLE, RESERVING)
    monkeypatch.setattr("tasks.stages.validate._context_of", stale)
    assert workspace.run(expect=1).err.count("validate auto_bi: [Errno") == 3
    assert workspace.column("SELECT status FROM history.outcomes ORDER BY section") == ["failed", "skipped"]
