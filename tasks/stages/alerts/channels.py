"""Sending one message through Apprise. A URL is a secret, and goes nowhere else."""

import hashlib
import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import apprise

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
        asset = apprise.AppriseAsset(app_id="Keelmark", app_desc="Keelmark", image_url_mask="", image_url_logo="")
        sender = apprise.Apprise(asset=asset)
        try:
            if not sender.add(self.url):
                return "It is not a URL that Apprise knows. Check it against Apprise's list of services."
            attaches = message.attachment and all(service.attachment_support for service in sender)
            delivered = sender.notify(
                title=message.title,
                body=message.body,
                body_format=apprise.NotifyFormat.TEXT,
                notify_type=apprise.NotifyType.FAILURE if message.is_failure else apprise.NotifyType.WARNING,
                attach=str(message.attachment) if attaches else None,
                timeout=TIMEOUT_SECONDS,
            )
        except Exception as error:  # its text may quote the URL
            return f"Apprise failed with {type(error).__name__}. Check the URL."
        return None if delivered else "The service refused it or could not be reached. Check the URL and the network."


def channels_of(notify: Sequence[str]) -> Iterator[Channel]:
    for place, entry in enumerate(notify, 1):
        if entry.startswith(ENVIRONMENT):
            variable = entry.removeprefix(ENVIRONMENT).strip()
            yield Channel(ENVIRONMENT + variable, os.environ.get(variable, "").strip() or None)
        else:
            scheme = re.match(r"\s*([a-z0-9]{1,20})://", entry, re.I)
            yield Channel(f"{scheme[1] if scheme else 'url'} {place}", entry.strip())


def _silence_libraries() -> None:
    """They log URLs, and Prefect would store the log."""
    for name in ("apprise", "urllib3"):
        logger = logging.getLogger(name)
        logger.propagate = False
        logger.handlers = [logging.NullHandler()]
