"""The record of alerts: each attempt to send one, and what each channel has been told."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import Field

from warehouse.schema import Column, integer, table, text
from warehouse.storage.manifest import Record

ALERTS = table(
    "alerts",
    "Every attempt to alert an owner. `latest` is the last one on each channel.",
    text("run_id", "The run that made the attempt."),
    Column("attempted", "TIMESTAMP", "When, in UTC."),
    text("owner", "A name under [owners]."),
    text("channel", "The environment variable, or else the kind of URL and its place under notify; never the URL."),
    text("status", "sent; undelivered (the next run or check tries again); or withdrawn (no longer needed)."),
    text("reason", "Why it was not sent."),
    integer("findings", "How many findings it tells of."),
    text("title", "The subject."),
    text("body", "The message."),
)


class Attempt(Record):
    run_id: str
    attempted: datetime = Field(default_factory=lambda: datetime.now(UTC).replace(tzinfo=None, microsecond=0))
    owner: str
    channel: str
    status: Literal["sent", "undelivered", "withdrawn"]
    reason: str | None = None
    findings: int = 0
    title: str = ""
    body: str = ""

    @property
    def warning(self) -> str | None:
        if self.status != "undelivered":
            return None
        return f"The alert to {self.owner} through {self.channel} was not delivered. {self.reason}"


class AlertRecord(Record):
    """What one run did. The newest record holds all that the next run needs."""

    attempts: tuple[Attempt, ...] = ()
    told: dict[str, tuple[str, ...]] = {}  # by recipient: the standing findings that have reached it


def last_attempts(records: list[AlertRecord]) -> list[Attempt]:
    return list({(each.owner, each.channel): each for record in records for each in record.attempts}.values())
