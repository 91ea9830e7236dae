import pytest

from tests.bench import STATED


def test_the_empty_workspace_says_what_to_do(workspace):
    assert workspace.command("init").status == 0
    assert "no dataset or analysis yet" in workspace.run(expect=2).errors[0]


def test_init_overwrites_nothing(workspace):
    workspace.configure(STATED)
    assert workspace.command("init", "--demo").status == 2
    assert (workspace.root / "keelmark.toml").read_text() == STATED


def test_a_folder_that_is_no_workspace(workspace):
    assert "keelmark init" in workspace.run(expect=2).errors[0]


def test_query_before_any_run_finds_empty_views(workspace):
    workspace.configure(STATED)
    assert workspace.query("FROM latest.reserves") == []


@pytest.mark.parametrize(
    "statement",
    [
        "DROP VIEW latest.reserves",
        "COPY (SELECT 1) TO '{root}/store/x.csv'",
        "SELECT 1; SELECT 2",
        "FROM read_text('{root}/keelmark.toml')",
        "FROM latest.reserve",
        "SELEC 1",
    ],
)
def test_query_only_reads_the_warehouse(workspace, statement):
    workspace.configure(STATED)
    ended = workspace.command("query", statement.format(root=workspace.root))
    assert (ended.status, len(ended.errors), ended.out) == (2, 1, "")


def test_output_formats(workspace):
    workspace.configure(STATED)
    select = "SELECT '=1+1' AS name, -1234.5678::DOUBLE AS amount, NULL AS gap, DATE '2026-03-31' AS day"
    assert (
        workspace.command("query", select, "--format", "csv").out
        == "name,amount,gap,day\n'=1+1,-1234.5678,,2026-03-31\n"
    )
    assert workspace.query(select) == [{"name": "=1+1", "amount": -1234.5678, "gap": None, "day": "2026-03-31"}]
    assert workspace.command("query", select).out.splitlines()[2].split() == ["=1+1", "-1,234.57", "2026-03-31"]


def test_runs_lists_each_run(workspace):
    workspace.configure(STATED)
    run_id = workspace.run().out.split()[1].rstrip(":")
    assert run_id in workspace.command("runs").out
