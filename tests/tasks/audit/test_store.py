"""The store beside other programs, in other places, and under other versions."""

import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import duckdb
import pytest

from tests.tasks.audit.books import (
    INCURRED_RESERVE,
    PAID_RESERVE,
    close,
    contents,
    keelmark,
    lose_manifest,
    manifest_paths,
    rows,
    total_reserve,
)

FORMAT_1 = Path(__file__).parents[2] / "data/format_1"
ANALYST = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
if sys.argv[2] == "write":
    connection.execute("CREATE TABLE mine AS SELECT 1; DELETE FROM catalog.history_runs")
for line in sys.stdin:
    print(connection.execute("SELECT reserve FROM latest.reserves WHERE origin IS NULL").fetchone()[0], flush=True)
"""
TO_PAID = ("--set", "reserving.motor.measure=paid", "--publish", "--only", "reserving")


def runs_in_the_file(root):
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as analyst:
        return analyst.execute("SELECT count(*) FROM history.runs").fetchone()[0]


@pytest.mark.skipif(sys.platform == "win32", reason="there the file cannot be replaced, as in the next test")
@pytest.mark.parametrize("mode", ["read", "write"])
def test_a_run_while_another_process_holds_the_warehouse(book, mode):
    keelmark("runs", book)
    command = [sys.executable, "-c", ANALYST, str(book / "warehouse.duckdb"), mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:

        def seen():
            print(file=analyst.stdin, flush=True)
            return float(analyst.stdout.readline())

        assert seen() == pytest.approx(2 * INCURRED_RESERVE)
        close(book, *TO_PAID)
        assert seen() == pytest.approx(2 * INCURRED_RESERVE)
        assert runs_in_the_file(book) == 3
        assert total_reserve(book) == pytest.approx(2 * PAID_RESERVE)
    assert runs_in_the_file(book) == 3


def replacing_the_catalog_fails(error):
    replace = Path.replace

    def unless_it_is_the_catalog(draft, target):
        if target.name == "warehouse.duckdb" and draft.parent != target.parent:
            raise error
        return replace(draft, target)

    return patch.object(Path, "replace", unless_it_is_the_catalog)


def test_where_an_open_file_cannot_be_replaced_the_run_is_safe_and_says_so(book):
    with replacing_the_catalog_fails(PermissionError(errno.EACCES, "Access is denied")):
        assert "open in another program" in keelmark("run", book, "--no-server", *TO_PAID).err
        assert total_reserve(book) == pytest.approx(2 * PAID_RESERVE)
        assert runs_in_the_file(book) == 2
    keelmark("runs", book)
    assert runs_in_the_file(book) == 3


def test_the_store_may_lie_on_another_disk(book):
    with replacing_the_catalog_fails(OSError(errno.EXDEV, "Invalid cross-device link")):
        close(book)
    assert runs_in_the_file(book) == 3
    assert not list(book.glob(".*.part"))


def test_a_copy_goes_its_own_way_and_outlives_the_original(book, tmp_path):
    keelmark("runs", book)
    copy, before = shutil.copytree(book, tmp_path / "o'brien [2026] #1 ü"), contents(book)
    close(copy, *TO_PAID)
    assert contents(book) == before
    shutil.rmtree(book)
    with duckdb.connect(copy / "warehouse.duckdb", read_only=True) as analyst:
        assert analyst.execute("SELECT count(DISTINCT run_id) FROM history.reserves").fetchall() == [(3,)]
    keelmark("verify", copy)


def test_a_question_mark_in_the_path_is_refused(book, tmp_path):
    assert 'Take the "?" out' in keelmark("runs", book.rename(tmp_path / "final?"), expect=2).errors[0]


def test_the_loss_of_the_newest_run_is_not_passed_over(book):
    keelmark("runs", book)
    lose_manifest(book, -1)
    assert "no longer holds run" in keelmark("query", book, "FROM runs").err


def test_a_sync_tools_copy_of_a_manifest_is_no_run(book):
    shutil.copy(last := manifest_paths(book)[-1], last.with_stem(f"{last.stem} (conflicted copy)"))
    assert len(rows("runs", book)) == 2


@pytest.mark.parametrize(
    "line", ["run --no-server", "check --no-server", "runs", "explain", "replay", "verify --repair", "diff"]
)
def test_a_newer_store_is_refused_and_left_alone(book, line):
    (book / "store/format.json").write_text(json.dumps({"version": 3, "more": "to come"}))
    before, (command, *arguments) = contents(book), line.split()
    (message,) = keelmark(command, book, *arguments, expect=1).errors
    assert "store format 3" in message
    assert "Upgrade Keelmark" in message
    assert contents(book) == before


@pytest.fixture
def format_1(tmp_path, _two_closes):
    """Never make it again to pass a test: it stands for the stores that users have."""
    return shutil.copytree(FORMAT_1, tmp_path / "old")


def test_a_store_of_format_1_opens(format_1):
    assert rows("verify", format_1) == []
    assert [run["standing"] for run in rows("runs", format_1)] == ["published", "published", "draft"]
    assert total_reserve(format_1) == pytest.approx(2 * PAID_RESERVE)
    assert len(rows("query", format_1, "FROM data.losses")) == 3
    assert "inbox/motor.csv" in keelmark("explain", format_1).out
    moved = next(row for row in rows("diff", format_1) if row["analysis"] == "reserving.motor")
    assert moved["assumptions"] == pytest.approx(2 * (INCURRED_RESERVE - PAID_RESERVE))


def test_a_store_of_format_1_takes_a_new_run(format_1):
    close(format_1)
    moved = next(row for row in rows("diff", format_1) if row["analysis"] == "reserving.motor")
    assert moved["assumptions"] == pytest.approx(2 * (PAID_RESERVE - INCURRED_RESERVE))
    assert len(rows("query", format_1, "FROM data.losses")) == 3  # one of its files has left the inbox
    assert json.loads((format_1 / "store/format.json").read_text()) == {"version": 2}
    for path, content in contents(FORMAT_1 / "store").items():
        assert path.name == "format.json" or (format_1 / path.relative_to(FORMAT_1)).read_bytes() == content
    assert rows("verify", format_1) == []


@pytest.mark.usefixtures("_two_closes")
def test_a_store_of_format_2_opens_with_its_parts_its_withdrawal_and_its_pruning(tmp_path):
    root = shutil.copytree(FORMAT_1.with_name("format_2"), tmp_path / "old")
    assert rows("verify", root) == []
    assert [run["standing"] for run in rows("runs", root)[:4]] == ["published", "published", "draft", "withdrawn"]
    assert total_reserve(root) == pytest.approx(2 * PAID_RESERVE)
    assert len(rows("query", root, "FROM data.losses")) == 3
    close(root)
    assert total_reserve(root) == pytest.approx(3 * PAID_RESERVE)


def test_the_commands_keep_their_columns(book):
    for line, columns in {
        "diff previous previous": "analysis,figure,segment,before,data,assumptions,noise,code,unsplit,after,change,"
        "std_error,unit,note",
        "explain": "depth,kind,name,detail,value,path,sha256",
        "replay --only loss_models": "analysis,step,stage,verdict,detail",
        "verify": "path,state,what,runs,remedy",
    }.items():
        command, *arguments = line.split()
        assert keelmark(command, book, *arguments, "--format", "csv").out.startswith(columns)
