import threading
from concurrent.futures import CancelledError

import pytest

from flows.graph import run_graph
from tasks.run import Run
from tasks.running.progress import Watcher, watched_by
from tests.bench import RESERVING, STATED, TRIANGLE

RUIN = '[ruin.stated]\nloss_model = "stated"\ninitial_capital = 500\nloading = 0.2'


class Noted:
    def __init__(self, name):
        self.name = name

    def done(self):
        return True

    def result(self):
        return None


def test_each_task_waits_for_what_it_needs_and_no_more(workspace):
    workspace.configure(TRIANGLE, RESERVING, STATED, RUIN)
    waits = {}

    def submit(name, task, *arguments):
        flat = [item for argument in arguments for item in (argument if isinstance(argument, list) else [argument])]
        waits[name] = {item.name for item in flat if isinstance(item, Noted)}
        return Noted(name)

    run_graph(Run(workspace.root), submit)
    assert waits["fit stated"] == set()
    assert waits["ruin stated"] == {"fit stated"}
    assert waits["triangles auto_bi"] == {"validate auto_bi"}
    assert waits["publish"] >= {"validate auto_bi", "simulate stated", "ruin stated"}
    assert waits["report"] == {"publish", "alert"}


def test_nothing_is_published_after_ctrl_c(workspace):
    workspace.configure(STATED)
    run, tasks = Run(workspace.root), {}

    def submit(name, task, *arguments):
        tasks[name] = task
        if name == "report":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_graph(run, submit)
    with pytest.raises(CancelledError):
        tasks["publish"](run, [])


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
