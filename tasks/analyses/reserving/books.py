"""Reading stored triangles back, a segment at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

import keelmark as km
from keelmark.calendar import Period, share_of_month
from tasks.analyses.reserving.settings import ReservingSettings
from tasks.analyses.reserving.tables import ORIGIN_EXPOSURES, TRIANGLES
from tasks.analyses.reserving.triangles import PARTS, Projected
from tasks.machinery.job import Job
from tasks.machinery.progress import Progress
from tasks.machinery.results import Results
from warehouse.database import Connection, borrow

Made = TypeVar("Made")

_BATCH_ROWS = 100_000
_CELLS_IN_MEMORY = 20_000_000
_BATCHES = 64


@dataclass(frozen=True)
class Segment:
    name: str | None
    measures: list[str]
    origins: list[str]
    ages: list[int]
    values: NDArray[np.float64]  # by measure, origin and age
    exposures: dict[str, dict[str, float]]
    projected: Projected
    valued_at: date | None

    @property
    def measure(self) -> str:
        return self.projected.measure

    def book(self) -> "km.reserving.Book":
        known = dict(zip(self.measures, ~np.isnan(self.values), strict=True))
        known = {name: cells for name, cells in known.items() if cells.any()}
        sources = {self.measure} if self.measure in known else set(PARTS.get(self.measure, [self.measure]))
        if not sources <= known.keys():
            raise km.Refusal(f"No {self.measure} amount is known.")
        # Ages at which the measure is blank throughout are empty columns of a spreadsheet.
        seen = np.any([known[name] for name in sources], axis=(0, 1))
        grid = {
            "origins": self.origins,
            "ages": np.array(self.ages)[seen].tolist(),
            "origin_months": self.projected.origin_months,
        }
        triangles = {
            name: km.reserving.Triangle(cells[:, seen], **grid)
            for name, cells in zip(self.measures, self.values, strict=True)
            if name in known
        }
        column = self.projected.premium
        premium = {"premium": self.exposures[column]} if column and column in self.exposures else {}
        book = km.reserving.Book(triangles, self.measure, self.exposures | premium)
        self._require_newest_origins(book.triangle)
        return book

    def _require_newest_origins(self, triangle: "km.reserving.Triangle") -> None:
        for name, by_origin in self.exposures.items():
            for origin in sorted(origin for origin in by_origin if origin > triangle.origins[-1] and by_origin[origin]):
                period = Period.parse(origin)
                if period and any(period.start <= day for day in triangle.valuation_dates):
                    raise km.Refusal(
                        f"Origin {origin} has {name} but no row in the triangle, so the total would have a part "
                        "missing. Add its row, with zeros if there are no losses yet."
                    )

    def valuation(
        self, settings: ReservingSettings, seed: int, progress: Progress | None = None
    ) -> "km.reserving.Valuation":
        assumptions = settings.choices(self.name).assumptions(simulations=settings.simulations, seed=seed)
        if not assumptions.weights:  # where only other segments have a selection, this one takes the first method
            first = next((name for name in settings.methods if name != "selected"), "chain_ladder")
            assumptions = replace(assumptions, weights=[km.reserving.Weights({first: 1.0})])
        choices = settings.choices(self.name)
        occurrence = km.reserving.Occurrence(
            basis=settings.origin_basis,
            policy_months=choices.policy_months,
            shares=dict(choices.occurred_share.items()),
            last_month=share_of_month(self.valued_at) if self.valued_at else 1.0,
        )
        assumptions = replace(assumptions, exposure=self.projected.exposure, occurrence=occurrence)
        return km.reserving.Valuation(self.book(), assumptions, progress=progress)


def _read_segments(connection: Connection, results: Results[ReservingSettings]) -> Iterator[Segment]:
    """The cells are in order of segment, and are streamed."""
    projected = results.read(Projected)
    by_segment: dict[str | None, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    exposures = f"SELECT segment, measure, origin, value FROM {results.relation(ORIGIN_EXPOSURES)} WHERE value NOT NULL"
    for segment, name, origin, value in connection.execute(exposures).fetchall():
        by_segment[segment][name][origin] = value
    cells = results.relation(TRIANGLES)
    batches = connection.sql(f"SELECT segment, measure, origin, age, value FROM {cells}").to_arrow_reader(_BATCH_ROWS)
    for segment, runs in groupby(_runs(batches), key=lambda run: run[0]):
        table = pa.Table.from_batches([batch for _, batch in runs])
        coded = [table[name].combine_chunks().dictionary_encode() for name in ("measure", "origin", "age")]
        measures, origins, ages = (column.dictionary.to_pylist() for column in coded)
        values = np.full((len(measures), len(origins), len(ages)), np.nan)
        values[tuple(column.indices.to_numpy() for column in coded)] = table["value"].to_numpy()
        yield Segment(segment, measures, origins, ages, values, by_segment[segment], projected, results.basis.valued_at)


def _runs(batches: Any) -> Iterator[tuple[str | None, Any]]:
    for batch in batches:
        encoded = pc.run_end_encode(batch["segment"])
        start = 0
        for segment, stop in zip(encoded.values.to_pylist(), encoded.run_ends.to_pylist(), strict=True):
            yield segment, batch.slice(start, stop - start)
            start = stop


def stored_segments(results: Results[ReservingSettings]) -> Iterator[Segment]:
    with borrow() as connection:
        yield from _read_segments(connection, results)


def in_batches(
    job: Job[ReservingSettings], work: Callable[[Job[ReservingSettings], list[Segment]], Made]
) -> Iterator[Made]:
    """`work` on every segment, in batches that a cluster can share out. Only so many cells are held at once."""

    total = len(segment_names(job)) or 1

    def shared_out(segments: list[Segment], done: int) -> list[Made]:
        size = len(segments) // _BATCHES + 1
        with job.part(done, total, len(segments)):
            return job.each(work, [segments[start : start + size] for start in range(0, len(segments), size)])

    held = []
    done = 0
    cells = 0
    for segment in stored_segments(job):
        held.append(segment)
        cells = cells + segment.values.size
        if cells >= _CELLS_IN_MEMORY:
            yield from shared_out(held, done)
            done += len(held)
            held = []
            cells = 0
    yield from shared_out(held, done)


def segment_names(results: Results[ReservingSettings]) -> list[str | None]:
    with borrow() as connection:
        rows = connection.execute(f"SELECT DISTINCT segment FROM {results.relation(TRIANGLES)} ORDER BY 1").fetchall()
    return [name for (name,) in rows]
