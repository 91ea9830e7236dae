"""Triangles that were delivered ready-made, and what both sources have in common."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from keelmark import UsageError
from keelmark._wording import some_of
from warehouse.database import Connection, identifier, literal, literals, sql
from warehouse.dataset import Dataset, Selection
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.reading.triangle_layout import origin_label

EXPOSURES = ("premium", "exposure")


@dataclass(frozen=True)
class Cells:
    query: str
    """SQL for segment, measure, origin, age, valuation and value, in order of segment."""
    measures: tuple[str, ...]
    origins: dict[str, int]
    """The first month of each, counted from January of year 0."""
    origin_months: int
    findings: list[Finding] = field(default_factory=list)


def delivered_cells(connection: Connection, selection: Selection, extra: str | None = None) -> Cells:
    """The dataset's developing measures, and the column `extra`."""
    names = [
        name for name in dict.fromkeys([*DEVELOPING_MEASURES, extra]) if name in selection.dataset.columns and name
    ]
    if not names:
        raise UsageError(f"Dataset {selection.dataset.name} has no column of losses or claims to project.")
    starts = "SELECT DISTINCT origin, 12 * year(_origin_start) + month(_origin_start) - 1"
    origins = dict(
        connection.execute(f"{starts} FROM {selection.dataset.relation} WHERE origin IS NOT NULL").fetchall()
    )
    query = sql("triangles/delivered", rows=selection.relation, **listed(_columns(names)))
    return Cells(query, tuple(names), origins, _origin_months(origins))


def delivered_exposures(selection: Selection, column: str | None) -> str | None:
    """SQL for segment, measure, origin and value, from the triangle's own rows."""
    names = _exposure_columns(selection, column)
    return sql("triangles/delivered_exposures", rows=selection.relation, **listed(_columns(names))) if names else None


def joined_exposures(
    connection: Connection, selection: Selection, column: str | None, cells: Cells, losses: Dataset
) -> str:
    """The same from a table with a column `origin`, whose periods may be shorter than the triangle's.

    Premium comes in the unit of `losses`. Periods that the table lacks are added to the findings of `cells`.
    """
    dataset = selection.dataset
    if not (names := _exposure_columns(selection, column)):
        raise UsageError(f'exposure_dataset: {dataset.name} has no column "premium". Name its column in exposure.')
    label = dataset.segment_label([dataset.column("origin", "exposure_dataset")])
    months = {}
    for (text,) in connection.execute(f"SELECT DISTINCT {label} FROM {selection.relation}").fetchall():
        start, length = period_of(text)
        within = (start - min(cells.origins.values())) % cells.origin_months
        if length == 0 or within + length > cells.origin_months:
            raise UsageError(
                f'exposure_dataset: origin "{text}" of {dataset.name} does not lie within one origin of the '
                f"triangle, such as {max(cells.origins)}. Write it as 1991, 1991Q1 or 1991-01."
            )
        months[text] = start
    cells.findings.extend(_missing_periods(connection, selection, label, cells, losses))
    values = {
        name: f"{value} * {_premium_scale(dataset, losses)!r}::DOUBLE" if "prem" in name else value
        for name, value in _columns(names).items()
    }
    # Newer origins than the triangle's are kept: premium with no row of losses must not vanish.
    newer = range(max(cells.origins.values()), max(months.values(), default=0) + 1, cells.origin_months)
    origins = cells.origins | {label_of(start, cells.origin_months): start for start in newer[1:]}
    month = f"CASE {label} {' '.join(f'WHEN {literal(text)} THEN {start}' for text, start in months.items())} END"
    return sql(
        "triangles/joined_exposures",
        rows=selection.relation,
        month=month if months else "NULL::INT",
        origins=origin_values(origins),
        origin_months=cells.origin_months,
        **listed(values),
    )


def _premium_scale(premium: Dataset, losses: Dataset) -> float:
    own, wanted = premium.money, losses.money
    if own.currency and wanted.currency and own.currency != wanted.currency:
        raise UsageError(
            f"exposure_dataset: {premium.name} is in {own.currency} and {losses.name} in {wanted.currency}. "
            "Deliver both in one currency."
        )
    scale = own.unit_size / wanted.unit_size
    if scale != 1 and not (own.unit and wanted.unit):
        stated, silent = (premium, losses) if own.unit else (losses, premium)
        raise UsageError(
            f"exposure_dataset: {stated.name} is in {own.unit or wanted.unit}, and {silent.name} does not say. "
            f'Set unit on dataset {silent.name}, such as "{own.unit or wanted.unit}" or "ones".'
        )
    return scale


