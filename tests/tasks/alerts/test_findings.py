"""Alerts through Apprise, to real servers on loopback."""

import base64
import csv
import io
import logging
from unittest.mock import patch

import pytest

from flows.local import close_without_server
from tasks.machinery.progress import log
from tasks.run import Run
from tests.bench import TRIANGLE
from tests.receivers import free_port, mail_server, web_hook

SECRET = "s3cr3t-t0ken"
OWNED = TRIANGLE + 'owner = "claims"\ncurrency = "USD"\nunit = "thousands"\n'
OWNER = '[owners.claims]\nnotify = ["env:CLAIMS_ALERT_URL"]\nseverity = "error"\n'
LOSSES = '[datasets.losses]\nkind = "loss_events"\npath = "inbox/losses.csv"\nowner = "claims"\n'


@pytest.fixture
def tenfold(giro_data):
    return (giro_data / "giro_errors/3_tenfold_entry.csv").read_text()


def test_one_email_says_what_where_and_how_much_and_is_retried(workspace, tenfold, monkeypatch):
    port = free_port()
    monkeypatch.setenv("CLAIMS_ALERT_URL", f"mailto://127.0.0.1:{port}?from=close@example.org&to=claims@example.org")
    workspace.deliver("auto_bi.csv", tenfold)
    workspace.deliver("losses.csv", "date,amount,category\n2020-01-01,-5,=1+1\n2020-01-02,5,fire\n")
    workspace.configure(OWNER, OWNED, LOSSES)
    assert "was not delivered" in workspace.check(expect=3).err
    (kept,) = workspace.query("FROM latest.alerts")
    assert (kept["status"], kept["findings"]) == ("undelivered", 2)

    with mail_server(port) as messages:
        assert "was not delivered" not in workspace.check(expect=3).err
        workspace.check(expect=3)
    (message,) = messages
    assert message["Subject"] == "Keelmark, close: 2 errors in auto_bi, losses"
    text = message.get_body(("plain",)).get_content()
    assert "inbox/auto_bi.csv row 164" in " ".join(text.split())
    assert "lowers the reserve by 85,660 USD thousands" in " ".join(text.split())
    (attachment,) = (part for part in message.walk() if part.get_filename() == "failing_rows.csv")
    rows = list(csv.DictReader(io.StringIO(attachment.get_payload(decode=True).decode("utf-8-sig"))))
    assert [(row["row"], row["paid"], row["category"]) for row in rows] == [("164", "217973.0", ""), ("2", "", "'=1+1")]
    assert workspace.column("SELECT status FROM history.alerts") == ["undelivered", "sent"]


def test_a_web_hook_hears_of_each_finding_once_and_no_secret_is_kept(workspace, giro, tenfold, caplog):
    caplog.set_level(logging.DEBUG, "apprise")
    caplog.set_level(logging.DEBUG, "urllib3")
    with web_hook() as hook:
        owner = OWNER.replace("env:CLAIMS_ALERT_URL", f"json://user:{SECRET}@127.0.0.1:{hook.server_port}/{SECRET}")
        workspace.configure(owner, OWNED.replace("auto_bi.csv", "auto_bi*.csv"))
        shown = []

        def deliver(content, name="auto_bi.csv", *arguments, expect=3):
            for old in (workspace.root / "inbox").iterdir():
                old.unlink()
            workspace.deliver(name, content)
            ended = workspace.run(*arguments, expect=expect)
            shown.append(ended.out + ended.err)
            return len(hook.received)

        assert deliver(tenfold, "auto_bi.csv", "--set", "seed=1") == 0  # a draft
        assert deliver(tenfold) == 1
        assert deliver("Sent again\n" + tenfold, "auto_bi_2.csv") == 1  # the same finding, in another file and row
        assert deliver(giro, expect=0) == 1
        hook.status, workspace.writes_reports = 500, True
        assert deliver(tenfold) == 1
        assert "was not delivered" in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
        hook.status = 200
        assert deliver(tenfold) == 2  # it came back after it was put right

    assert b"217973" in base64.b64decode(hook.received[0]["attachments"][0]["base64"])
    kept = [path for path in workspace.root.rglob("*") if path.is_file() and path.name != "keelmark.toml"]
    assert not [path for path in kept if SECRET.encode() in path.read_bytes()]
    assert SECRET not in "".join(shown) + caplog.text


def test_an_alert_with_nowhere_to_go_says_why_until_it_is_not_needed(workspace, giro, tenfold, monkeypatch):
    monkeypatch.delenv("CLAIMS_ALERT_URL", raising=False)
    workspace.configure(OWNER.replace('"]', f'", "nonsense://{SECRET}"]'), OWNED)
    workspace.deliver("auto_bi.csv", tenfold)
    ended = workspace.check(expect=3)
    assert "CLAIMS_ALERT_URL is not set" in ended.err
    assert "not a URL that Apprise knows" in ended.err
    assert SECRET not in ended.err
    workspace.deliver("auto_bi.csv", giro)
    workspace.check()
    assert workspace.column("SELECT status FROM latest.alerts") == ["withdrawn"] * 2
    assert SECRET not in workspace.run("--set", f"owners.claims.notify=json://{SECRET}", expect=2).err


def test_an_undelivered_alert_is_one_warning_with_its_channel_and_reason(workspace, tenfold, monkeypatch):
    workspace.configure(OWNER, OWNED)
    workspace.deliver("auto_bi.csv", tenfold)
    with web_hook() as hook:
        hook.status = 403
        monkeypatch.setenv("CLAIMS_ALERT_URL", f"json://127.0.0.1:{hook.server_port}/{SECRET}")
        with patch.object(log, "warning") as logged:  # a scheduled run has only its log
            close_without_server(Run(workspace.root, command="check", unattended=True))
        workspace.writes_reports = True
        ended = workspace.run(expect=3)
    says = "alert to claims through env:CLAIMS_ALERT_URL was not delivered. The service answered HTTP 403."
    assert says in str(logged.call_args_list)
    assert ended.err.count(says) == 1
    assert says in (workspace.root / "reports/latest/report.html").read_text(encoding="utf-8")
