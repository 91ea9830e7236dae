"""Telling the operators that a run failed. It must work when little else does: broken settings, a full disk."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from tasks.analyses.registry import TABLES
from tasks.machinery.progress import log
from tasks.run import Run
from tasks.settings.toml import load_toml
from tasks.stages.alerts.channels import Message, channels_of
from warehouse.catalog.build import refresh_catalog
from warehouse.reading.text import decode_small
from warehouse.storage.alerts import AlertRecord, Attempt
from warehouse.storage.manifest import Manifest
from warehouse.workspace import SETTINGS_FILE, Workspace

REASONS_TOLD = 10


def alert_to_outcome(run: Run, manifest: Manifest, undone: Sequence[str]) -> None:
    """Someone who starts a run sees how it ends, so only a fault is worth an alert. Nobody sees a scheduled one."""
    if manifest.status == "failed" and not run.is_draft:
        word = "failed"
    elif undone and not run.is_draft:
        word = "is unfinished"
    elif run.is_unattended and manifest.status != "done" and not _owners_were_told(run, manifest):
        word = "was blocked" if manifest.status == "blocked" else "failed"
    else:
        return
    published = "Nothing was published." if manifest.standing == "withheld" else "The rest went through."
    alert_operators(
        run.workspace, f"{run.title} {word}", "\n".join([*errors_of(manifest), *undone, published]), run.run_id
    )


def errors_of(manifest: Manifest) -> list[str]:
    """What gave the run its status."""
    serious = ("blocked", "partial") if manifest.status == "blocked" else (manifest.status,)
    lines = [f"{each.name}: {each.reason}" for each in manifest.outcomes if each.status in serious and each.reason]
    if len(lines) > REASONS_TOLD:
        lines[REASONS_TOLD:] = [f"... and {len(lines) - REASONS_TOLD:,} more, in the view history.outcomes."]
    return lines


def alert_operators(workspace: Workspace, headline: str, reason: str, run_id: str) -> None:
    message = Message(f"Keelmark, {workspace.root.name}: {headline}", f"{reason}\n\nRun {run_id}.", is_failure=True)
    attempts = []
    reached = set()
    for owner, notify in _operators(workspace):
        for channel in channels_of(notify):
            if channel.url in reached:
                continue
            if problem := channel.send(message):
                log.warning("The alert to %s through %s was not delivered. %s", owner, channel.name, problem)
            else:
                reached.add(channel.url)
            attempts.append(
                Attempt(
                    run_id=run_id,
                    owner=owner,
                    channel=f"{channel.name} (failed runs)",
                    status="undelivered" if problem else "sent",
                    reason=problem,
                    title=message.title,
                    body=message.body,
                )
            )
    if attempts:
        _record(workspace, attempts)


def can_alert(workspace: Workspace) -> bool:
    return any(channel.url for _, notify in _operators(workspace) for channel in channels_of(notify))


def _owners_were_told(run: Run, manifest: Manifest) -> bool:
    """A check is there to find bad data, and does not wake the operators each time it does."""
    if manifest.status != "blocked":
        return False
    blocked = [run.settings.datasets[each.name] for each in manifest.outcomes if each.is_dataset and each.reason]
    owners = [run.settings.owners.get(dataset.owner or "") for dataset in blocked]
    told = bool(owners) and all(owner and owner.notify for owner in owners) and manifest.standing != "earlier"
    return told or run.command == "check"


def _operators(workspace: Workspace) -> Iterator[tuple[str, list[str]]]:
    document = _what_can_be_read(workspace)
    owners = {name: entry for name, entry in document["owners"].items() if isinstance(entry, dict)}
    named = [name for name in _texts(document.get("operators")) if name in owners]
    for name in named or ([] if document.get("operators") == [] else owners):
        yield name, _texts(owners[name].get("notify"))


def _what_can_be_read(workspace: Workspace) -> dict[str, Any]:
    """keelmark.toml heading by heading, so that a mistake under one does not silence the alert about it."""
    document: dict[str, Any] = {"owners": {}}
    with suppress(OSError, ValueError):
        text = decode_small(workspace.settings_path.read_bytes())
        for part in re.split(r"(?m)^(?=[ \t]*\[)", text):
            with suppress(ValueError, TypeError):
                found = load_toml(part, SETTINGS_FILE)
                document |= found | {"owners": document["owners"] | found.get("owners", {})}
    return document


def _texts(value: Any) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def _record(workspace: Workspace, attempts: list[Attempt]) -> None:
    try:
        store = workspace.store
        store.create()
        with store.alert_lock():
            earlier = store.alert_records()
            store.record_alerts(AlertRecord(attempts=tuple(attempts), told=earlier[-1].told if earlier else {}))
        refresh_catalog(workspace, TABLES)
    except Exception as error:  # whatever stopped the run may stop this too, and must not be hidden by it
        log.warning("The alert could not be recorded in the store (%s).", type(error).__name__)
