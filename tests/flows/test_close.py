"""The close from files to published figures."""

import os
import shutil
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from flows.close import run_analyses, validate_datasets
from flows.local import LocalRunner, call
from tasks.run import Run
from tasks.stages.ingest import ingest
from tasks.stages.publish import publish
from tests.bench import RESERVING, STATED, TRIANGLE, Bench
from tests.tasks.audit.books import PAID_RESERVE, triangle

ROOT = Path(__file__).parents[2]
TOTAL = "SELECT ultimate FROM latest.reserves WHERE origin IS NULL AND method = 'chain_ladder'"
GIRO_ULTIMATE = pytest.approx(819_701 + 188_759, abs=1)
CAPITAL = """
[capital.group]
risks = ["reserving.auto_bi", "loss_models.stated"]
simulations = 5000
"""


@pytest.fixture
def closed(workspace, giro):
    workspace.deliver("auto_bi.csv", giro)
    workspace.configure(TRIANGLE, RESERVING, STATED, CAPITAL)
    workspace.run()
    return workspace


def last_run(workspace):
    return workspace.query("FROM history.runs")[-1]


def test_the_example_goes_from_real_files_to_allocated_capital(workspace, giro, reference_data):
    shutil.copy(ROOT / "docs/examples/giro-noaa/keelmark.toml", workspace.root)
    shutil.copy(reference_data / "noaa_disasters.csv", workspace.root / "inbox")
    workspace.deliver("giro_auto_bi.csv", giro)
    workspace.writes_reports = True
    ended = workspace.run()

    assert workspace.value(TOTAL) == GIRO_ULTIMATE
    fits = {row["family"]: row for row in workspace.query("FROM latest.severity_fits")}
    assert fits["lognormal"]["log_likelihood"] == pytest.approx(-3730.082, abs=1e-3)
    assert fits["gpd"]["selected"]
    assert workspace.value("SELECT rate FROM latest.frequency_fits") == pytest.approx(403 / 45 / (1 - 0.5341), rel=1e-3)
    var = workspace.value("SELECT value FROM latest.risk_measures WHERE risk = 'total' AND measure = 'var'")
    shared = "SELECT sum(capital) FROM latest.allocations WHERE method = 'percentile_layer'"
    assert workspace.value(shared) == pytest.approx(var)
    assert workspace.findings("check_name = 'infinite_variance'")
    assert "<svg" in Path(ended.out.split("Report: ")[1].strip()).read_text(encoding="utf-8")


def test_a_second_run_recomputes_nothing(closed):
    before = {path: path.stat().st_mtime_ns for path in (closed.root / "store/stages").rglob("*")}
    closed.run()
    assert last_run(closed)["stages_computed"] == 0
    assert {path: path.stat().st_mtime_ns for path in (closed.root / "store/stages").rglob("*")} == before
    assert closed.value("SELECT count(DISTINCT run_id) FROM history.reserves") == 2
    assert closed.column("SELECT DISTINCT run_id FROM latest.reserves") == [last_run(closed)["run_id"]]


def test_only_what_a_change_reaches_is_recomputed(closed):
    closed.configure(TRIANGLE, RESERVING, STATED, CAPITAL + "level = 0.99")
    closed.run()
    assert last_run(closed)["stages_computed"] == 1


def test_a_changed_file_is_noticed_whatever_its_size_and_time(closed, giro):
    path = closed.root / "inbox/auto_bi.csv"
    before = path.stat()
    closed.deliver("auto_bi.csv", giro.replace("1974,12,267,5275", "1974,12,268,5274"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    closed.run()
    assert (
        closed.value("SELECT value FROM latest.triangles WHERE origin = '1974' AND age = 12 AND measure = 'paid'")
        == 268
    )
    assert giro.encode() in [raw.read_bytes() for raw in (closed.root / "store/raw").iterdir()]


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda text: text.replace("origin,", "year,"), ["auto_bi.csv row 1", '"origin"', "columns ="]),
        (lambda text: text.replace("1974,36,4587", "1974,36,tbc"), ["auto_bi.csv row 4", '"tbc"', "Correct"]),
        (lambda text: text + text.splitlines()[2] + "\n", ["row 173", "origin 1974, age 24", "row 3"]),
        (lambda text: "", ["auto_bi.csv", "empty"]),
        (lambda text: text.splitlines()[0], ["auto_bi.csv", "no rows"]),
    ],
    ids=["missing column", "text in an amount", "duplicate cell", "empty file", "header alone"],
)
def test_bad_data_gives_one_message_and_leaves_its_results_alone(closed, giro, spoil, says):
    published = [closed.query(f"FROM latest.{view} ORDER BY ALL") for view in ("reserves", "allocations")]
    closed.deliver("auto_bi.csv", spoil(giro))
    (message,) = closed.run(expect=3).errors

    assert all(part in message for part in says), message
    assert [closed.query(f"FROM latest.{view} ORDER BY ALL") for view in ("reserves", "allocations")] == published
    assert [row["file"] for row in closed.findings("severity = 'error'")] == ["inbox/auto_bi.csv"]
    assert closed.column("SELECT section FROM latest.outcomes WHERE stale ORDER BY 1") == ["capital", "reserving"]
    assert closed.column("SELECT DISTINCT run_id FROM latest.annual_losses") == [last_run(closed)["run_id"]]


