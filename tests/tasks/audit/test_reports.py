"""keelmark verify, on the reports."""

import shutil

import pytest

from tests.tasks.audit.books import RESERVING, flip_a_byte, rows, triangle


@pytest.fixture
def reports(workspace):
    workspace.writes_reports = True
    workspace.configure(RESERVING)
    for scale in (1, 2):
        workspace.deliver("motor.csv", triangle(scale))
        workspace.run()
    return [
        workspace.root / "reports" / name for name in (*workspace.column("SELECT run_id FROM history.runs"), "latest")
    ]


def test_an_edit_is_found_and_kept_and_the_report_is_put_right(workspace, reports):
    first, second, latest = reports
    edited = [first / "report.html", second / "report.xlsx", latest / "report.html"]
    before = [path.read_bytes() for path in edited]
    for path in edited:
        flip_a_byte(path, at=200)
    edits = [path.read_bytes() for path in edited]
    found = rows("verify", workspace.root, expect=1)
    assert {workspace.root / row["path"]: row["state"] for row in found} == dict.fromkeys(edited, "changed")

    assert workspace.command("verify", "--repair").status == 0
    assert [path.read_bytes() for path in edited] == before
    assert [path.with_stem("report.edited-1").read_bytes() for path in edited] == edits


def test_a_report_may_be_archived_whole_but_not_lose_a_file(workspace, reports):
    shutil.rmtree(reports[0])
    assert rows("verify", workspace.root) == []
    (reports[1] / "report.html").unlink()
    assert [row["state"] for row in rows("verify", workspace.root, expect=1)] == ["missing"]
