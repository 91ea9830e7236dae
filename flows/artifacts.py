"""What a run shows in Prefect's UI: its headline figures and its findings."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from prefect.artifacts import create_markdown_artifact

from flows.runner import Closed
from tasks.run import Run
from tasks.stages.alerts.message import impact_in_words
from tasks.stages.report.numbers import with_error
from tasks.stages.report.task import Report
from warehouse.settings import describe_money
from warehouse.storage.manifest import Manifest
from warehouse.storage.run_tables import findings_of

FINDINGS_SHOWN = 100


def show_artifacts(run: Run, closed: Closed) -> None:
    manifest = closed.manifest
    about = f"Run {as_text(manifest.run_id)}{f' as of {manifest.as_of}' if manifest.as_of else ''}"
    if closed.report:
        text = f"{about}: {manifest.standing}.\n\n{_figures(closed.report)}\n\nReport: {as_text(closed.report.path)}"
        create_markdown_artifact(text, key="headline-figures", description="Headline figures")
    findings = _findings(manifest, findings_of(run.store, manifest.outcomes))
    create_markdown_artifact(f"{about}.\n\n{findings}", key="findings", description="Findings")


def as_text(value: object) -> str:
    """Markdown that shows `value` as it is. An invisible joiner keeps an address from being made a link."""
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(str("" if value is None else value).split()))
    return re.sub(r"(?i)www(?=\\\.)|\\:(?=\\/)|\\@", "\\g<0>\N{WORD JOINER}", escaped)


def _figures(report: Report) -> str:
    rows = []
    for part in report.parts:
        name = part.outcome.name
        if part.outcome.status != "done":
            rows.append((name, part.outcome.status.capitalize(), "", part.outcome.reason or ""))
        for headline in part.section.headlines if part.section else ():
            figure = with_error(headline.value, headline.style, headline.error)
            value = f"{figure} {part.money}" if headline.style == "amount" else figure
            rows.append((name, headline.label, value, headline.basis))
    return _table(("Analysis", "Figure", "Value", "Basis"), rows) if rows else "There are no figures."


def _findings(manifest: Manifest, findings: Sequence[dict[str, Any]]) -> str:
    money = {outcome.name: describe_money(outcome.currency, outcome.unit) for outcome in manifest.outcomes}
    rows = [
        (
            f"{row['severity']}, waived" if row["waived_by"] else row["severity"],
            f"{row['source']} {row['segment'] or ''}",
            f"{row['message']} {'' if row['impact'] is None else impact_in_words(row, money[row['source']])}",
        )
        for row in findings[:FINDINGS_SHOWN]
    ]
    table = _table(("Severity", "Where", "Finding"), rows) if rows else "There are no findings."
    more = len(findings) - len(rows)
    return f"{table}\n\n{more:,} more are in the view `history.findings`." if more else table


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *([as_text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
