"""A close that is killed at every point, or finds the disk full. `crashing.py` does the harm."""

import json
import os
import shutil
import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from tests.tasks.audit.books import PAID_RESERVE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks")


@pytest.fixture(scope="module")
def small_disk(tmp_path_factory):
    """None where mounting is not allowed: a limit on the size of files then stands in."""
    folder = tmp_path_factory.mktemp("disk")
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder]
    mounted = shutil.which("mount") and subprocess.run(mount, capture_output=True).returncode == 0
    yield folder if mounted else None
    if mounted:
        subprocess.run(["umount", folder], check=True)


@pytest.fixture(scope="module")
def seen(tmp_path_factory, small_disk):
    command = [sys.executable, "-m", "tests.tasks.audit.crashing", tmp_path_factory.mktemp("crashes")]
    ended = subprocess.run(
        [*command, *filter(None, [small_disk])],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


def test_the_two_results_differ_in_every_figure(seen):
    (old_reserve, old_capital, _), (new_reserve, new_capital, _) = seen["old"], seen["new"]
    assert old_reserve + new_reserve == pytest.approx([PAID_RESERVE, 2 * PAID_RESERVE])
    assert new_capital == pytest.approx([1.5 * old_capital[0]])


def test_it_was_killed_at_every_stage_and_every_step_of_publishing(seen):
    *kills, last = seen["kills"]
    assert {kill["status"] for kill in kills} == {-signal.SIGKILL}
    assert last["status"] == 0, last["printed"]
    stages = {f"store/stages/{key}" for key in set(seen["stages"]) - set(seen["stages_before"])}
    assert len(stages) >= 8
    publishing = {"store/runs/RUN.json", "warehouse.duckdb", "reports/latest/report.html"}
    assert {kill["killed_before"] for kill in kills} >= stages | publishing


def test_readers_see_the_old_result_until_the_one_step_and_the_new_one_after(seen):
    swap = [kill["killed_before"] for kill in seen["kills"]].index("warehouse.duckdb")
    for place, kill in enumerate(seen["kills"]):
        assert kill["by_query"] == seen["old" if place < swap else "new"], kill["killed_before"]
        assert kill["by_sql_tool"] == seen["old" if place <= swap else "new"], kill["killed_before"]
        assert kill["report_is_whole"]


def test_the_next_run_keeps_the_finished_stages_and_clears_the_debris(seen):
    for earlier, later in pairwise(seen["kills"]):
        assert earlier["stages"].items() <= later["stages"].items()
        assert earlier["debris"]
        assert not set(earlier["debris"]) & set(later["debris"])
    assert seen["kills"][-1]["debris"] == []
    assert "Stages: 0 computed" in seen["kills"][-1]["printed"]


def test_a_full_disk_publishes_nothing_and_says_why(seen):
    for attempt in seen["full_disk"]:
        assert attempt["status"] == 1, attempt["printed"]
        assert "Check the disk" in attempt["printed"]
        assert "Traceback" not in attempt["printed"], attempt["printed"]
        assert attempt["by_sql_tool"] == attempt["by_query"] == seen["old"]


def test_with_room_again_the_run_resumes(seen):
    resumed = seen["with_room_again"]
    assert (resumed["status"], resumed["by_sql_tool"], resumed["debris"]) == (0, seen["new"], [])
    assert "Stages: 0 computed" in resumed["printed"]


def test_neither_leaves_any_damage(seen):
    assert seen["damage"] == []
