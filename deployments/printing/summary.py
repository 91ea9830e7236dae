"""The few lines that a run leaves in the terminal."""

import sys
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from deployments.printing.rows import printable
from flows.runner import Closed
from keelmark.calendar import month_end
from tasks.stages.alerts.message import impact_in_words
from tasks.stages.report.numbers import with_error
from tasks.stages.report.task import Report
from warehouse.causes import by_cause
from warehouse.reports import WORKBOOK
from warehouse.settings import describe_money
from warehouse.storage.history import Result, current_results, date_held_by, later_figures
from warehouse.storage.manifest import Manifest
from warehouse.storage.run_tables import findings_of
from warehouse.storage.store import Store

FINDINGS_SHOWN = 5
STANDINGS = {
    "published": "published",
    "draft": "a draft, kept in history; --publish would make it current",
    "earlier": "for an earlier date than the current figures, kept in history",
    "overtaken": "kept in history, as a later run has meanwhile published from other files or settings",
    "withheld": "not published",
}


def print_summary(store: Store, closed: Closed) -> None:
    manifest = closed.manifest
    every_finding = findings_of(store, manifest.outcomes)
    findings = [row for row in every_finding if not row["waived_by"]]
    _print_problems(manifest, by_cause(findings))
    for problem in closed.undone:
        print(printable(f"error: {problem}"), file=sys.stderr)
    for note in _history_notes(store, manifest):
        print(printable(note), file=sys.stderr)
    reused = [stage.reused for outcome in manifest.outcomes for stage in outcome.stages]
    standing = STANDINGS[manifest.standing] if manifest.command == "run" else "findings stored"
    if manifest.status in ("blocked", "refused") and manifest.command == "run":
        standing = f"{manifest.status}; the rest is {standing}"
    dated = f" as of {manifest.as_of}" if manifest.as_of else ""
    print(f"{manifest.command.capitalize()} {manifest.run_id}{dated}: {standing}.")
    print(f"Stages: {reused.count(False)} computed, {reused.count(True)} reused.")
    counts = (f"{sum(row['severity'] == level for row in findings)} {level}" for level in ("error", "warning", "info"))
    waived = len(every_finding) - len(findings)
    print(f"Findings: {', '.join(counts)}{f', {waived} waived' if waived else ''}.")
    if closed.report:
        _print_headlines(closed.report, manifest.as_of)
        print(f"Workbook: {closed.report.path.with_name(WORKBOOK)}")
        print(f"Report: {closed.report.path}")
        warn_of_old_copies(closed.report.left_old)


def warn_of_old_copies(paths: Sequence[Path]) -> None:
    for path in paths:
        print(f"warning: {path} is open elsewhere or read-only, and still shows an earlier run.", file=sys.stderr)


def _history_notes(store: Store, manifest: Manifest) -> Iterator[str]:
    """What the run's place in history may take its user by surprise with."""
    earlier = store.manifests_before(manifest.run_id)
    if manifest.requested_as_of and manifest.requested_as_of > month_end(manifest.started.date()):
        yield f"warning: --as-of {manifest.requested_as_of} lies in the future. Check the year."
    if manifest.standing == "earlier":
        yield from (_held_back(manifest, result) for result in later_figures(manifest, current_results(earlier))[:1])
    withdrawn = {each.stages[-1].key: each for run in earlier for each in run.outcomes if each.withdrawn}
    for outcome in manifest.outcomes if manifest.standing == "published" else ():
        if outcome.has_figures and (before := withdrawn.get(outcome.stages[-1].key)):
            yield f"warning: {outcome.name} has published the very figures that were taken back. {before.withdrawn}"


def _held_back(manifest: Manifest, current: Result) -> str:
    day = date_held_by(current)
    name = current.outcome.name
    withdraw = f"If those are a mistake: keelmark withdraw DIR {current.run.run_id} --by NAME --reason TEXT"
    if manifest.requested_as_of and day and manifest.requested_as_of < day:
        return f"note: the current figures of {name} are for {day}. {withdraw}"
    own = manifest.outcome(name)
    if own and own.as_of and current.as_of and month_end(own.as_of) < month_end(current.as_of):
        reach = f"the data of {name} now ends at {own.as_of}, and its current figures stand at {current.as_of}"
        return f"warning: {reach}, so nothing was published. Check that the file is the latest. {withdraw}"
    return f"warning: {name} is current as of {day}, so nothing was published. To replace it, add --as-of {day}."


def _print_headlines(report: Report, as_of: date | None) -> None:
    width = max((len(part.outcome.name) for part in report.parts), default=0)
    for part in report.parts:
        lines: list[str] = [] if part.outcome.status == "done" else [part.outcome.status]
        earlier = f"as at {part.outcome.as_of}" if part.outcome.as_of not in (None, as_of) else ""
        for headline in part.section.headlines if part.section else ():
            figure = with_error(headline.value, headline.style, headline.error)
            money = (headline.money or part.money) if headline.style == "amount" else ""
            basis = ", ".join(filter(None, [headline.basis, earlier]))
            lines.append(" ".join(filter(None, [f"{headline.label}:", figure, money, basis and f"({basis})"])))
        if refused := len(part.refusals.rows):
            lines.append(f"Not estimated: {refused:,}; the report and the view refusals say why")
        for line in lines or ["done"]:
            print(printable(f"  {part.outcome.name:{width}}  {line}"))


def _with_impact(finding: dict[str, Any], manifest: Manifest) -> str:
    parts = [finding["message"]]
    if finding["impact"] is not None:
        source = next(outcome for outcome in manifest.outcomes if outcome.name == finding["source"])
        parts.append(impact_in_words(finding, describe_money(source.currency, source.unit)))
    if "waive the finding" in finding["message"]:
        parts.append(f"[finding {finding['finding_id']}]")
    return " ".join(parts)


def _print_problems(manifest: Manifest, findings: list[dict[str, Any]]) -> None:
    """Each cause once: what merely depends on it is marked among the headlines."""
    lines = []
    for level in ("warning", "error"):
        messages = [f"{level}: {_with_impact(row, manifest)}" for row in findings if row["severity"] == level]
        lines += messages[:FINDINGS_SHOWN]
        if len(messages) > FINDINGS_SHOWN:
            lines.append(f"... and {len(messages) - FINDINGS_SHOWN:,} more {level}s, in the view latest.findings.")
    for outcome in manifest.outcomes:
        follows = outcome.status == "skipped" or (
            not (outcome.stages or outcome.is_dataset) and outcome.status in ("blocked", "refused")
        )
        has_finding = any(row["source"] == outcome.name and row["severity"] == "error" for row in findings)
        has_finding &= outcome.status == "blocked"
        if not (outcome.is_usable or follows or has_finding):
            lines.append(f"error: [{outcome.name}] {outcome.reason}")
    for line in lines:
        print(printable(line), file=sys.stderr)
