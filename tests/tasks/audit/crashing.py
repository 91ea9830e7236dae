"""Closes that are killed or run out of disk, and what a reader sees after each. It prints JSON for test_crashes.

    python -m tests.tasks.audit.crashing FOLDER [SMALL_DISK]

Each close is a fork of this process, which has paid for the imports and has no close or database of its own going.
"""

import gc
import json
import os
import re
import resource
import shutil
import signal
import sys
import threading
import traceback
from functools import partial
from importlib import import_module
from pathlib import Path

import duckdb

from deployments.cli import execute
from tests.tasks.audit.books import CAPITAL, RESERVING, close, lay_out, rows, triangle
from warehouse import database

FIGURES = """
SELECT (SELECT list(reserve) FROM latest.reserves WHERE origin IS NULL) AS reserve,
    (SELECT list(value) FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var') AS capital,
    (SELECT count(DISTINCT run_id) FROM latest.outcomes WHERE section <> 'datasets') AS runs
"""
LATER = RESERVING + CAPITAL.replace("scale = 100", "scale = 150")
KILOBYTES_FREE = (0, 16, 40, 120, 1000)
LARGEST_FILES = (50, 1000, 2500, 500_000)
SECONDS_ALLOWED = 600


def forked_close(root, prepare=lambda: None):
    """Its exit status, or minus the signal that ended it; and what it printed."""
    database._shared_database.cache_clear()  # DuckDB's threads would not survive the fork
    database._IDLE.clear()
    gc.collect()
    gc.freeze()
    reading, writing = os.pipe()
    if not (child := os.fork()):
        status = 99
        try:
            os.dup2(writing, 1)
            os.dup2(writing, 2)
            signal.alarm(SECONDS_ALLOWED)
            prepare()
            status = execute(["run", str(root), "--no-server"])
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stdout.flush()
            os._exit(status)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        printed = pipe.read()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), printed


def seen_by_sql_tool(root):
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as analyst:
        return list(analyst.execute(FIGURES).fetchone())


def observed(root, status, printed):
    report = root / "reports/latest/report.html"
    return {
        "status": status,
        "printed": printed,
        "debris": sorted(path.name for path in (root / "store/tmp").iterdir()),
        "stages": {path.name: path.stat().st_ino for path in (root / "store/stages").iterdir()},
        "report_is_whole": not report.exists() or report.read_text(encoding="utf-8").rstrip().endswith("</html>"),
        "by_sql_tool": seen_by_sql_tool(root),
        "by_query": list(rows("query", root, FIGURES)[0].values()),
    }


def die_before_a_new_rename(root, survived):
    """Nothing in a workspace changes but by a rename, so this visits every state that a crash can leave."""
    one_at_a_time = threading.Lock()

    def hook(event, arguments):
        if event == "os.rename" and (target := Path(arguments[1])).is_relative_to(root):
            if target.parent.name == "cache":  # no reader looks there, and its names differ from run to run
                return
            place = re.sub(r"(\d{6}-)?\d{8}T\d{6}-\w{4}", "RUN", target.relative_to(root).as_posix())
            with one_at_a_time:
                if place not in survived:
                    os.write(1, f"\nKILLED BEFORE {place}\n".encode())
                    os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def killed_at_every_point(root):
    attempts, places = [], []
    while not attempts or attempts[-1]["killed_before"]:
        status, printed = forked_close(root, partial(die_before_a_new_rename, root, places))
        places += (found := re.findall("KILLED BEFORE (.*)", printed))
        attempts.append(observed(root, status, printed) | {"killed_before": found and found[0]})
    return attempts


def on_a_full_disk(root):
    attempts = []
    for kilobytes in KILOBYTES_FREE:
        ballast = root.parent / "ballast"
        ballast.write_bytes(bytes(shutil.disk_usage(root).free - 1024 * kilobytes))
        attempts.append(observed(root, *forked_close(root)))
        ballast.unlink()
    return attempts


def under_a_limit_on_file_size(root):
    def limited(size):
        return forked_close(root, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)))

    return [observed(root, *limited(size)) for size in LARGEST_FILES]


def main(folder, small_disk=None):
    start = lay_out(Path(folder, "start"), RESERVING + CAPITAL, motor=triangle())
    close(start)
    for section in ("reserving", "loss_models", "capital"):  # or every fork would import them for its report
        import_module(f"tasks.stages.report.sections.{section}")
    lay_out(start, LATER, motor=triangle(2))

    def copy(target):
        rows("runs", shutil.copytree(start, target))  # which points its catalog at it
        return target

    close(undisturbed := copy(Path(folder, "undisturbed")))
    killed, full = copy(Path(folder, "killed")), copy(Path(small_disk or folder, "full"))
    found = {"old": seen_by_sql_tool(start), "new": seen_by_sql_tool(undisturbed)}
    found["stages"] = sorted(path.name for path in (undisturbed / "store/stages").iterdir())
    found["stages_before"] = sorted(path.name for path in (start / "store/stages").iterdir())
    found["kills"] = killed_at_every_point(killed)
    found["full_disk"] = on_a_full_disk(full) if small_disk else under_a_limit_on_file_size(full)
    found["with_room_again"] = observed(full, *forked_close(full))
    found["damage"] = rows("verify", killed) + rows("verify", full)
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
