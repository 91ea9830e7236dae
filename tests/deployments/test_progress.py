"""Long work shows how far it has got."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tasks.machinery.progress import Span, Watcher, watched_by
from tests.bench import RESERVING, TRIANGLE

# Rich draws ten times a second. Here it draws at every change, so that a small file shows what a large one would.
DRAWING_AT_ONCE = """
from functools import partialmethod
from rich.progress import Progress
Progress.update = partialmethod(Progress.update, refresh=True)
from deployments.cli import main
main()
"""
CELLS = "line,origin,age,paid\n" + "".join(f"{s},2023,12,5\n{s},2023,24,8\n{s},2024,12,6\n" for s in "abcd")
LOSSES = "line,date,amount\n" + "".join(f"{s},2024-01-{day:02},{day**2}\n" for s in "abcd" for day in range(1, 29))


def at_a_terminal(*arguments):
    """What standard error showed, without its colours; and standard output."""
    ours, theirs = pytest.importorskip("pty").openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    command = [sys.executable, "-c", DRAWING_AT_ONCE, *map(str, arguments)]
    shown = b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment, cwd=Path(__file__).parents[2], text=True
    ) as child:
        os.close(theirs)
        with (
            os.fdopen(ours, "rb", buffering=0) as terminal,
            suppress(OSError),
        ):  # which is how Linux says that it closed
            while piece := terminal.read(4096):
                shown += piece
        printed = child.stdout.read()
    assert child.returncode == 0, shown.decode()
    return re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode()), printed


def shares(label, shown):
    return {int(share) for share in re.findall(rf"{label} [^\w\n]*(\d+)% \d:\d\d:\d\d", shown)}


def test_a_close_has_bars(workspace):
    workspace.deliver("auto_bi.csv", CELLS)
    workspace.configure(TRIANGLE + "segment_by = 'line'", RESERVING)
    shown, _ = at_a_terminal("run", workspace.root, "--no-server")
    assert shares("reserve auto_bi", shown) >= {25, 50, 75, 100}


def test_one_file_has_bars_that_keep_out_of_its_results(workspace):
    by_line = ("--segment-by", "line", "--format", "csv")
    shown, printed = at_a_terminal("reserve", workspace.deliver("cells.csv", CELLS), *by_line)
    assert shares("reserve", shown) >= {25, 50, 75, 100}
    assert printed.startswith("segment,method")
    losses = workspace.deliver("losses.csv", LOSSES)
    shown, printed = at_a_terminal("fit", losses, *by_line, "--families", "lognormal", "--replicates", "0")
    assert shares("fit", shown) >= {25, 50, 75, 100}
    assert printed.startswith("segment,")


class Recorder(Watcher):
    def __init__(self):
        super().__init__()
        self.reached = {}

    def advanced(self, label, done, total):
        self.reached.setdefault(label, []).append(done)


def test_a_stages_progress_never_goes_back(workspace):
    workspace.deliver("losses.csv", LOSSES)
    workspace.configure(
        "[datasets.losses]\nkind = 'loss_events'\npath = 'inbox/losses.csv'\nsegment_by = 'line'",
        "[loss_models.m]\ndataset = 'losses'\nfamilies = ['lognormal']\nreplicates = 0\nsimulations = 5000",
        "[scenarios.s]\nexposure = 10\noccurrence = 0.1\nloss = 'size'\nwhat_if.big.size = 9",
        "nodes.size = { values = [1, 9], probabilities = [0.5, 0.5] }",
    )
    recorder = Recorder()
    with watched_by(recorder):
        workspace.run()
    assert len(recorder.reached) == 3
    for steps in recorder.reached.values():
        assert steps == sorted(steps)
        assert steps[0] < steps[-1] == Span.STEPS