@pytest.mark.parametrize(
    ("mistake", "says"),
    [
        ('mesure = "paid"', 'Did you mean "measure"?'),
        ('measure = "payd"', 'Did you mean "paid"?'),
        ('where = "x >"', "where"),
    ],
)
def test_a_mistyped_setting_gives_one_message_and_publishes_nothing(closed, mistake, says):
    first = last_run(closed)["run_id"]
    closed.configure(TRIANGLE, RESERVING + mistake, STATED, CAPITAL)
    (message,) = closed.run(expect=2).errors
    assert says in message
    assert closed.column("SELECT DISTINCT run_id FROM latest.outcomes WHERE section <> 'datasets'") == [first]


def test_an_error_in_one_segment_blocks_it_and_every_total(workspace, giro):
    head, *rows = giro.splitlines()
    bad = [row.replace("1974,36,4587", "1974,36,tbc") for row in rows]
    workspace.deliver("auto_bi.csv", "\n".join([f"Book,{head}", *(f"007,{r}" for r in rows), *(f"b,{r}" for r in bad)]))
    joined = '[reserving.joined]\ndataset = "auto_bi"\nsegment_by = []'
    picked = '[reserving.picked]\ndataset = "auto_bi"\nsegment_by = []\nwhere = "book = \'007\'"'
    workspace.configure(TRIANGLE + 'segment_by = ["Book"]', RESERVING, joined, picked, STATED, CAPITAL)
    workspace.run(expect=3)

    published = workspace.query("SELECT DISTINCT analysis, segment FROM latest.reserves ORDER BY 1")
    assert published == [{"analysis": "auto_bi", "segment": "007"}, {"analysis": "picked", "segment": None}]
    assert workspace.column(TOTAL) == [GIRO_ULTIMATE] * 2
    assert workspace.query("FROM latest.risk_measures") == []


def test_drafts_and_earlier_dates_stay_in_history(closed):
    closed.writes_reports = True
    closed.run()
    page = (closed.root / "reports/latest/report.html").read_bytes()
    closed.run("--set", "reserving.auto_bi.measure=incurred", "--only", "reserving.auto_bi")
    closed.run("--as-of", "1989-12-31", "--only", "reserving")
    assert closed.column("SELECT standing FROM history.runs") == ["published", "published", "draft", "earlier"]
    assert closed.value(TOTAL) == GIRO_ULTIMATE
    assert (closed.root / "reports/latest/report.html").read_bytes() == page
    assert closed.value("SELECT max(origin) FROM history.reserves WHERE as_of = '1989-12-31'") == "1989"

    closed.run("--set", "reserving.auto_bi.measure=incurred", "--only", "reserving.auto_bi", "--publish")
    assert closed.value(TOTAL) == pytest.approx(819_701 + 17_803, abs=1)
    assert closed.column("SELECT section FROM latest.outcomes WHERE stale") == ["capital"]


def test_neither_a_drafts_waiver_nor_an_earlier_date_replaces_the_findings(workspace):
    workspace.deliver("auto_bi.csv", triangle())
    workspace.configure(TRIANGLE, RESERVING)
    workspace.run()
    workspace.configure(TRIANGLE + 'rules = [{ name = "small", must = "incurred < 700" }]', RESERVING)
    workspace.run(expect=3)
    workspace.run("--set", 'waivers=[{finding="small", reason="What if", who="Me", expiry=2999-01-01}]')
    workspace.run("--as-of", "2022-12-31", expect=3)
    assert workspace.column("SELECT standing FROM history.runs")[2:] == ["draft", "earlier"]
    assert [row["waived_by"] for row in workspace.findings("check_name = 'small'")] == [None]
    assert workspace.column("SELECT DISTINCT as_of FROM latest.findings") == ["2023-12-31"]


