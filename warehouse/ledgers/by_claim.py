"""A long triangle with a row for each claim in each cell, added up."""

from collections.abc import Sequence
from dataclasses import replace

from keelmark._wording import some_of
from warehouse.database import Connection, first_row, identifier, identifiers, literals, sql
from warehouse.findings import Finding
from warehouse.kinds import DEVELOPING_MEASURES, KINDS, FieldType
from warehouse.ledgers.evidence import steps_of, undecided
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells
from warehouse.reading.synonyms import heading_for


class ClaimsByCell:
    """`rows`, `types` and `parts` are as they were given, unless the table is by claim. Raises Unreadable."""

    def __init__(
        self,
        connection: Connection,
        rows: str,
        types: dict[str, FieldType],
        parts: Sequence[Cells],
        settings: ReadSettings,
        segment_by: Sequence[str],
    ) -> None:
        self.rows = rows
        self.types = types
        self.parts = list(parts)
        self.notes: list[Finding] = []
        self._connection = connection
        self._settings = settings
        self._origin = [*segment_by, "origin"]
        self._time = "valuation" if "valuation" in types else "age"
        self._measures = [name for name in DEVELOPING_MEASURES if name in types]
        claim = heading_for("claim_transactions", "claim_id", [name for name in types if name not in segment_by])
        if claim and self._measures and {"origin", self._time} <= types.keys() and self._is_by(claim):
            self._add_up(claim)

    def _is_by(self, claim: str) -> bool:
        """Several claims share a cell, and none is there twice. Otherwise the checks report what repeats."""
        cell = [*self._origin, self._time]
        rows = f"FROM ({self.rows})"
        if self._settings.delivery == "append":
            place = f"list_position({literals(cells.file for cells in self.parts)}, _file)"
            rows += f" QUALIFY {place} = max({place}) OVER (PARTITION BY {identifiers([*cell, claim])})"
        self._connection.execute(f"CREATE TABLE by_claim AS {rows}")
        counts = (
            f"count(*), count(DISTINCT row({identifiers(cell)})), count(DISTINCT row({identifiers([*cell, claim])}))"
        )
        every, cells, distinct = first_row(self._connection, f"SELECT {counts} FROM by_claim")
        return bool(cells < distinct == every)

    def _add_up(self, claim: str) -> None:
        place = self.parts[-1].place
        is_to_date = self._settings.cumulative
        if is_to_date is None:
            steps = steps_of(self._connection, "by_claim", [claim, *self._origin], self._time, self._measures[0])
            if steps.often_fall:
                raise undecided(place, self._measures[0], steps)
        rows = "(SELECT *, false AS _is_carried FROM by_claim)"
        if is_to_date is not False:
            names = {"origin": identifiers(self._origin), "claim": identifier(claim), "time": self._time}
            carried = sql("ledgers/claims_by_cell", rows="by_claim", **names)
            rows = f"(({carried}) UNION ALL BY NAME FROM by_claim WHERE {self._time} IS NULL)"
        self._require_one_origin(claim)
        cell = identifiers([*self._origin, self._time])
        values = [f"sum({name}::DECIMAL(38, 8))::VARCHAR::DOUBLE AS {name}" for name in self._measures]
        values += [f"max({name}) AS {name}" for name in ("premium", "exposure") if name in self.types]
        if {"age", "valuation"} <= self.types.keys():
            values.append("max(age) AS age")
        where = "min((_file, _row))[1] AS _file, min((_file, _row))[2] AS _row"
        self.rows = (
            f"FROM (SELECT {cell}, {', '.join(values)}, {where} FROM {rows} GROUP BY {cell}) ORDER BY _file, _row"
        )

        further = [name for name in self.types if name not in (*KINDS["triangle"].fields, *self._origin)]
        self.types = {name: type for name, type in self.types.items() if name not in further}
        self.parts = [replace(cells, format=f"{cells.format}, claims added up by cell") for cells in self.parts]
        message = f"it has a row for each {quoted(claim)}, and these were added up by origin and {self._time}."
        if unused := [name for name in further if name != claim]:
            message += f" Not carried over: {some_of(unused)}."
        self.notes.append(place.finding("claims_added_up", "info", message))
        query = f"SELECT count(DISTINCT {identifier(claim)}) FROM {rows} WHERE _is_carried"
        if count := first_row(self._connection, query)[0]:
            message = (
                f"{count:,} claims are left out of a later valuation, and keep the amounts last shown, case reserves "
                "included. If they have moved or closed since, have those rows delivered."
            )
            self.notes.append(place.finding("dropped_claims", "warning", message))

    def _require_one_origin(self, claim: str) -> None:
        """A claim that moves would be carried on in its old origin too. Numbers that each origin uses anew overlap."""
        name = identifier(claim)
        moved = (
            f"SELECT {name} AS claim, max((_file, _row)) AS place FROM by_claim GROUP BY 1 HAVING "
            f"count(DISTINCT row({identifiers(self._origin)})) > 1 AND count(DISTINCT {self._time}) = count(*)"
        )
        query = f"SELECT count(*), arg_min(claim::VARCHAR, place), min(place) FROM ({moved})"
        count, example, place = first_row(self._connection, query)
        if count:
            problem = (
                f"claim {example} changes its {' or '.join(self._origin)} between valuations, so it would count twice. "
                f"Claims like it: {count:,}. Give each the same in all its rows."
            )
            cells = next(cells for cells in self.parts if cells.file == place[0])
            raise Unreadable(cells.place.at(place[1]), problem, check="duplicate_key")
