"""Sending one message through Apprise. A URL is a secret, and goes nowhere else."""

import hashlib
import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import apprise

from tasks.stages.alerts.reasons import TOO_SLOW, reason_in

ENVIRONMENT = "env:"
TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    is_failure: bool = False
    attachment: Path | None = None


@dataclass(frozen=True)
class Channel:
    name: str  # safe to show
    url: str | None = field(repr=False)  # None: its variable is not set

    @property
    def recipient(self) -> str:
        """Changes with where the message goes, and not with a password."""
        without_passwords = re.sub(r"//[^/]*@|\bpass(word)?=[^&]*", "", self.url or "")
        return hashlib.sha256(without_passwords.encode()).hexdigest()[:8]

    def send(self, message: Message) -> str | None:
        """Why it was not delivered; None if it was."""
        if not self.url:
            return f"The environment variable {self.name.removeprefix(ENVIRONMENT)} is not set."
        _silence_libraries()
        asset = apprise.AppriseAsset(
            app_id="Keelmark",
            app_desc="Keelmark",
            image_url_mask="",
            image_url_logo="",
            service_timeout=0,  # `_deliver` sets one by the message's length
        )
        sender = apprise.Apprise(asset=asset)
        try:
            if not sender.add(self.url):
                return "It is not a URL that Apprise knows. Check it against Apprise's list of services."
            if "overflow=" not in self.url.lower():
                for service in sender:
                    service.overflow_mode = apprise.OverflowMode.SPLIT
            return _deliver(sender, message)
        except Exception as error:  # its text may quote the URL
            return f"Apprise failed with {type(error).__name__}. Check the URL."


def channels_of(notify: Sequence[str]) -> Iterator[Channel]:
    for place, entry in enumerate(notify, 1):
        if entry.startswith(ENVIRONMENT):
            variable = entry.removeprefix(ENVIRONMENT).strip()
            yield Channel(ENVIRONMENT + variable, os.environ.get(variable, "").strip() or None)
        else:
            scheme = re.match(r"\s*([a-z0-9]{1,20})://", entry, re.I)
            yield Channel(f"{scheme[1] if scheme else 'url'} {place}", entry.strip())


def _deliver(sender: apprise.Apprise, message: Message) -> str | None:
    errors = []

    def keep_errors(entry: apprise.NotifyLogEntry, _service: object) -> None:
        if entry.level in ("WARNING", "ERROR") or entry.message.startswith("Socket Exception"):
            errors.append(entry.message)

    attaches = message.attachment and all(service.attachment_support for service in sender)
    with sender.notify(
        title=message.title,
        body=message.body,
        body_format=apprise.NotifyFormat.TEXT,
        notify_type=apprise.NotifyType.FAILURE if message.is_failure else apprise.NotifyType.WARNING,
        attach=str(message.attachment) if attaches else None,
        timeout=TIMEOUT_SECONDS + sum(_seconds_for_parts(service, message) for service in sender),
        log_callback=keep_errors,
        log_level=logging.DEBUG,
    ) as result:
        if result:
            return None
        return TOO_SLOW if result.timeout_count and not errors else reason_in(errors)


def _seconds_for_parts(service: apprise.NotifyBase, message: Message) -> float:
    """Apprise pauses between the parts of a long message. Twice that leaves time for escapes and for the answers."""
    further_parts = len(message.body) // max(service.body_maxlen, 1)
    return float(2 * further_parts * max(service.request_rate_per_sec, 1))


def _silence_libraries() -> None:
    """They log URLs, and Prefect would store the log."""
    for name in ("apprise", "urllib3"):
        logger = logging.getLogger(name)
        logger.propagate = False
        logger.handlers = [logging.NullHandler()]
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # only there does it say why a connection failed
