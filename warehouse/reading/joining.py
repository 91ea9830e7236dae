"""Joining the wide triangles of a workbook, one for each measure, into the rows that a long table would have had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from warehouse.database import Connection, column_types, identifier, identifiers, literal
from warehouse.kinds import TRIANGLE_MEASURES
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.sift import Cells


@dataclass(frozen=True)
class Typed:
    """One table of each of a dataset's files."""

    files: Sequence[Cells]
    rows: str  # SQL
    unread: str  # SQL


def _require_distinct(triangles: Mapping[str, Typed]) -> None:
    claimed: dict[Place, str] = {}
    for measure, each in triangles.items():
        for place in (cells.place.at(cells.header.row) for cells in each.files):
            other = claimed.setdefault(place, measure)
            if other != measure:
                problem = f"measures finds this one triangle for both {other} and {measure}. Give each its own title."
                raise Unreadable(place, problem, check="ambiguous_format")


class Join:
    """A joined row goes by its row in the first triangle. `elsewhere` says where its other columns stand."""

    def __init__(self, connection: Connection, triangles: Mapping[str, Typed], segment_by: Sequence[str]) -> None:
        """`triangles` is by measure. Raises Unreadable unless all have the same origins, each once."""
        self._connection = connection
        self._files = {name: {cells.file: cells for cells in each.files} for name, each in triangles.items()}
        self._first, *others = triangles
        self._keys = ["_file", *segment_by, "origin"]
        self.elsewhere: dict[str, dict[str, Any]] = {file: {} for file in self._files[self._first]}
        _require_distinct(triangles)
        for measure, each in triangles.items():
            connection.execute(f"CREATE TABLE wide_{measure} AS {each.rows}")
            self._require_each_origin_once(measure)
        for measure in others:
            self._require_same_columns(measure)
            self._require_matches(measure, self._first)
            self._require_matches(self._first, measure)
        self._owners = self._choose_owners()
        for measure in others:
            self._note_places(measure)
        self.rows = self._joined()
        unread = " UNION ALL ".join(self._unread(measure, each.unread) for measure, each in triangles.items())
        self.unread = f"FROM ({unread}) ORDER BY ALL"

    def _origins(self, measure: str) -> str:
        return f"(SELECT DISTINCT * EXCLUDE ({measure}, {self._by}) FROM wide_{measure})"

    @property
    def _by(self) -> str:
        return str(next(iter(self._files[self._first].values())).header.wide_by)

    def _same(self, one: str, other: str) -> str:
        return " AND ".join(f"{one}.{key} IS NOT DISTINCT FROM {other}.{key}" for key in map(identifier, self._keys))

    def _pairs(self, measure: str, other: str) -> str:
        return f"{self._origins(measure)} own JOIN {self._origins(other)} other ON {self._same('own', 'other')}"

    def _refuse_first(self, measure: str, rows: str, problem: str, *, other: str | None = None) -> None:
        """`rows` selects a file, a row, and a row of the triangle `other`, whose place `problem` may have as {}."""
        for file, row, other_row in self._connection.execute(f"{rows} ORDER BY ALL LIMIT 1").fetchall():
            there = self._files[other or measure][file].place.at(other_row)
            place = self._files[measure][file].place.at(row)
            raise Unreadable(place, problem.format(there), check="triangles_differ")

    def _require_each_origin_once(self, measure: str) -> None:
        rows = f"SELECT _file, min(_row), NULL FROM wide_{measure} WHERE origin IS NULL GROUP BY 1"
        self._refuse_first(measure, rows, "its origin is empty, or is no period. Correct it, or remove the row.")
        rows = (
            f"SELECT _file, max(_row), min(_row) FROM wide_{measure} GROUP BY {identifiers(self._keys)} "
            "HAVING max(_row) > min(_row)"
        )
        self._refuse_first(measure, rows, "it repeats the origin of {}. Remove one, or tell them apart by segment_by.")

    def _require_same_columns(self, measure: str) -> None:
        """Ages 1, 2, 3 must not be laid beside 12, 24, 36, nor 0, 1, 2 beside 0, 12, 24."""
        for file, cells in self._files[measure].items():
            first = self._files[self._first][file]
            both = (cells.header, first.header)
            starts = {tuple(header.wide.values())[:2] for header in both}
            if any(header.wide_by != self._by for header in both) or (self._by == "age" and len(starts) > 1):
                problem = f"its columns are not those of {first.place.at(first.header.row)}. Head both alike."
                raise Unreadable(cells.place.at(cells.header.row), problem, check="triangles_differ")

    def _require_matches(self, measure: str, other: str) -> None:
        rows = f"SELECT _file, _row, NULL FROM wide_{measure} own ANTI JOIN wide_{other} other ON "
        problem = f"the {other} triangle in {{}} has no row for this origin. Add it there."
        self._refuse_first(measure, rows + self._same("own", "other"), problem, other=other)

    def _choose_owners(self) -> dict[str, str]:
        """Each further column comes from the first triangle that has it. A premium in several must agree."""
        owners: dict[str, str] = {}
        for measure in self._files:
            for column in column_types(self._connection, f"wide_{measure}"):
                if column in (*self._keys, self._by, "_row"):
                    continue
                owner = owners.setdefault(column, measure)
                if owner != measure and column in TRIANGLE_MEASURES:
                    rows = f"SELECT own._file, own._row, other._row FROM {self._pairs(measure, owner)}"
                    problem = f"its {column} is not that of {{}}. Correct one of them."
                    self._refuse_first(measure, f"{rows} WHERE own.{column} <> other.{column}", problem, other=owner)
        return owners

    def _owned_by(self, measure: str) -> list[str]:
        return [column for column, owner in self._owners.items() if owner == measure]

    def _note_places(self, measure: str) -> None:
        for file, cells in self._files[measure].items():
            pairs = f"SELECT other._row::VARCHAR, own._row FROM {self._pairs(measure, self._first)}"
            rows = dict(self._connection.execute(f"{pairs} WHERE own._file = {literal(file)} ORDER BY 2").fetchall())
            self.elsewhere[file] |= {
                name: {"sheet": cells.place.sheet, "rows": rows} for name in self._owned_by(measure)
            }

    def _joined(self) -> str:
        keys = identifiers(self._keys)
        by = self._by
        cells = " UNION ".join(f"SELECT {keys}, {by} FROM wide_{measure}" for measure in self._files)
        values = [f"origins_{self._first}._row"]
        joins = []
        for measure in self._files:
            origins = f"origins_{measure}"
            wide = f"wide_{measure}"
            joins.append(f"JOIN {self._origins(measure)} {origins} ON {self._same('cell', origins)}")
            joins.append(f"LEFT JOIN {wide} ON {self._same('cell', wide)} AND cell.{by} = {wide}.{by}")
            values += [f"{wide if name == measure else origins}.{identifier(name)}" for name in self._owned_by(measure)]
        return f"SELECT cell.*, {', '.join(values)} FROM ({cells}) cell {' '.join(joins)}"

    def _unread(self, measure: str, unread: str) -> str:
        pairs = f"SELECT own._file, own._row, other._row AS first_row FROM {self._pairs(measure, self._first)}"
        owned = ", ".join(map(literal, self._owned_by(measure)))
        return (
            f"SELECT _file, first_row AS _row, name, heading, cell, expected FROM ({unread}) "
            f"JOIN ({pairs}) USING (_file, _row) WHERE name IN ({owned})"
        )