@pytest.mark.parametrize(
    ("meanwhile", "scale", "standing", "shown", "stale"),
    [
        (["run"], 2, "overtaken", 2, False),
        (["run"], 1, "published", 1, False),
        (["check"], 2, "published", 1, True),
        (["run", "--as-of", "2022-12-31"], 2, "published", 1, True),
    ],
)
def test_a_slow_run_does_not_undo_a_correction(workspace, meanwhile, scale, standing, shown, stale):
    workspace.deliver("auto_bi.csv", triangle())
    workspace.configure(TRIANGLE, RESERVING)
    slow = Run(workspace.root)
    slow.prepare()
    with closing(LocalRunner()) as runner:
        name = "datasets.auto_bi"
        validated = validate_datasets(slow, runner, {name: runner.submit(ingest, slow, name)})
        outcomes = [each.result() for each in (validated | run_analyses(slow, runner, validated)).values()]
    workspace.deliver("auto_bi.csv", triangle(scale))
    workspace.run(*meanwhile[1:], command=meanwhile[0])

    assert call(publish, slow, outcomes).standing == standing
    assert workspace.value("SELECT reserve FROM latest.reserves WHERE origin IS NULL") == shown * PAID_RESERVE
    assert workspace.value("SELECT stale FROM latest.outcomes WHERE section = 'reserving'") == stale
    assert workspace.value("SELECT max(paid) FROM data.auto_bi") == 400 * scale
    validated_by = workspace.value("SELECT run_id FROM latest.outcomes WHERE section = 'datasets'")
    assert (validated_by == slow.run_id) == (scale == 1)


def test_a_removed_analysis_leaves_latest_but_not_history(closed):
    closed.configure(TRIANGLE, RESERVING)
    closed.run()
    assert closed.query("FROM latest.allocations") == []
    assert closed.query("FROM history.allocations")


def test_check_stores_findings_and_nothing_else(workspace, giro):
    workspace.deliver("auto_bi.csv", giro.replace("1974,36,4587", "1974,36,tbc"))
    workspace.configure(TRIANGLE, RESERVING, STATED)
    workspace.check(expect=3)
    assert [row["row_number"] for row in workspace.findings("severity = 'error'")] == [4]
    assert workspace.query("FROM history.annual_losses") == []


def test_a_moved_workspace_keeps_its_figures_and_its_stages(closed, tmp_path, capsys):
    moved = Bench(closed.root.rename(tmp_path / "o'brien [2026] a=b ü"), capsys)
    assert moved.value(TOTAL) == GIRO_ULTIMATE
    moved.run()
    assert last_run(moved)["stages_computed"] == 0
    moved.deliver("auto_bi.csv", (moved.root / "inbox/auto_bi.csv").read_text() + "\n")
    moved.run()


def test_a_reader_of_the_warehouse_never_blocks_a_run(closed):
    with duckdb.connect(closed.root / "warehouse.duckdb", read_only=True) as analyst:
        closed.run()
        assert analyst.execute("SELECT count(*) FROM history.runs").fetchall() == [(1,)]
    assert closed.value("SELECT count(*) FROM history.runs") == 2


def test_every_view_and_column_has_a_comment(closed):
    ours = "database_name = 'warehouse' AND schema_name IN ('latest', 'history', 'data')"
    assert closed.query(f"SELECT view_name FROM duckdb_views() WHERE {ours} AND comment IS NULL") == []
    assert closed.column(f"SELECT DISTINCT comment IS NULL FROM duckdb_columns() WHERE {ours}") == [False]


def test_a_damaged_stage_is_rebuilt_and_debris_cleared(closed):
    next((closed.root / "store/stages").glob("*/reserves.parquet")).write_bytes(b"")
    (closed.root / "store/tmp/left-by-a-crash").mkdir()
    closed.run()
    assert closed.value(TOTAL) == GIRO_ULTIMATE
    assert list((closed.root / "store/tmp").iterdir()) == []
