"""`keelmark serve` with Prefect's records in a real PostgreSQL, and a login. It skips where none is installed."""

import json
from datetime import UTC, date, datetime, timedelta

import httpx
import pytest

from tests.bench import STATED
from tests.postgres import PASSWORD, postgres
from tests.receivers import web_hook
from tests.served import eventually, keelmark, rows, served

DATABASE_URL = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
SETTINGS = f"""
[owners.claims]
notify = ["env:CLAIMS_URL"]

[schedules.monthly]
cron = "0 6 L * *"
timezone = "Europe/Zurich"
analyses = ["loss_models"]

[datasets.losses]
kind = "loss_events"
path = "inbox/losses.csv"
owner = "claims"
{STATED}"""


@pytest.fixture(scope="module")
def database():
    with postgres() as running:
        yield running


@pytest.fixture
def root(tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox/losses.csv").write_text("date,amount\n2020-01-01,-5\n2020-01-02,5\n")
    (tmp_path / "keelmark.toml").write_text(SETTINGS)
    return tmp_path


def holding(root, secret):
    return [path for path in root.rglob("*") if path.is_file() and secret.encode() in path.read_bytes()]


def test_closes_run_and_are_recorded_and_a_missed_one_is_queued_after_a_restart(database, root):
    with web_hook() as hook:
        hook.status = 404
        variables = {DATABASE_URL: database.url(), "PREFECT_SERVER_API_AUTH_STRING": "close:a-long-password"}
        variables["CLAIMS_URL"] = f"json://127.0.0.1:{hook.server_port}/hook-s3cr3t"
        with served(root, **variables) as service:
            assert service.deployments().keys() == {"monthly", "quarterly", "rerun", "check"}
            close = service.ended(service.start("monthly", due="2025-12-31T23:00:00Z"))
            assert (close["name"], close["state_name"]) == ("monthly close as of 2025-12-31", "Completed")
            assert service.tasks(close)["simulate stated"] == "Completed"
            assert rows(root, "SELECT DISTINCT as_of FROM latest.annual_losses") == [{"as_of": date(2025, 12, 31)}]

            assert service.ended(service.start("check"))["state_name"] == "Blocked"
            (warning,) = eventually(lambda: database.column("SELECT message FROM log WHERE level = 30"))
            assert "to claims through env:CLAIMS_URL was not delivered. The service answered HTTP 404." in warning

            refused = httpx.post(f"{service.api}/deployments/filter", auth=("close", "pässword"), trust_env=False)
            assert (refused.status_code, "ASCII" in refused.text) == (401, True)

            queued = eventually(lambda: [run for run in service.runs("monthly") if run["auto_scheduled"]])
            due = datetime.fromisoformat(queued[0]["expected_start_time"])
            assert f"monthly: next at {due:%Y-%m-%d} 06:00 Europe/Zurich" in service.log
            assert service.press_ctrl_c() == (0, [])

    stopped = datetime.now(UTC) - timedelta(days=32)
    (root / ".prefect/served-until.json").write_text(json.dumps({"monthly": stopped.isoformat()}))
    with served(root, **variables) as again:
        times = [datetime.fromisoformat(run["expected_start_time"]) for run in again.runs("monthly")]
        assert any(stopped < time < due for time in times)  # the close that it missed
        assert len(times) == len(set(times))
    assert database.column(f"SELECT state_name FROM flow_run WHERE id = '{close['id']}'") == ["Completed"]
    assert not (root / ".prefect/prefect.db").exists()
    assert holding(root, PASSWORD) + holding(root, "hook-s3cr3t") == []


def test_a_wrong_database_password_is_one_message_and_is_written_nowhere(database, root):
    ended = keelmark("serve", root, "--port", "0", **{DATABASE_URL: database.url("wr0ng-pa55")})
    assert ended.returncode == 1
    assert DATABASE_URL in ended.stderr.splitlines()[-1]
    assert "password authentication failed" in (root / ".prefect/server.log").read_text()
    assert "wr0ng-pa55" not in ended.stderr
    assert holding(root, "wr0ng-pa55") == []
