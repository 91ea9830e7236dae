"""One workspace through the life of a real server. Starting one is slow, so the tests share it and run in order."""

import json
import signal
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest
from filelock import FileLock
from playwright.sync_api import expect

from tests.bench import RESERVING, STATED, TRIANGLE
from tests.browser import chromium
from tests.receivers import web_hook
from tests.served import PATIENCE, ROOT, environment, eventually, keelmark, rows, served

SETTINGS = f"""
[owners.operations]
notify = ["env:OPERATIONS_URL"]

[schedules.monthly]
cron = "0 0 1 * *"
timezone = "Europe/Zurich"
analyses = ["loss_models"]
{TRIANGLE}{RESERVING}{STATED}"""
MARKUP = "<b>x</b> [a](b) | *c* `d` www.a.invalid"
LOGIN = "close:a-long-password"


@pytest.fixture(scope="module")
def hook():
    with web_hook() as server:
        yield server


@pytest.fixture(scope="module")
def root(tmp_path_factory, giro_data):
    folder = tmp_path_factory.mktemp("served") / "close"
    (folder / "inbox").mkdir(parents=True)
    (folder / "keelmark.toml").write_text(SETTINGS)
    spoilt = (giro_data / "giro_auto_bi.csv").read_text().replace("1974,36,4587", f"1974,36,{MARKUP}")
    (folder / "inbox/auto_bi.csv").write_text(spoilt)
    return folder


@pytest.fixture(scope="module")
def service(root, hook):
    with served(root, OPERATIONS_URL=f"json://127.0.0.1:{hook.server_port}") as running:
        yield running


@pytest.fixture(scope="module")
def blocked(service):
    """The spoilt triangle, run by the command."""
    ended = keelmark("run", service.root, "--requested-by", "controller")
    assert ended.returncode == 3, ended.stderr
    (run,) = rows(service.root, "FROM history.runs WHERE requested_by = 'controller'")
    return service.ask(f"flow_runs/{run['flow_run_id']}", "GET")


def recorded(service, run):
    return rows(service.root, f"FROM history.runs WHERE flow_run_id = '{run['id']}'")


