"""keelmark prune"""

import shutil

import pytest

from tests.tasks.audit.books import (
    PAID_RESERVE,
    RESERVING,
    close,
    contents,
    flip_a_byte,
    keelmark,
    lay_out,
    rows,
    stored_file,
    total_reserve,
    triangle,
)
from tests.tasks.audit.test_store import FORMAT_1
from warehouse.workspace import Workspace

ALL = ("--older-than", "0")
DRAFT = ("--set", "reserving.motor.measure=incurred")
PUBLISHED = "FROM history.reserves JOIN history.runs USING (run_id) WHERE standing = 'published' ORDER BY ALL"


@pytest.fixture
def years(tmp_path, _two_closes):
    """Four closes and a draft, with their ids."""
    ids = [close(lay_out(tmp_path, RESERVING, motor=triangle(scale))) for scale in (1, 2, 3, 4)]
    return tmp_path, [*ids, close(tmp_path, *DRAFT)]


def test_a_dry_run_and_young_runs_lose_nothing(years):
    root, _ = years
    before = contents(root)
    assert "It would free" in keelmark("prune", root, *ALL, "--dry-run").out
    assert "stay: 1" in keelmark("prune", root).out
    assert contents(root) == before


def test_drafts_and_old_rows_go_and_all_that_was_published_stays(years):
    root, ids = years
    published, raw = rows("query", root, PUBLISHED), contents(root / "store/raw")
    gone = [stored_file(root, "reserves", 4), stored_file(root, "rows", 0), stored_file(root, "rows", 1)]
    stay = [stored_file(root, "rows", 2), stored_file(root, "rows", 3)]
    keelmark("prune", root, *ALL)

    assert [path.exists() for path in gone + stay] == [False] * 3 + [True] * 2
    assert contents(root / "store/raw") == raw
    assert rows("query", root, PUBLISHED) == published
    assert rows("query", root, f"FROM history.reserves WHERE run_id = '{ids[4]}'") == []
    assert rows("verify", root) == []
    assert "Nothing" in keelmark("prune", root, *ALL).out
    for run in ids:
        assert "every file is identical" in keelmark("replay", root, run).out
    assert "pruned" in keelmark("explain", root, "--run", ids[0]).out
    assert rows("diff", root, ids[0], ids[1])[0]["data"] == pytest.approx(PAID_RESERVE)
    assert "has been pruned" in keelmark("diff", root, ids[3], ids[4], expect=1).errors[0]


def test_what_was_pruned_is_computed_again_when_it_is_needed(years):
    root, _ = years
    keelmark("prune", root, *ALL)
    for _ in range(3):
        keelmark("withdraw", root, "--by", "A", "--reason", "B")
    assert total_reserve(root) == pytest.approx(PAID_RESERVE)
    close(lay_out(root, RESERVING, motor=triangle(1000)), expect=3)
    close(lay_out(root, RESERVING, motor=triangle(4)), *DRAFT, "--publish")
    assert rows("query", root, "FROM latest.reserves")
    assert rows("verify", root) == []


def test_nothing_is_pruned_beside_a_run_or_from_a_damaged_store(years):
    root, _ = years
    with Workspace(root).store.holding("a-run"):
        assert "at work" in keelmark("prune", root, *ALL, expect=1).errors[0]
    flip_a_byte(next((root / "store/raw").iterdir()))
    assert "damaged" in keelmark("prune", root, *ALL, expect=1).errors[0]
    assert stored_file(root, "rows", 0).exists()


def test_a_drafts_report_goes_and_a_published_one_stays(workspace):
    workspace.writes_reports = True
    lay_out(workspace.root, RESERVING, motor=triangle())
    workspace.run()
    workspace.run(*DRAFT)
    keelmark("prune", workspace.root, *ALL)
    published = workspace.column("SELECT run_id FROM history.runs")[0]
    assert {path.name for path in (workspace.root / "reports").iterdir()} == {published, "latest"}
    assert rows("verify", workspace.root) == []


def test_a_store_of_format_1_can_be_pruned(tmp_path):
    root = shutil.copytree(FORMAT_1, tmp_path / "old")
    assert "Freed" in keelmark("prune", root, *ALL).out
    assert rows("verify", root) == []
    assert total_reserve(root) == pytest.approx(2 * PAID_RESERVE)
