"""A run that is cancelled, cut off or meets a passing fault says what it did, and the next completes it."""

import errno
import os
import signal
import sys
import threading
import time
from pathlib import Path
from unittest.mock import patch

import pytest

from tasks.machinery import retries
from tasks.stages import publish as publishing
from tests.tasks.audit.books import PAID_RESERVE, RESERVING, triangle
from warehouse.storage.store import Store

TOTAL = "SELECT reserve FROM latest.reserves WHERE origin IS NULL"


@pytest.fixture
def book(workspace, monkeypatch):
    monkeypatch.setattr(retries, "PAUSES_IN_SECONDS", (0, 0, 0))
    workspace.configure(RESERVING)
    workspace.deliver("motor.csv", triangle())
    return workspace


def test_a_run_with_no_date_does_not_move_the_figures_back(book):
    book.run("--as-of", "2024-03-31")
    book.deliver("motor.csv", triangle(2))
    assert "--as-of 2024-03-31" in book.run().err
    assert book.value(TOTAL) == pytest.approx(PAID_RESERVE)
    book.run("--as-of", "2024-03-31")
    assert book.value(TOTAL) == pytest.approx(2 * PAID_RESERVE)


def test_a_date_in_the_future_holds_no_close_back(book):
    assert "lies in the future" in book.run("--as-of", "2242-12-31").err
    book.deliver("motor.csv", triangle(2))
    book.run("--as-of", "2023-12-31")
    assert book.value(TOTAL) == pytest.approx(2 * PAID_RESERVE)


@pytest.mark.parametrize("dated", [(), ("--as-of", "2023-12-31")])
def test_last_years_file_does_not_move_the_figures_back(book, dated):
    book.run(*dated)
    book.deliver("motor.csv", "origin,age,paid\n2021,12,100\n2021,24,200\n2022,12,200\n")
    assert "keelmark withdraw" in book.run(*dated).err
    assert book.value(TOTAL) == pytest.approx(PAID_RESERVE)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_run_cancelled_while_it_publishes_goes_on_to_its_report(book, number, request):
    record_and_show = publishing.record_and_show

    def cancelled(*arguments):
        os.kill(os.getpid(), number)
        record_and_show(*arguments)

    book.writes_reports = True
    before = signal.signal(number, signal.default_int_handler)  # a job in the background starts with Ctrl-C ignored
    request.addfinalizer(lambda: signal.signal(number, before))
    with patch.object(publishing, "record_and_show", cancelled):
        ended = book.run()
    assert "too late to cancel" in ended.err
    assert ": published." in ended.out
    assert (book.root / "reports/latest/report.xlsx").exists()
    assert signal.getsignal(number) == signal.default_int_handler


def test_a_run_stopped_earlier_says_that_it_published_nothing(book, capsys):
    with patch("flows.close.run_analyses", side_effect=KeyboardInterrupt), pytest.raises(KeyboardInterrupt):
        book.run()
    assert "It published nothing" in capsys.readouterr().err


def test_a_report_that_fails_does_not_hide_the_publishing_and_the_next_run_writes_it(book):
    book.writes_reports = True
    with patch("tasks.stages.report.task.keep_report", side_effect=OSError(errno.ENOSPC, "No space left")):
        ended = book.run("--reason", "the first", expect=1)
    assert ": published." in ended.out
    assert "The report was not written" in ended.errors[0]
    (first,) = book.column("SELECT run_id FROM history.runs")
    assert first in book.command("verify").out

    assert f"Run {first} was cut off" in book.run("--set", "reserving.motor.measure=incurred").err
    page = (book.root / "reports" / first / "report.html").read_text(encoding="utf-8")
    assert "the first" in page
    assert f"{PAID_RESERVE:,.0f}" in page
    assert (book.root / "reports/latest/report.html").read_text(encoding="utf-8") == page
    assert "cut off" not in book.run().err


def held(winerror):
    error = PermissionError(errno.EACCES, "Access is denied")
    error.winerror = winerror
    return error


def failing_twice(owner, name, error, *, when=lambda *_: True, after=False):
    real = getattr(owner, name)
    left = [error, error]

    def flaky(*arguments, **named):
        if not (left and when(*arguments)):
            return real(*arguments, **named)
        if after:
            real(*arguments, **named)
        raise left.pop()

    return patch.object(owner, name, flaky)


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), held(5), held(32)])
@pytest.mark.parametrize("place", ["open", "copy", "record", "after recording"])
def test_a_passing_fault_is_retried_and_the_run_is_recorded_once(book, place, error):
    flaky = {
        "open": failing_twice(Path, "open", error, when=lambda path, *_: path.name == "motor.csv"),
        "copy": failing_twice(Store, "keep_raw", error),
        "record": failing_twice(Store, "record", error),
        "after recording": failing_twice(Store, "record", error, after=True),
    }[place]
    with flaky:
        assert "Trying again" in book.run().err
    assert book.column("SELECT standing FROM history.runs") == ["published"]
    assert book.value(TOTAL) == pytest.approx(PAID_RESERVE)


@pytest.mark.parametrize(("platform", "passes"), [("win32", True), ("linux", False)])
def test_a_file_that_cannot_be_opened_may_be_held_on_windows_alone(platform, passes):
    with patch.object(retries.sys, "platform", platform):
        assert retries.is_transient(PermissionError(errno.EACCES, "Permission denied")) is passes


def halves():
    whole = triangle()
    cut = whole.index("2022,24")
    return whole[:cut], whole[cut:]


def test_a_file_that_is_still_growing_is_waited_for(book, monkeypatch):
    monkeypatch.setenv("KEELMARK_SETTLE_SECONDS", "1.5")
    start, rest = halves()
    path = book.deliver("motor.csv", start)

    def write():
        for letter in rest:
            time.sleep(0.05)
            with path.open("a") as file:
                file.write(letter)

    (writer := threading.Thread(target=write)).start()
    book.run()
    writer.join()
    assert book.value(TOTAL) == pytest.approx(PAID_RESERVE)


@pytest.mark.skipif(sys.platform != "linux", reason="only there can it be asked who has a file open")
def test_a_file_that_stays_open_for_writing_is_refused(book, monkeypatch):
    monkeypatch.setattr("warehouse.inbox.LONGEST_WAIT_SECONDS", 0.3)
    start, rest = halves()
    with (book.root / "inbox/motor.csv").open("w") as file:
        print(start, end="", file=file, flush=True)
        assert "still being written" in book.run(expect=3).errors[0]
        assert not book.query("FROM history.reserves")
        file.write(rest)
    book.run()
    assert book.value(TOTAL) == pytest.approx(PAID_RESERVE)


@pytest.mark.parametrize("delivery", ["replace", "append"])
def test_a_file_that_grows_after_it_was_read_is_not_published(book, delivery):
    book.configure(RESERVING.replace("currency", f'delivery = "{delivery}"\ncurrency'))
    book.deliver("motor.csv", triangle()[: triangle().index("2023,12")])
    received = publishing.received

    def meanwhile(results):
        book.deliver("motor.csv", triangle())
        return received(results)

    with patch.object(publishing, "received", meanwhile):
        (error,) = book.run(expect=3).errors
    assert "inbox/motor.csv: it has grown" in error
    assert not book.query("FROM history.reserves")
    book.run()
    assert book.value(TOTAL) == pytest.approx(PAID_RESERVE)
    assert book.column("SELECT file FROM latest.files") == ["inbox/motor.csv"]
