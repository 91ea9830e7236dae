"""Triangles that were delivered ready-made, and what both sources have in common."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from keelmark import UsageError
from warehouse.database import Connection, identifier, literal, literals, sql
from warehouse.dataset import Selection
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


def joined_exposures(connection: Connection, selection: Selection, column: str | None, cells: Cells) -> str:
    """The same from a table with a column `origin`, whose periods may be shorter than the triangle's."""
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
        **listed(_columns(names)),
    )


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
