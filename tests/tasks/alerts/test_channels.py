"""What each kind of service is sent, and why a message did not arrive. The servers are stand-ins on loopback."""

import re
import socket
from urllib.parse import parse_qs, urlsplit

import pytest
from aiosmtpd.smtp import AuthResult
from apprise.plugins.slack import NotifySlack
from apprise.url import URLBase

from tasks.stages.alerts.channels import Channel, Message
from tests.receivers import free_port, mail_server, self_signed, web_hook

SECRET = "s3cr3tT0ken"
SHORT = Message("Keelmark, close: 1 error in motor", "ERROR: Zürich's paid is negative.", is_failure=True)
ADDRESSES = "from=close@example.org&to=claims@example.org"
TLS_MODES = ["starttls", "ssl"]

# aiosmtpd's own login sets an attribute that it has deprecated, and it does not count implicit TLS as TLS.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated", "ignore:Requiring AUTH while not")


def long_message(findings):
    return Message(SHORT.title, "\n".join(f"ERROR: row{row} of motor_2026.csv is *odd*." for row in range(findings)))


def rows_in(texts):
    return [int(row) for text in texts for row in re.findall(r"row(\d+)", text)]


def send(url, message=SHORT):
    return Channel("env:ALERT_URL", url).send(message)


@pytest.fixture(autouse=True)
def _no_pause_between_parts(monkeypatch):
    monkeypatch.setattr(URLBase, "throttle", lambda *_, **__: None)


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """With a certificate that is trusted as the manual says."""
    certificate = tmp_path / "trusted.pem"
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    return self_signed(certificate)


def secure_mail_server(port, mode, tls):
    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"close", SECRET.encode()), handled=False)

    starttls = {"tls_context": tls, "require_starttls": True}
    options = starttls if mode == "starttls" else {"ssl_context": tls, "auth_require_tls": False}
    return mail_server(port, authenticator=check, auth_required=True, **options)


def mail_url(port, mode, password=SECRET):
    return f"mailtos://close:{password}@127.0.0.1:{port}?mode={mode}&{ADDRESSES}"


@pytest.mark.parametrize("mode", TLS_MODES)
def test_email_goes_over_tls_with_a_login_and_its_attachment(tls, mode, tmp_path):
    rows = tmp_path / "failing_rows.csv"
    rows.write_bytes(b"row,paid\n164,-5\n")
    port = free_port()
    with secure_mail_server(port, mode, tls) as messages:
        assert send(mail_url(port, mode), Message(SHORT.title, "Zürich is late.", attachment=rows)) is None
        reason = send(mail_url(port, mode, password=f"not{SECRET}"))
    (message,) = messages
    assert (message["Subject"], message["To"]) == (SHORT.title, "claims@example.org")
    assert "Zürich is late." in message.get_body(("plain",)).get_content()
    assert [part.get_payload(decode=True) for part in message.iter_attachments()] == [rows.read_bytes()]
    assert "refused the login" in reason
    assert SECRET not in reason


@pytest.mark.parametrize("mode", TLS_MODES)
def test_email_is_not_sent_to_a_server_whose_certificate_is_not_trusted(tls, mode, tmp_path):
    port = free_port()
    with secure_mail_server(port, mode, self_signed(tmp_path / "stranger.pem")) as messages:
        assert "certificate is not trusted" in send(mail_url(port, mode))
    assert messages == []


def test_email_does_not_fall_back_to_clear_text():
    port = free_port()
    with mail_server(port) as messages:
        assert "TLS" in send(mail_url(port, "starttls"))
    assert messages == []


@pytest.fixture
def slack(monkeypatch):
    with web_hook() as server:
        monkeypatch.setattr(NotifySlack, "webhook_url", f"http://127.0.0.1:{server.server_port}/services")
        server.url = f"slack://T0000AAAA/B0000BBBB/{SECRET}"
        yield server


@pytest.fixture
def teams(tls):
    with web_hook(tls) as server:
        server.url = f"workflows://127.0.0.1:{server.server_port}/0123abcd/{SECRET}"
        yield server


def card_texts(payload):
    (attachment,) = payload["attachments"]
    assert (payload["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert attachment["content"]["type"] == "AdaptiveCard"
    return [block["text"] for block in attachment["content"]["body"]]


def test_slack_gets_the_title_and_the_text_and_data_cannot_call_the_channel(slack):
    assert send(slack.url, Message(SHORT.title, "Zürich: <!channel> & co")) is None
    assert slack.paths == [f"/services/T0000AAAA/B0000BBBB/{SECRET}"]
    ((attachment,),) = (payload["attachments"] for payload in slack.received)
    assert attachment["title"] == SHORT.title
    assert attachment["text"] == "Zürich: &lt;!channel&gt; &amp; co"


def test_teams_gets_an_adaptive_card(teams):
    assert send(teams.url, Message(SHORT.title, "Zürich is late")) is None
    (address,) = map(urlsplit, teams.paths)
    assert address.path == "/workflows/0123abcd/triggers/manual/paths/invoke"
    assert parse_qs(address.query)["sig"] == [SECRET]
    assert [card_texts(payload) for payload in teams.received] == [[SHORT.title, "Zürich is late"]]


def test_a_long_alert_reaches_teams_whole_in_numbered_parts(teams):
    assert send(teams.url, long_message(100)) is None
    titles, bodies = zip(*map(card_texts, teams.received), strict=True)
    assert max(map(len, bodies)) <= 1000
    assert rows_in(bodies) == list(range(100))
    assert titles[0] == f"{SHORT.title} [1/{len(titles)}]"


def test_a_long_alert_reaches_slack_whole_in_parts(slack):
    assert send(f"{slack.url}?blocks=yes", long_message(200)) is None
    blocks = [block for payload in slack.received for block in payload["attachments"][0]["blocks"]]
    bodies = [block["text"]["text"] for block in blocks if block["type"] == "section"]
    assert max(map(len, bodies)) <= 3000
    assert rows_in(bodies) == list(range(200))


def test_a_url_may_ask_for_one_shortened_message_instead(teams):
    assert send(f"{teams.url}?overflow=truncate", long_message(100)) is None
    ((_, body),) = map(card_texts, teams.received)
    assert len(body) <= 1000


@pytest.mark.parametrize("service", ["slack", "teams"])
@pytest.mark.parametrize(("status", "says"), [(404, "Check the URL"), (429, "too many"), (503, "at its end")])
def test_a_refusal_gives_its_status_and_not_the_answer_that_quotes_the_secret(request, service, status, says):
    server = request.getfixturevalue(service)
    server.status = status
    reason = send(server.url)
    assert f"HTTP {status}" in reason
    assert says in reason
    assert SECRET not in reason


def test_a_service_that_is_down_or_silent_is_told_apart():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{ours.getsockname()[1]}"
        assert "refused the connection" in send(f"json://{place}/{SECRET}")
        assert "refused the connection" in send(f"mailto://{place}?{ADDRESSES}")
        ours.listen()
        assert "did not answer in time" in send(f"json://{place}/{SECRET}?rto=0.1")


def test_these_tests_reach_nothing_but_127_0_0_1(turned_away):
    with web_hook() as hook:
        assert "name was not found" in send(f"json://localhost:{hook.server_port}")
    assert (hook.received, turned_away.pop()) == ([], "localhost")