def test_four_deployments_are_registered_with_their_schedules(service):
    deployments = service.deployments()
    assert deployments.keys() == {"monthly", "quarterly", "rerun", "check"}
    ((schedule,), parameters) = deployments["monthly"]["schedules"], deployments["monthly"]["parameters"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("0 0 1 * *", "Europe/Zurich")
    assert parameters == {"period": "month", "timezone": "Europe/Zurich", "analyses": ["loss_models"]}
    assert deployments["quarterly"]["parameters"]["period"] == "quarter"
    form = deployments["rerun"]["parameter_openapi_schema"]
    assert list(form["properties"]) == ["requested_by", "reason", "as_of", "analyses", "overrides", "result"]
    assert all(field["description"] for field in form["properties"].values())
    assert "Never put a password" in form["properties"]["overrides"]["description"]
    assert form["required"] == ["requested_by", "reason"]


def test_the_command_uses_the_standing_server_and_blocked_is_no_failure(service, blocked):
    assert (blocked["state_type"], blocked["state_name"]) == ("COMPLETED", "Blocked")
    assert "auto_bi.csv row 4" in blocked["state"]["message"]
    tasks = service.tasks(blocked)
    assert [tasks[name] for name in ("ingest auto_bi", "validate auto_bi", "reserve auto_bi", "simulate stated")] == [
        "Completed",
        "Blocked",
        "Blocked",
        "Completed",
    ]


def test_a_rerun_from_the_form_reaches_the_warehouse_and_text_stays_text(service, blocked):
    with chromium() as browser:
        page, outside = browser.new_page(), []
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda url: not url.startswith(service.url), lambda to: (outside.append(to.request.url), to.abort()))

        page.goto(f"{service.url}/v2/deployments/deployment/{service.deployments()['rerun']['id']}/run")
        page.get_by_role("textbox", name="Who asks").fill("O'Brien")
        page.get_by_role("textbox", name="Why").fill(MARKUP)
        page.get_by_role("button", name="Add item").click()
        form = page.get_by_role("tabpanel", name="Form")
        form.get_by_role("textbox").last.fill("loss_models.stated.frequency.rate=50")
        page.get_by_role("button", name="Select Analyses").click()
        page.get_by_role("option", name="loss_models.stated").click()
        page.keyboard.press("Escape")
        page.get_by_role("tab", name="date").click()
        page.get_by_role("button", name="Pick a date").click()
        page.get_by_placeholder("yyyy-MM-dd").fill("2025-06-30")
        page.keyboard.press("Enter")
        page.keyboard.press("Escape")
        with page.expect_response("**/create_flow_run") as submitted:
            page.get_by_role("button", name="Submit").click()
        assert submitted.value.ok, submitted.value.text()
        (run,) = service.runs("rerun")

        artifacts = service.ask("artifacts/filter", flow_runs={"id": {"any_": [blocked["id"]]}})
        shown = {artifact["key"]: artifact for artifact in artifacts}
        page.goto(f"{service.url}/v2/artifacts/artifact/{shown['findings']['id']}")
        finding = page.get_by_role("cell").filter(has_text="is not a number")
        expect(finding).to_be_visible(timeout=PATIENCE * 1000)
        assert MARKUP in finding.inner_text().replace("\N{WORD JOINER}", "")
        assert finding.locator("*").count() == 0
    assert outside == []
    assert "VaR 99" in shown["headline-figures"]["data"]

    assert service.ended(run)["state_name"] == "Draft"
    (row,) = recorded(service, run)
    asked = ("O'Brien", MARKUP, "draft", date(2025, 6, 30))
    assert (row["requested_by"], row["reason"], row["standing"], row["as_of"]) == asked
    mean = f"FROM history.annual_losses WHERE measure = 'mean' AND run_id = '{row['run_id']}'"
    assert rows(service.root, mean)[0]["value"] == pytest.approx(50 * 100, rel=0.02)
    assert rows(service.root, "FROM latest.annual_losses WHERE measure = 'mean'")[0]["value"] < 600


