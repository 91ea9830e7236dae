"""What an owner reads: the findings in words, and the failing rows as a file."""

import csv
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tasks.stages.alerts.channels import Message
from warehouse.causes import by_cause
from warehouse.database import borrow, identifiers, literals, records
from warehouse.dataset import Dataset
from warehouse.settings import describe_money
from warehouse.spreadsheet import inert
from warehouse.storage.manifest import Outcome
from warehouse.storage.store import Store
from warehouse.tables import FAILING_ROWS

FINDINGS_TOLD = 20
ROWS_ATTACHED = 10_000  # of each dataset
Row = dict[str, Any]


def compose(
    title: str, findings: Sequence[Row], outcomes: Mapping[str, Outcome], store: Store, folder: Path
) -> Message:
    """`findings` come gravest first. `outcomes` are their datasets', by SECTION.NAME."""
    counts = Counter(finding["severity"] for finding in findings)
    tally = " and ".join(f"{count} {severity}{'s' if count > 1 else ''}" for severity, count in counts.items())
    datasets = list(dict.fromkeys(finding["source"] for finding in findings))
    lines = [f"Dataset {outcomes[name].short_name} is {_state(outcomes[name])}." for name in datasets]
    causes = by_cause(findings)
    lines += [f"\n{_told(finding, outcomes[finding['source']])}" for finding in causes[:FINDINGS_TOLD]]
    if len(causes) > FINDINGS_TOLD:
        lines.append(f"\n... and {len(causes) - FINDINGS_TOLD:,} more, in the view latest.findings.")
    rows = [row for name in datasets for row in _failing_rows(store, outcomes[name], findings)]
    if rows:
        most = f" (at most {ROWS_ATTACHED:,} a dataset)" if len(rows) >= ROWS_ATTACHED else ""
        lines.append(f"\nThe rows concerned are in the view latest.failing_rows, and attached where possible{most}.")
    subject = f"{title}: {tally} in {', '.join(outcomes[name].short_name for name in datasets)}"
    return Message(subject, "\n".join(lines), "error" in counts, _write_rows(rows, folder) if rows else None)


def impact_in_words(finding: Row, money: str) -> str:
    size = abs(finding["impact"])
    way = "raises" if finding["impact"] >= 0 else "lowers"
    amount = f"{size:,.0f}" if size >= 100 else f"{size:.3g}"
    amount += f" {money}" if money else ""
    if finding["impact_basis"] is None:  # an analysis's own finding, on whichever figure its message names
        return f"The amount at stake is {amount}."
    return f"As delivered, it {way} the reserve by {amount} ({finding['impact_basis']})."


def _state(outcome: Outcome) -> str:
    if outcome.status == "partial":
        return f"blocked in {len(outcome.blocked_segments)} of its segments until this is settled"
    return "in use" if outcome.is_usable else "blocked until this is settled"


def _told(finding: Row, outcome: Outcome) -> str:
    lines = [f"{finding['severity'].upper()}: {' '.join(finding['message'].split())}"]
    if finding["impact"] is not None:
        lines.append(f"Impact: {impact_in_words(finding, describe_money(outcome.currency, outcome.unit))}")
    return "\n".join([*lines, f"Check {finding['check_name']}, finding {finding['finding_id']}."])


def _failing_rows(store: Store, outcome: Outcome, findings: Sequence[Row]) -> list[Row]:
    own = [finding for finding in findings if finding["source"] == outcome.name]
    problems = {(each["check_name"], each["file"], each["row_number"]): each["message"] for each in own}
    ingested, validated = (store.stage(stage.key) for stage in (outcome.stages[0], outcome.stages[-1]))
    if FAILING_ROWS.name not in validated.tables:
        return []
    dataset = Dataset(outcome.short_name, ingested)
    told = literals({f"{finding['check_name']}/{finding['segment'] or ''}" for finding in own})
    failing = (
        f"SELECT check_name AS _check, file AS _file, row_number AS _row FROM {validated.relation(FAILING_ROWS)} "
        f"WHERE concat(check_name, '/', segment) IN {told} ORDER BY ALL LIMIT {ROWS_ATTACHED}"
    )
    with borrow() as connection:
        found = records(
            connection,
            f"SELECT _check, _file, _row, {identifiers(dataset.schema.columns)} FROM ({failing}) "
            f"JOIN {dataset.relation} USING (_file, _row) ORDER BY ALL",
        )
    rows = []
    for row in found:
        place = (row.pop("_check"), row.pop("_file"), row.pop("_row"))
        about = zip(
            ("dataset", "check", "file", "row", "problem"), (dataset.name, *place, problems.get(place)), strict=True
        )
        rows.append({f"[{name}]" if name in row else name: value for name, value in about} | row)
    return rows


def _write_rows(rows: Sequence[Row], folder: Path) -> Path:
    path = folder / "failing_rows.csv"
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # the mark tells Excel that it is UTF-8
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows({name: inert(value) for name, value in row.items()} for row in rows)
    return path
