"""Joining triangles, one for each measure, into the rows that a long table would have had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from warehouse.database import Connection, column_types, identifier, identifiers, literal
from warehouse.kinds import TRIANGLE_MEASURES
from warehouse.reading.formats import GZIP, OLD_EXCEL, PARQUET, ZIP
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.side_by_side import holds_words
from warehouse.reading.sift import Cells
from warehouse.storage.manifest import RawFile


@dataclass(frozen=True)
class Typed:
    """One table of each of a dataset's files."""

    files: Sequence[Cells]
    rows: str  # SQL
    unread: str  # SQL


def files_by_measure(settings: ReadSettings, files: Mapping[RawFile, Path]) -> dict[str, dict[RawFile, Path]]:
    """Where `measures` gives each file to one measure, by words of its name. Otherwise empty: each has them all."""
    claims = {
        raw: [measure for measure, words in settings.measures.items() if _is_named(raw.name, words)] for raw in files
    }
    apart = {measure: {raw: files[raw] for raw in files if claims[raw] == [measure]} for measure in settings.measures}
    if len(apart) < 2 or not all(apart.values()):
        return {}
    for raw, claimed in claims.items():
        if len(claimed) != 1:
            problem = "its name does not tell which of measures it holds. Rename it, or leave it out of path."
            raise Unreadable(raw.name, problem, check="ambiguous_format")
    return apart


def is_plain_text(path: Path) -> bool:
    with path.open("rb") as file:
        return not file.read(len(ZIP)).startswith((ZIP, OLD_EXCEL, PARQUET, GZIP))


def _is_named(file: str, words: str) -> bool:
    return file == words or holds_words(PurePath(file).name, PurePath(words).name)


def _require_distinct(triangles: Mapping[str, Typed]) -> None:
    claimed: dict[tuple[Place, int], str] = {}
    for measure, each in triangles.items():
        for cells in each.files:
            place = cells.place.at(cells.header.row)
            if not cells.header.wide_by:
                problem = (
                    "measures needs a wide triangle here, with a column for each age. Give long tables as one file, "
                    "with a column for each measure."
                )
                raise Unreadable(place, problem, check="missing_column")
            other = claimed.setdefault((place, min(cells.header.wide)), measure)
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
        self._header = triangles[self._first].files[0].header
        self._down = self._header.down
        is_apart = self._files[self._first].keys() != self._files[others[0]].keys()
        self._keys = [*([] if is_apart else ["_file"]), *segment_by, self._down]
        self.elsewhere: dict[str, dict[str, Any]] = {file: {} for file in self._files[self._first]}
        _require_distinct(triangles)
        for measure, each in triangles.items():
            connection.execute(f"CREATE TABLE wide_{measure} AS {each.rows}")
            self._require_same_columns(measure)
            self._require_each_origin_once(measure)
        for measure in others:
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
        return str(self._header.wide_by)

    def _same(self, one: str, other: str) -> str:
        return " AND ".join(f"{one}.{key} IS NOT DISTINCT FROM {other}.{key}" for key in map(identifier, self._keys))

    def _pairs(self, measure: str, other: str) -> str:
        return f"{self._origins(measure)} own JOIN {self._origins(other)} other ON {self._same('own', 'other')}"

    def _beside(self, measure: str, file: str) -> Cells:
        """The triangle of `measure` in that file, or else in a file of its own."""
        return self._files[measure].get(file) or next(iter(self._files[measure].values()))

    def _refuse_first(self, measure: str, rows: str, problem: str, *, other: str | None = None) -> None:
        """`rows` selects a file, a row, and a row of the triangle `other`, whose place `problem` may have as {}."""
        for file, row, other_row in self._connection.execute(f"{rows} ORDER BY ALL LIMIT 1").fetchall():
            there = self._beside(other or measure, file).place.at(other_row)
            place = self._files[measure][file].place.at(row)
            raise Unreadable(place, problem.format(there), check="triangles_differ")

    def _require_each_origin_once(self, measure: str) -> None:
        rows = f"SELECT _file, min(_row), NULL FROM wide_{measure} WHERE {self._down} IS NULL GROUP BY 1"
        self._refuse_first(measure, rows, "its origin is empty, or is no period. Correct it, or remove the row.")
        rows = (
            f"SELECT max(_file), max(_row), min(_row) FROM wide_{measure} GROUP BY {identifiers(self._keys)} "
            "HAVING max(_row) > min(_row)"
        )
        self._refuse_first(measure, rows, "it repeats the origin of {}. Remove one, or tell them apart by segment_by.")

    def _require_same_columns(self, measure: str) -> None:
        """Ages 1, 2, 3 must not be laid beside 12, 24, 36, nor 0, 1, 2 beside 0, 12, 24."""
        for file, cells in self._files[measure].items():
            first = self._beside(self._first, file)
            both = (cells.header, first.header)
            starts = {tuple(sorted(header.wide.values(), key=lambda age: (len(age), age)))[:2] for header in both}
            if any((header.wide_by, header.down) != (self._by, self._down) for header in both) or (
                self._by == "age" and len(starts) > 1
            ):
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
                if column in (*self._keys, self._by, "_file", "_row"):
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
        pairs = f"SELECT other._file, own._file, other._row::VARCHAR, own._row FROM {self._pairs(measure, self._first)}"
        for first_file, file, first_row, row in self._connection.execute(f"{pairs} ORDER BY 2, 4").fetchall():
            there = {"sheet": self._files[measure][file].place.sheet, "file": file}
            for name in self._owned_by(measure):
                self.elsewhere[first_file].setdefault(name, there | {"rows": {}})["rows"][first_row] = row

    def _joined(self) -> str:
        keys = identifiers(self._keys)
        by = self._by
        cells = " UNION ".join(f"SELECT {keys}, {by} FROM wide_{measure}" for measure in self._files)
        values = [f"origins_{self._first}.{name}" for name in ("_file", "_row") if name not in self._keys]
        joins = []
        for measure in self._files:
            origins = f"origins_{measure}"
            wide = f"wide_{measure}"
            joins.append(f"JOIN {self._origins(measure)} {origins} ON {self._same('cell', origins)}")
            joins.append(f"LEFT JOIN {wide} ON {self._same('cell', wide)} AND cell.{by} = {wide}.{by}")
            values += [f"{wide if name == measure else origins}.{identifier(name)}" for name in self._owned_by(measure)]
        return f"SELECT cell.*, {', '.join(values)} FROM ({cells}) cell {' '.join(joins)}"

    def _unread(self, measure: str, unread: str) -> str:
        pairs = (
            "SELECT own._file, own._row, other._file AS first_file, other._row AS first_row "
            f"FROM {self._pairs(measure, self._first)}"
        )
        owned = ", ".join(map(literal, self._owned_by(measure)))
        return (
            f"SELECT first_file AS _file, first_row AS _row, name, heading, cell, expected FROM ({unread}) "
            f"JOIN ({pairs}) USING (_file, _row) WHERE name IN ({owned})"
        )
