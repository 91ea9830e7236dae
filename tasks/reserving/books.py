"""Reading stored triangles back, a segment at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

import keelmark as km
from keelmark._imports import import_now
from tasks.job import Results
from tasks.reserving.settings import ReservingSettings
from tasks.reserving.tables import ORIGIN_EXPOSURES, TRIANGLES
from tasks.reserving.triangles import PARTS
from warehouse.database import Connection, borrow

if TYPE_CHECKING:
    from keelmark.kernels.chunks import Progress

_BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Segment:
    name: str | None
    cells: Any  # an Arrow table
    exposures: dict[str, dict[str, float]]
    measure: str
    origin_months: int

    def book(self) -> "km.reserving.Book":
        np = import_now("numpy")
        coded = [self.cells[name].combine_chunks().dictionary_encode() for name in ("measure", "origin", "age")]
        measures, origins, ages = (column.dictionary.to_pylist() for column in coded)
        values = np.full((len(measures), len(origins), len(ages)), np.nan)
        values[tuple(column.indices.to_numpy() for column in coded)] = self.cells["value"].to_numpy()
        # Ages at which the measure is blank throughout are empty columns of a spreadsheet.
        own = values[[measures.index(self.measure)]] if self.measure in measures else values
        seen = ~np.isnan(own).all(axis=(0, 1))
        if not seen.any():
            raise km.Refusal(f"No {self.measure} amount is known.")
        kept = np.array(ages)[seen].tolist()
        triangles = {
            name: km.reserving.Triangle(cells[:, seen], origins=origins, ages=kept, origin_months=self.origin_months)
            for name, cells in zip(measures, values, strict=True)
            if not np.isnan(cells).all()
        }
        if self.measure not in triangles and not PARTS[self.measure] <= triangles.keys():
            raise km.Refusal(f"No {self.measure} amount is known.")
        return km.reserving.Book(triangles, self.measure, self.exposures)

    def valuation(
        self, settings: ReservingSettings, seed: int, progress: "Progress | None" = None
    ) -> "km.reserving.Valuation":
        assumptions = settings.choices(self.name).assumptions(simulations=settings.simulations, seed=seed)
        if not assumptions.weights:  # where only other segments have a selection, this one takes the first method
            first = next((name for name in settings.methods if name != "selected"), "chain_ladder")
            assumptions = replace(assumptions, weights=[km.reserving.Weights({first: 1.0})])
        assumptions = replace(assumptions, exposure=next(iter(self.exposures), None) if settings.exposure else None)
        return km.reserving.Valuation(self.book(), assumptions, progress=progress)


def read_segments(
    connection: Connection, cells: str, exposures: str | None, measure: str, origin_months: int
) -> Iterator[Segment]:
    """`cells` is in order of segment, and is streamed."""
    by_segment: dict[str | None, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    if exposures:
        for segment, name, origin, value in connection.execute(
            f"SELECT segment, measure, origin, value FROM {exposures} WHERE value IS NOT NULL"
        ).fetchall():
            by_segment[segment][name][origin] = value
    arrow = import_now("pyarrow")
    batches = connection.sql(f"SELECT segment, measure, origin, age, value FROM {cells}").to_arrow_reader(_BATCH_ROWS)
    for segment, runs in groupby(_runs(batches), key=lambda run: run[0]):
        table = arrow.Table.from_batches([batch for _, batch in runs])
        yield Segment(segment, table, by_segment[segment], measure, origin_months)


def _runs(batches: Any) -> Iterator[tuple[str | None, Any]]:
    for batch in batches:
        encoded, start = import_now("pyarrow.compute").run_end_encode(batch["segment"]), 0
        for segment, stop in zip(encoded.values.to_pylist(), encoded.run_ends.to_pylist(), strict=True):
            yield segment, batch.slice(start, stop - start)
            start = stop


def stored_segments(results: Results[ReservingSettings]) -> Iterator[Segment]:
    facts = results.facts
    with borrow() as connection:
        relations = results.relation(TRIANGLES), results.relation(ORIGIN_EXPOSURES)
        yield from read_segments(connection, *relations, facts["measure"], facts["origin_months"])


def segment_names(results: Results[ReservingSettings]) -> list[str | None]:
    with borrow() as connection:
        rows = connection.execute(f"SELECT DISTINCT segment FROM {results.relation(TRIANGLES)} ORDER BY 1").fetchall()
    return [name for (name,) in rows]
