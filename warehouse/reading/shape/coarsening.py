"""Adding a triangle's origins up into longer ones, such as months into years."""

from collections.abc import Sequence
from dataclasses import dataclass

from keelmark.calendar import Calendar, Period
from warehouse.database import Connection, column_types, first_row, identifier, identifiers, literals, sql
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable

_PLACING = ("origin", "age", "valuation", "_origin_start", "_given_age", "_file", "_row")


@dataclass(frozen=True)
class Coarsened:
    query: str
    notes: list[Finding]


def coarsened(
    connection: Connection, rows: str, segment_by: Sequence[str], given: Calendar, wanted: Calendar, place: Place
) -> Coarsened:
    """`rows` is SQL for cumulative cells. The diagonals are counted back from the latest, one origin's length apart."""
    connection.execute(f"CREATE TABLE fine AS {rows}")
    _require_fit(connection, segment_by, given, wanted, place)
    starts = [start for (start,) in connection.execute("SELECT DISTINCT _origin_start FROM fine ORDER BY 1").fetchall()]
    longer = [wanted.holding(start) for start in starts]
    columns = [name for name in column_types(connection, "fine") if name not in (*_PLACING, *segment_by)]
    query = sql(
        "shape/coarsened",
        segments="".join(f"{identifier(name)}, " for name in segment_by),
        part_segments="".join(f"part.{identifier(name)}, " for name in segment_by),
        same_segment="".join(f"part.{s} IS NOT DISTINCT FROM fine.{s} AND " for s in map(identifier, segment_by)),
        starts=literals(starts),
        labels=literals(longer),
        longer_starts=literals(period.start for period in longer),
        months=wanted.months,
        sizes="".join(f", max({name}) AS {name}" for name in ("premium", "exposure") if name in columns),
        values=", ".join(map(_added_up, columns)),
    )
    notes = []
    if longer[0].start < starts[0]:
        message = (
            f"origin {longer[0]} has only the periods from {Period(starts[0], given.months)} on, so it develops "
            "later than a whole one and biases the factors. Leave it out with where, or reserve without origin_grain."
        )
        notes.append(place.finding("part_origin", "warning", message, "origin"))
    return Coarsened(query, notes)


def _added_up(name: str) -> str:
    """A sum with a part missing is unknown. A further column keeps its value only where all the parts share it."""
    column = identifier(name)
    if name in DEVELOPING_MEASURES:
        return f"if(bool_and(fine.{column} NOT NULL OR NOT has_begun), sum(fine.{column}), NULL) AS {column}"
    if name in ("premium", "exposure"):
        return f"if(bool_and(part.{column} NOT NULL), sum(part.{column}), NULL) AS {column}"
    return f"if(count(DISTINCT fine.{column}) = 1, min(fine.{column}), NULL) AS {column}"


def _require_fit(
    connection: Connection, segment_by: Sequence[str], given: Calendar, wanted: Calendar, place: Place
) -> None:
    if wanted.months < given.months or (wanted.year_end - given.year_end) % given.months:
        problem = f"its origins of {given.months} months do not add up to those of origin_grain. Remove that setting."
        raise Unreadable(place, problem, check="mixed_origins", column="origin")
    cell = f"(PARTITION BY {identifiers([*segment_by, 'origin', 'age'])})"
    faulty = f"SELECT _file, _row FROM fine QUALIFY origin IS NULL OR coalesce(age, 0) < 1 OR count(*) OVER {cell} > 1"
    count, row = first_row(connection, f"SELECT count(*), min(_row) FROM ({faulty})")
    if count:
        problem = (
            f"cells that are repeated or have no place cannot be added up by origin_grain: {count:,}, the first "
            "being here. Correct them."
        )
        raise Unreadable(place.at(row), problem, check="duplicate_cell")
