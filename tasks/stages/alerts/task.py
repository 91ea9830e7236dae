"""Alert: one message to each owner, with the findings that have not reached them yet."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from prefect import task

from tasks.analyses.registry import TABLES
from tasks.machinery.progress import log, watcher
from tasks.run import Run
from tasks.stages.alerts.channels import Channel, channels_of
from tasks.stages.alerts.message import Row, compose
from tasks.stages.declaring import ONCE
from warehouse.catalog.build import refresh_catalog
from warehouse.findings import Severity
from warehouse.storage.alerts import AlertRecord, Attempt, last_attempts
from warehouse.storage.history import current_results
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.run_tables import findings_of

SEVERITIES = get_args(Severity)


@task(name="alert", task_run_name="alert", **ONCE)
def alert(run: Run, manifest: Manifest) -> list[Attempt]:
    """The last attempt on every channel. Drafts and runs for an earlier date alert nobody.

    What was not delivered is not marked as told, so the next run sends it again along with anything new.
    """
    if not run.is_draft and manifest.standing != "earlier":
        _send_news(run)
    attempts = last_attempts(run.store.alert_records())
    for attempt in attempts:
        if attempt.warning:
            log.warning(f"warning: {attempt.warning} The next run or check tries again.")
    return attempts


def _send_news(run: Run) -> None:
    store = run.store
    with store.alert_lock():
        records = store.alert_records()
        before = records[-1].told if records else {}
        current = {name: result.outcome for name, result in current_results(store.manifests()).items()}
        attempts = []
        told = {}
        waiting = set()
        for owner, settings in run.settings.owners.items():
            findings = _findings_for(run, owner, current) if settings.notify else {}
            for channel in channels_of(settings.notify):
                recipient = _recipient(owner, channel, before)
                known = findings.keys() & before.get(recipient, ())
                if news := [finding for mark, finding in findings.items() if mark not in known]:
                    attempts.append(_attempt(run, owner, channel, news, current))
                    waiting.add((owner, channel.name))
                    known = set(findings) if attempts[-1].status == "sent" else known
                told[recipient] = tuple(sorted(known))
        attempts += [
            Attempt(run_id=run.run_id, owner=old.owner, channel=old.channel, status="withdrawn", title=old.title)
            for old in last_attempts(records)
            if old.status == "undelivered" and (old.owner, old.channel) not in waiting
        ]
        told = {recipient: marks for recipient, marks in told.items() if marks}
        if attempts or told != before:
            records.append(AlertRecord(attempts=tuple(attempts), told=told))
            store.record_alerts(records[-1])
            refresh_catalog(run.workspace, TABLES)


def _recipient(owner: str, channel: Channel, before: Mapping[str, object]) -> str:
    """Where a variable is not set, as in another shell, it is taken to be the same as last time."""
    prefix = f"{owner}/{channel.name}/"
    earlier = [] if channel.url else [name for name in before if name.startswith(prefix)]
    return earlier[0] if earlier else prefix + channel.recipient


def _findings_for(run: Run, owner: str, current: Mapping[str, Outcome]) -> dict[str, Row]:
    """By a mark that changes when the finding does, and not when it merely moves to another file or row."""
    owned = [name for name, dataset in run.settings.datasets.items() if dataset.owner == owner and name in current]
    wanted = SEVERITIES[: SEVERITIES.index(run.settings.owners[owner].severity) + 1]
    return {
        _mark(finding): finding
        for finding in findings_of(run.store, [current[name] for name in owned])
        if finding["severity"] in wanted and not finding["waived_by"]
    }


def _mark(finding: Mapping[str, Any]) -> str:
    problem = finding["message"].partition(": ")[2]
    return hashlib.sha256(f"{finding['finding_id']} {finding['severity']} {problem}".encode()).hexdigest()[:12]


def _attempt(
    run: Run, owner: str, channel: Channel, findings: Sequence[Row], current: Mapping[str, Outcome]
) -> Attempt:
    watcher().started(f"alert {owner}")
    with run.store.scratch() as scratch:
        message = compose(f"Keelmark, {run.workspace.root.name}", findings, current, run.store, scratch)
        reason = channel.send(message)
    attempt = Attempt(
        run_id=run.run_id,
        owner=owner,
        channel=channel.name,
        status="undelivered" if reason else "sent",
        reason=reason,
        findings=len(findings),
        title=message.title,
        body=message.body,
    )
    watcher().finished(f"alert {owner}", attempt.status)
    return attempt
