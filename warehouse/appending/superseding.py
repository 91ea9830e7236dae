"""Which rows of earlier files the later ones supersede."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from keelmark._advice import Advice, to_set
from keelmark.calendar import DAY
from warehouse.appending.ledger import labels, name_order
from warehouse.database import Connection, identifier, identifiers, literal, records, sql
from warehouse.dataset_schema import Schema, TimeColumn
from warehouse.findings import Finding
from warehouse.reading.roles import PLAIN_TIME_NAMES
from warehouse.storage.manifest import RawFile


@dataclass(frozen=True)
class SupersedingRule:
    key: tuple[str, ...] = ()  # a later row with the same values supersedes the earlier
    period: TimeColumn | None = None  # the column whose month is superseded whole, when it is delivered again
    marks: tuple[str, ...] = ()  # the columns by which a delivery is recognised as the same again
    is_snapshot: bool = False  # a file's month is all there is of that month, and not some of its events

    @property
    def month(self) -> str:
        return f"date_trunc('month', {self.period.day if self.period else 'NULL'}::DATE)::DATE"


def rule_for(schema: Schema, stated_key: Sequence[str]) -> SupersedingRule:
    key = schema.known.key if set(schema.known.key) <= set(schema.columns) else ()
    if stated_key or schema.kind in ("triangle", "loans"):
        return SupersedingRule(tuple(stated_key or key))
    if schema.kind == "table":
        return _table_rule(schema)
    period = TimeColumn(name=str(schema.dated_by))
    if schema.kind == "claim_transactions":
        claim = "claim_id" if schema.names_claims else "loss_date"
        return SupersedingRule(period=period, marks=(claim, "transaction_date"))
    if schema.kind == "loss_events":
        return SupersedingRule(key, period, key or ("date", "amount"))
    return SupersedingRule(key, period, key, is_snapshot=True)


def _table_rule(schema: Schema) -> SupersedingRule:
    """A table of periods is a series, whose rows are known by their labels. One of days lists events."""
    name = schema.dated_by or next((name for name in PLAIN_TIME_NAMES if name in schema.times), None)
    if name is None:
        return SupersedingRule()
    time = schema.times[name]
    is_series = name != "date" and (name in PLAIN_TIME_NAMES or time.written != DAY)
    labels = [column for column in schema.types if schema.role(column) not in ("number", "money", "count")]
    return SupersedingRule(period=time, marks=tuple(labels if is_series else schema.types), is_snapshot=is_series)


def find_superseded(
    connection: Connection,
    rows: str,
    files: Sequence[RawFile],
    rule: SupersedingRule,
    segment_by: Sequence[str],
    withdrawn: Sequence[str],
) -> list[Finding]:
    """Create the view `delivered`, in which `_by` names the file that supersedes a row, and say what was decided."""
    listed = (f"({at}, {literal(label)}, {literal(files[at].name)})" for at, label in enumerate(labels(files)))
    key = [*segment_by, *rule.key]
    connection.execute(
        sql(
            "appending/superseded",
            files=", ".join(listed),
            rows=rows,
            part=f"[{', '.join(f'{identifier(c)}::VARCHAR' for c in segment_by)}]::VARCHAR" if segment_by else "''",
            period=rule.month,
            day=f"{rule.period.day}::DATE" if rule.period and not rule.is_snapshot else "NULL::DATE",
            mark=f"hash({identifiers(rule.marks)})" if rule.marks else "0",
            is_snapshot=rule.is_snapshot,
            by_name_alone=not (rule.key or rule.period),
            key=f"row({identifiers(key)})" if rule.key else "0",
            has_key=" AND ".join(f"{identifier(column)} IS NOT NULL" for column in rule.key) or "false",
            key_has_period=bool(rule.period and rule.period.name in rule.key),
        )
    )
    return [*_superseding_notes(connection, withdrawn), *_period_notes(connection, rule, withdrawn)]


def _to_withdraw(file: str, withdrawn: Sequence[str]) -> Advice:
    return to_set("withdrawn", [*withdrawn, file])


def _superseding_notes(connection: Connection, withdrawn: Sequence[str]) -> Iterator[Finding]:
    counted = "SELECT _file, _by, count(*) FROM delivered WHERE _by IS NOT NULL GROUP BY ALL ORDER BY ALL"
    for earlier, later, count in connection.execute(counted).fetchall():
        message = f"{earlier}: {count:,} rows are superseded by {later}. The view latest.set_aside lists them."
        yield Finding("superseded", "info", message, file=earlier)
        if name_order(later) < name_order(earlier):
            advice = _to_withdraw(later, withdrawn)
            message = (
                f"{later} arrived after {earlier} and supersedes it, though its name sorts first. If it is the "
                f"older of the two, {advice}."
            )
            yield Finding("delivery_order", "warning", message, file=later, advice=advice)


def _period_notes(connection: Connection, rule: SupersedingRule, withdrawn: Sequence[str]) -> Iterator[Finding]:
    for row in records(connection, sql("appending/doubts")):
        earlier = row["earlier"]
        later = row["later"]
        months = f"{row['period']:%Y-%m}" + (f" and {row['periods'] - 1} more months" if row["periods"] > 1 else "")
        advice = _to_withdraw(earlier, withdrawn)
        if row["restates"]:
            advice = to_set("append_key")
            message = (
                f"{later}: it delivers {months} again with {row['later_rows']:,} rows, and supersedes all "
                f"{row['earlier_rows']:,} of {earlier}. If it holds corrections only, {advice}."
            )
            yield Finding("smaller_redelivery", "warning", message, file=later, advice=advice)
        elif row["has_same_days"] and not rule.key:
            message = (
                f"{later}: its rows for {months} have the dates of those in {earlier}, but other amounts, and both "
                f"are kept. If they are the same, revalued, {advice}."
            )
            yield Finding("shared_period", "warning", message, file=later, advice=advice)
        elif rule.is_snapshot or not rule.key:
            message = (
                f"{later}: it has rows for {months}, as {earlier} has, but mostly other ones, so both are kept. If it "
                f"replaces that file, {advice}."
            )
            yield Finding("shared_period", "warning" if row["shared"] else "info", message, file=later, advice=advice)
