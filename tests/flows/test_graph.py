import inspect
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from prefect import Task

from flows.close import run_close
from tasks.machinery.progress import Watcher, watched_by
from tasks.run import Run
from tests.bench import RESERVING, STATED, TRIANGLE
from tests.served import environment

RUIN = '[ruin.stated]\nloss_model = "stated"\ninitial_capital = 500\nloading = 0.2'


class Noted:
    """Stands for a task that was submitted."""

    def __init__(self, name, interrupted=False):
        self.name = name
        self.interrupted = interrupted

    def result(self):
        if self.interrupted:
            raise KeyboardInterrupt


class NotingRunner:
    def __init__(self, interrupt_at=None):
        self.waits = {}
        self.interrupt_at = interrupt_at

    def submit(self, task, *arguments):
        assert isinstance(task, Task)
        name = task.task_run_name
        if callable(name):
            name = name(inspect.signature(task.fn).bind(*arguments).arguments)
        flat = [item for argument in arguments for item in (argument if isinstance(argument, list) else [argument])]
        self.waits[name] = {item.name for item in flat if isinstance(item, Noted)}
        return Noted(name, interrupted=name == self.interrupt_at)


def test_each_task_waits_for_what_it_needs_and_no_more(workspace):
    workspace.configure(TRIANGLE, RESERVING, STATED, RUIN)
    runner = NotingRunner(interrupt_at="report")
    with pytest.raises(KeyboardInterrupt):
        run_close(Run(workspace.root), runner)
    assert runner.waits["fit stated"] == set()
    assert runner.waits["ruin stated"] == {"fit stated"}
    assert runner.waits["triangles auto_bi"] == {"validate auto_bi"}
    assert runner.waits["publish"] >= {"validate auto_bi", "simulate stated", "ruin stated"}
    assert list(runner.waits)[-3:] == ["publish", "alert", "report"]


def test_nothing_is_published_after_ctrl_c(workspace):
    workspace.configure(STATED)
    runner = NotingRunner(interrupt_at="simulate stated")
    with pytest.raises(KeyboardInterrupt):
        run_close(Run(workspace.root), runner)
    assert "publish" not in runner.waits


def test_independent_branches_run_at_once(workspace):
    both_working = threading.Barrier(2, timeout=60)

    class Meeting(Watcher):
        def started(self, label):
            if label.startswith("fit"):
                both_working.wait()

    workspace.configure(STATED, STATED.replace(".stated", ".other"))
    with watched_by(Meeting()):
        workspace.run()
    assert not both_working.broken


def test_prefect_retries_a_passing_fault_and_records_a_lasting_one(workspace):
    script = """
import errno, sys
import tasks.machinery.retries as retries
from deployments.cli import execute
from warehouse.storage.stage import StageWriter

retries.PAUSES_IN_SECONDS = (0, 0)
faults = {"loss_models.stated": 1, "loss_models.other": 9}
finish = StageWriter.finish

def faulty(self, recipe):
    if recipe["step"] == "fit" and faults[recipe["name"]]:
        faults[recipe["name"]] -= 1
        raise OSError(errno.ESTALE, "Stale file handle")
    finish(self, recipe)

StageWriter.finish = faulty
sys.exit(execute(["run", sys.argv[1]]))
"""
    workspace.configure(STATED, STATED.replace(".stated", ".other"))
    command = [sys.executable, "-c", script, workspace.root]
    ended = subprocess.run(command, env=environment(), capture_output=True, text=True, check=False)
    assert ended.returncode == 1, ended.stderr
    with closing(sqlite3.connect(workspace.root / ".prefect/prefect.db")) as records:
        runs = {name: rest for name, *rest in records.execute("SELECT name, state_name, run_count FROM task_run")}
    assert runs["fit stated"] == ["Completed", 2]
    assert runs["fit other"] == ["Failed", 3]
    assert runs["simulate other"] == ["Skipped", 1]
    assert workspace.column("SELECT standing FROM history.runs") == ["withheld"]
