"""Triangles that were delivered ready-made, and what both sources have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from keelmark._wording import some_of
from warehouse.database import identifier, literals, sql
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.scope.scope import Scope


@dataclass(frozen=True)
class TriangleCells:
    query: str
    """SQL for segment, measure, origin, age, valuation and value, in order of segment."""
    measures: tuple[str, ...]
    findings: list[Finding] = field(default_factory=list)


def delivered_cells(scope: Scope, measure: str) -> TriangleCells:
    """The dataset's developing measures, and `measure` if it is a further column."""
    schema = scope.schema
    names = [name for name in dict.fromkeys([*DEVELOPING_MEASURES, measure]) if name in schema.columns]
    is_count = {name: schema.role(name) == "count" or name.endswith("_count") for name in names}
    values = {name: f"{identifier(name)}::DOUBLE" if is_count[name] else scope.amount(name) for name in names}
    return TriangleCells(sql("triangles/delivered", rows=scope.rows, **listed(values)), tuple(names))


def uneven_parts(scope: Scope, measure: str) -> list[Finding]:
    """A sum ends where its shortest part does."""
    if measure not in scope.schema.columns or {*scope.schema.segment_by} <= {*scope.segment_by}:
        return []
    query = sql("triangles/uneven_parts", rows=scope.rows, measure=identifier(measure))
    return [
        Finding(
            "parts_end_unevenly",
            "warning",
            f"For origin {some_of(origins)}, {measure} ends earlier in {some_of(parts)} than in the other parts, whose "
            "later development is left out of the sum. Deliver the missing cells, or reserve the parts apart.",
            segment=segment,
        )
        for segment, parts, origins in scope.connection.execute(query).fetchall()
    ]


def listed(expressions: Mapping[str, str]) -> dict[str, str]:
    """The parts of a query that turn columns into rows of measure and value."""
    return {"names": literals(expressions), "values": ", ".join(expressions.values())}
