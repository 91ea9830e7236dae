"""Which rows of earlier files the later ones supersede."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from warehouse.appending.ledger import labels, name_order
from warehouse.database import Connection, column_types, identifier, identifiers, literal, literals, records, sql
from warehouse.findings import Finding
from warehouse.kinds import KINDS
from warehouse.reading.dates import readings
from warehouse.reading.header import match_column
from warehouse.storage.manifest import RawFile


@dataclass(frozen=True)
class Rule:
    key: tuple[str, ...] = ()  # a later row with the same values supersedes the earlier
    period: str | None = None  # the column whose month is superseded whole, when it is delivered again
    marks: tuple[str, ...] = ()  # the columns by which a delivery is recognised as the same again
    is_snapshot: bool = False  # a file's month is all there is of that month, and not some of its events
    starts: Mapping[str, date] | None = None  # what the values of `period` mean, where they are not dates

    @property
    def month(self) -> str:
        day = identifier(self.period) if self.period else "NULL"
        if self.starts:
            day = f"map({literals(self.starts)}, {literals(self.starts.values())})[{day}::VARCHAR]"
        return f"date_trunc('month', {day}::DATE)::DATE"


def rule_for(connection: Connection, rows: str, kind: str, stated_key: Sequence[str]) -> Rule:
    columns = {name: type for name, type in column_types(connection, rows).items() if not name.startswith("_")}
    key = KINDS[kind].key if set(KINDS[kind].key) <= set(columns) else ()
    if stated_key or kind in ("triangle", "loans"):
        return Rule(tuple(stated_key or key))
    if kind == "table":
        return _table_rule(connection, rows, columns)
    if kind == "claim_transactions":
        return Rule(period="transaction_date", marks=("claim_id", "transaction_date"))
    if kind == "loss_events":
        return Rule(key, "date", key or ("date", "amount"))
    return Rule(key, KINDS[kind].dated_by, key, is_snapshot=True)


def _table_rule(connection: Connection, rows: str, columns: Mapping[str, str]) -> Rule:
    """A table with a month is a series, whose rows are known by their labels. One with a date lists events."""
    for wanted in ("month", "quarter", "period", "date"):
        if not (name := match_column(wanted, list(columns))):
            continue
        marks = tuple(c for c, type in columns.items() if wanted == "date" or c == name or type in ("VARCHAR", "DATE"))
        if columns[name] == "DATE":
            return Rule(period=name, marks=marks, is_snapshot=wanted != "date")
        listed = f"SELECT DISTINCT {identifier(name)}::VARCHAR AS label FROM {rows} WHERE label IS NOT NULL"
        read = {text: readings(text.removesuffix(".0")).get(None) for (text,) in connection.execute(listed).fetchall()}
        starts = {text: period.start for text, period in read.items() if period}
        if starts and len(starts) == len(read):
            return Rule(period=name, marks=marks, is_snapshot=wanted != "date", starts=starts)
    return Rule()


def find_superseded(
    connection: Connection, rows: str, files: Sequence[RawFile], rule: Rule, segment_by: Sequence[str]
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
            mark=f"hash({identifiers(rule.marks)})" if rule.marks else "0",
            is_snapshot=rule.is_snapshot,
            by_name_alone=not (rule.key or rule.period),
            key=f"row({identifiers(key)})" if rule.key else "0",
            has_key=" AND ".join(f"{identifier(column)} IS NOT NULL" for column in rule.key) or "false",
            key_has_period=rule.period in rule.key,
        )
    )
    return [*_superseding_notes(connection), *_period_notes(connection, rule)]


def _superseding_notes(connection: Connection) -> Iterator[Finding]:
    counted = "SELECT _file, _by, count(*) FROM delivered WHERE _by IS NOT NULL GROUP BY ALL ORDER BY ALL"
    for earlier, later, count in connection.execute(counted).fetchall():
        message = f"{earlier}: {count:,} rows are superseded by {later}. The view latest.set_aside lists them."
        yield Finding("superseded", "info", message, file=earlier)
        if name_order(later) < name_order(earlier):
            message = (
                f"{later} arrived after {earlier} and supersedes it, though its name sorts first. If it is the "
                "older of the two, list it under withdrawn on the dataset."
            )
            yield Finding("delivery_order", "warning", message, file=later)


def _period_notes(connection: Connection, rule: Rule) -> Iterator[Finding]:
    for row in records(connection, sql("appending/doubts")):
        earlier, later = row["earlier"], row["later"]
        months = f"{row['period']:%Y-%m}" + (f" and {row['periods'] - 1} more months" if row["periods"] > 1 else "")
        if row["restates"]:
            message = (
                f"{later}: it delivers {months} again with {row['later_rows']:,} rows, and supersedes all "
                f"{row['earlier_rows']:,} of {earlier}. If it holds corrections only, set append_key on the dataset."
            )
            yield Finding("smaller_redelivery", "warning", message, file=later)
        elif rule.is_snapshot or not rule.key:
            message = (
                f"{later}: it has rows for {months}, as {earlier} has, but mostly other ones, so both are kept. If it "
                "replaces that file, list the file under withdrawn on the dataset."
            )
            yield Finding("shared_period", "warning" if row["shared"] else "info", message, file=later)