def _missing_periods(
    connection: Connection, selection: Selection, label: str, cells: Cells, losses: Dataset
) -> Iterator[Finding]:
    """An origin that lacks one of its quarters, or one of its lines, still has a sum."""
    dataset, first, length = selection.dataset, min(cells.origins.values()), cells.origin_months
    part = dataset.segment_label(
        [name for name in dataset.columns if name in (*losses.segment_by, *dataset.segment_by)]
    )
    query = f"SELECT _segment, {part}, list(DISTINCT {label}) FROM {selection.relation} GROUP BY ALL ORDER BY 1, 2"
    for segment, name, labels in connection.execute(query).fetchall():
        periods = {period_of(text) for text in labels}
        begin = min(periods)[0]
        step = math.gcd(length, *(start - begin for start, _ in periods))  # a date may stand for a longer period
        covered = {
            month
            for start, months in periods
            for month in (range(start, start + months) if months > 1 else _period_around(start, first, step))
        }
        due = range(max(begin, first), max(cells.origins.values()) + length)
        lacking = {label_of(month - (month - first) % length, length): None for month in due if month not in covered}
        if lacking:
            which = some_of(lacking) + (f" for {name}" if name else "")
            message = (
                f"Dataset {dataset.name} lacks all or part of origin {which}. "
                "The expected-loss methods take its rows for the whole origin, even one that is still running. Add the "
                "other periods: a forecast for those to come, and 0 where there is none."
            )
            yield Finding("exposure_incomplete", "warning", message, segment=segment, column_name=name)


def _period_around(month: int, first: int, length: int) -> range:
    start = month - (month - first) % length
    return range(start, start + length)


def lagging_segments(connection: Connection, cells: str, measure: str) -> list[Finding]:
    rows = connection.execute(sql("triangles/lagging_segments", cells=cells, measure=literal(measure))).fetchall()
    return [
        Finding(
            "segment_valued_earlier",
            "warning",
            f"The triangle ends at {last}, and others at {others}. Its reserve is as at the earlier date.",
            segment=segment,
            valuation=last,
        )
        for segment, last, others in rows
    ]


def uneven_parts(connection: Connection, selection: Selection, measure: str) -> list[Finding]:
    """A sum ends where its shortest part does."""
    dataset = selection.dataset
    if measure not in dataset.columns or {*dataset.segment_by} <= {*selection.segment_by}:
        return []
    query = sql("triangles/uneven_parts", rows=selection.relation, measure=identifier(measure))
    return [
        Finding(
            "parts_end_unevenly",
            "warning",
            f"For origin {some_of(origins)}, {measure} ends earlier in {some_of(parts)} than in the other parts, whose "
            "later development is left out of the sum. Deliver the missing cells, or reserve the parts apart.",
            segment=segment,
        )
        for segment, parts, origins in connection.execute(query).fetchall()
    ]


def claimless_segments(connection: Connection, cells: str, exposures: str) -> list[Finding]:
    query = f"SELECT segment FROM {exposures} WHERE value > 0 EXCEPT SELECT segment FROM {cells} ORDER BY 1"
    message = "It has premium or exposure but no claims, so it has no reserve. Join it to another with segment_by."
    rows = connection.execute(query).fetchall()
    return [Finding("segment_without_claims", "warning", message, segment=segment) for (segment,) in rows]


def listed(expressions: Mapping[str, str]) -> dict[str, str]:
    """The parts of a query that turn columns into rows of measure and value."""
    return {"names": literals(expressions), "values": ", ".join(expressions.values())}


def origin_values(origins: Mapping[str, int]) -> str:
    return ", ".join(f"({literal(label)}, {start})" for label, start in origins.items())


def label_of(month: int, origin_months: int) -> str:
    return origin_label(date(month // 12, month % 12 + 1, 1), origin_months)


def _columns(names: list[str]) -> dict[str, str]:
    return {name: f"{identifier(name)}::DOUBLE" for name in names}


def _exposure_columns(selection: Selection, column: str | None) -> list[str]:
    dataset = selection.dataset
    if column:
        return [dataset.number_column(column, "exposure")]
    return [dataset.number_column(name, "exposure") for name in EXPOSURES if name in dataset.columns]


def _origin_months(origins: Mapping[str, int]) -> int:
    """A fiscal year is labelled by its first month, so only the spacing tells it from a month."""
    named = max((period_of(label)[1] for label in origins), default=12)
    spacing = math.gcd(12, *(start - min(origins.values()) for start in origins.values()))
    return spacing if named == 1 and len(origins) > 1 and spacing in (3, 6, 12) else named


def period_of(label: str) -> tuple[int, int]:
    """The first month and the length of 1991, 1991Q1, 1991-01 or a date; a length of 0 for anything else."""
    year, rest = label[:4], label[4:].upper()
    if not year.isdecimal():
        return 0, 0
    if rest in ("Q1", "Q2", "Q3", "Q4"):
        return 12 * int(year) + 3 * int(rest[1]) - 3, 3
    if rest[:1] == "-" and rest[1:3].isdecimal() and 1 <= int(rest[1:3]) <= 12:
        return 12 * int(year) + int(rest[1:3]) - 1, 1
    return 12 * int(year), 0 if rest else 12