def test_ctrl_c_ends_the_command_without_waiting_for_its_tasks(service):
    # A job in the background of a shell starts with Ctrl-C ignored.
    start = f"import signal, deployments.cli as cli; signal.signal({signal.SIGINT:d}, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{start}; cli.main()", "run", service.root, "--set", "seed=77"]
    with (
        FileLock(service.root / "store/store.lock"),  # keeps a task from finishing
        subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            assert any(line.startswith("fit stated") for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()


def test_a_run_cancelled_while_it_publishes_ends_as_published_with_its_report(service, blocked):
    with FileLock(service.root / "store/alerts.lock"):  # keeps it between publishing and its report
        run = service.start("rerun", requested_by="A", reason="B", analyses=["loss_models"], result="publish")
        (published,) = eventually(lambda: recorded(service, run))
        service.ask(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
        logs = {"logs": {"flow_run_id": {"any_": [run["id"]]}}}
        eventually(lambda: any("too late" in line["message"] for line in service.ask("logs/filter", **logs)))

    def corrected():
        state = service.ask(f"flow_runs/{run['id']}", "GET")["state"]
        return state["type"] == "COMPLETED" and "too late" in state["message"] and state

    assert f"Run {published['run_id']}: published" in eventually(corrected)["message"]
    assert (service.root / "reports" / published["run_id"] / "report.html").exists()


def test_a_killed_run_is_crashed_and_alerts_the_operators(service, hook):
    run = service.start("check")
    service.process_of(run).kill()
    assert service.ended(run)["state_name"] == "Crashed"
    (alert,) = eventually(lambda: [each for each in hook.received if "crashed" in each["title"]])
    assert run["id"] in alert["message"]


def test_settings_that_break_overnight_fail_the_run_and_still_alert(service, hook):
    path = service.root / "keelmark.toml"
    path.write_text(SETTINGS + "simulations = = 1")
    try:
        ended = service.ended(service.start("quarterly"))
    finally:
        path.write_text(SETTINGS)
    assert (ended["state_name"], ended["run_count"]) == ("Failed", 1)
    assert "not valid TOML" in hook.received[-1]["message"]
    assert "The schedules stay as they were" in service.log


def test_a_change_to_the_schedules_needs_no_restart(service):
    (service.root / "keelmark.toml").write_text(SETTINGS + '[schedules.leap_check]\ncron = "0 7 29 2 *"')
    eventually(lambda: service.deployments().keys() == {"monthly", "quarterly", "rerun", "leap_check"})


@pytest.mark.parametrize("header", [{"Origin": "http://elsewhere.invalid"}, {"Host": "elsewhere.invalid"}])
def test_without_a_login_other_sites_are_turned_away(service, header):
    assert httpx.post(f"{service.api}/deployments/filter", headers=header, trust_env=False).status_code == 403


def test_a_workspace_is_served_once(service):
    ended = keelmark("serve", service.root, "--port", "0")
    assert ended.returncode == 2
    assert service.api in ended.stderr


def test_another_workspace_joins_the_server_in_the_environment(service, tmp_path):
    other = tmp_path / "life"
    other.mkdir()
    (other / "keelmark.toml").write_text(STATED)
    with served(other, PREFECT_API_URL=service.api) as joined:
        joined.process.terminate()
        assert joined.process.wait(PATIENCE) == 0
    assert service.deployments().keys() >= {"monthly", "life-monthly", "life-quarterly", "life-rerun", "life-check"}
    assert not (other / ".prefect/prefect.db").exists()


def test_one_signal_stops_all_and_what_was_cut_off_or_missed_runs_after_a_restart(service, hook):
    # At midnight on New Year's Day in Zurich it is still 31 December in UTC.
    with FileLock(service.root / "store/store.lock"):  # keeps the run from finishing
        late = service.reaches(service.start("monthly", due="2025-12-31T23:00:00Z"), "RUNNING")
        alerts = len(hook.received)
        assert service.press_ctrl_c() == (0, [])
    assert "Traceback" not in service.log.partition("leap_check:")[2]

    this_month = datetime.now(ZoneInfo("Europe/Zurich")).replace(day=1, hour=0, minute=0)
    stopped = (this_month - timedelta(days=3)).astimezone(UTC)
    (service.root / ".prefect/served-until.json").write_text(json.dumps({"monthly": stopped.isoformat()}))
    with served(service.root, PREFECT_SERVER_API_AUTH_STRING=LOGIN) as again:
        assert httpx.post(f"{again.api}/deployments/filter", trust_env=False).status_code == 401
        cut_off, missed = again.runs("monthly")[:2]
        assert cut_off["id"] == late["id"]
        assert [again.ended(run)["state_type"] for run in (cut_off, missed)] == ["COMPLETED"] * 2
        assert again.ended(late)["name"] == "monthly close as of 2025-12-31"
        closed = [row["as_of"] for run in (cut_off, missed) for row in recorded(again, run)]
        assert closed == [date(2025, 12, 31), this_month.date() - timedelta(days=1)]
        assert len(hook.received) == alerts

        deploy = ["--no-prompt", "deploy", "--all", "--prefect-file", str(ROOT / "deployments/prefect.yaml")]
        variables = {"PREFECT_API_URL": again.api, "PREFECT_API_AUTH_STRING": LOGIN}
        variables |= {"PREFECT_HOME": str(again.root / ".prefect"), "KEELMARK_WORKSPACE": str(again.root)}
        subprocess.run(
            [sys.executable, "-m", "prefect", *deploy], env=environment(**variables), cwd=again.root, check=True
        )
        by_hand = again.deployments()["check"]
        assert by_hand["entrypoint"] == "flows.deployed.data_check"
        assert by_hand["job_variables"]["env"]["KEELMARK_WORKSPACE"] == str(again.root)
