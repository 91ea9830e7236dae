"""Histograms and profiles of any number of rows. Only a sample, to place the bins, is ever held in memory."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from keelmark.portfolio.bins import BLANK, band_labels, histogram_edges, number_label
from keelmark.portfolio.profiles import BinSums
from warehouse.database import first_row, identifier, identifiers, literal, literals, sql
from warehouse.portfolio.rows import Rows

OTHER = "(other)"
SAMPLE_ROWS = 100_000
WHOLE = 2.0**62


@dataclass(frozen=True)
class Bins:
    variable: str
    labels: list[str]  # by number; the last is for blanks
    number: str  # SQL for a row's
    lower: Sequence[float | None] = ()  # of a number: each bin's edge, or its one value
    upper: Sequence[float | None] = ()

    def describe(self, number: int) -> dict[str, object]:
        lower, upper = (ends[number] if number < len(ends) else None for ends in (self.lower, self.upper))
        return {
            "variable": self.variable,
            "bin": number + 1,
            "label": self.labels[number],
            "lower": lower,
            "upper": upper,
        }


@dataclass(frozen=True)
class BinTotals:
    """The bins, or pairs of bins, that hold any row, in order."""

    numbers: list[tuple[int, ...]]
    rows: list[int]
    sums: BinSums


def place_bins(
    rows: Rows, variables: Sequence[str], *, bins: int, levels: int, stated: Mapping[str, Sequence[float]]
) -> dict[str, Bins]:
    samples = _samples(rows, [name for name in variables if name in rows.numbers and name not in stated])
    placed = {}
    for name in variables:
        if name in stated:
            placed[name] = _banded(name, stated[name])
        elif name not in rows.numbers:
            placed[name] = _levels(name, [str(level) for level in rows.commonest(identifier(name), levels + 1)], levels)
        elif len(np.unique(samples[name])) > bins:
            placed[name] = _banded(name, histogram_edges(samples[name], bins))
        else:  # the sample may have missed rare values
            values = np.sort(np.array(rows.commonest(identifier(name), SAMPLE_ROWS), dtype=np.float64))
            few = len(values) <= bins
            placed[name] = _values(name, values.tolist()) if few else _banded(name, histogram_edges(values, bins))
    return placed


def tally(
    rows: Rows, groupings: Sequence[Sequence[Bins]], *, target: str | None, exposure: str | None
) -> list[BinTotals]:
    """For each grouping, of one variable or two, the rows and the sums behind the target's mean."""
    weight = identifier(exposure) if exposure else "1"
    measure = identifier(target) if target else "1"
    measured = f"({sql('portfolio/measured', rows=rows.relation, target=measure, exposure=weight)})"
    largest = first_row(rows.connection, f"SELECT max(abs(_y)), max(abs(_w)) FROM {measured}")
    y_bound, w_bound = (_power_of_two_above(value or 1) for value in largest)
    units = {"y_unit": _double(y_bound / WHOLE), "w_unit": _double(w_bound / WHOLE)}
    y, w = first_row(rows.connection, sql("portfolio/totals", rows=measured, **units))
    centre = y / w if w else 0.0
    (furthest,) = first_row(rows.connection, f"SELECT max(abs(_y - {_double(centre)} * _w)) FROM {measured}")

    numbers = list(dict.fromkeys(bins.number for grouping in groupings for bins in grouping))
    places = [tuple(numbers.index(bins.number) for bins in grouping) for grouping in groupings]
    query = sql(
        "portfolio/bin_sums",
        rows=measured,
        numbered=", ".join(f"{number} AS bin_{place}" for place, number in enumerate(numbers)),
        bins=", ".join(f"bin_{place}" for place in range(len(numbers))),
        sets=", ".join(
            f"({', '.join(f'bin_{at}' for at in used)})" for used in sorted({tuple(sorted(p)) for p in places})
        ),
        centre=_double(centre),
        w_bound=_double(w_bound),
        r_bound=_double(_power_of_two_above(furthest or 1)),
        whole=_double(WHOLE),
    )
    found = defaultdict(list)
    for bins, *figures in rows.connection.execute(query).fetchall():
        found[frozenset(place for place, number in enumerate(bins) if number is not None)].append((bins, figures))
    tallies = []
    for used in places:
        cells = sorted((tuple(bins[place] for place in used), figures) for bins, figures in found[frozenset(used)])
        counts, *sums = np.nan_to_num(np.array([figures for _, figures in cells], dtype=np.float64)).T
        tallies.append(BinTotals([key for key, _ in cells], counts.astype(int).tolist(), BinSums(centre, *sums)))
    return tallies


def _samples(rows: Rows, names: Sequence[str]) -> dict[str, NDArray[np.float64]]:
    if not names:
        return {}
    (count,) = first_row(rows.connection, f"SELECT count(*) FROM {rows.relation}")
    query = sql(
        "portfolio/sample", columns=identifiers(names), rows=rows.relation, one_in=math.ceil(count / SAMPLE_ROWS)
    )
    table = rows.connection.sql(query).to_arrow_table()
    return {name: values.drop_null().to_numpy() for name, values in zip(names, table.columns, strict=True)}


def _banded(name: str, edges: Sequence[float]) -> Bins:
    return Bins(name, [*band_labels(edges), BLANK], _search(name, edges), [None, *edges], edges)


def _values(name: str, values: Sequence[float]) -> Bins:
    labels = [number_label(value) for value in values] or [BLANK]
    return Bins(name, [*labels, BLANK], _search(name, values[1:]), values, values)


def _levels(name: str, commonest: list[str], most: int) -> Bins:
    kept = sorted(commonest[:most])
    column = identifier(name)
    place = f"coalesce(list_position({literals(kept)}::VARCHAR[], {column}) - 1, {len(kept)})"
    return Bins(name, [*kept, OTHER, BLANK], f"CASE WHEN {column} IS NULL THEN {len(kept) + 1} ELSE {place} END")


def _search(name: str, edges: Sequence[float]) -> str:
    """SQL for the number of edges at or below the value, by bisection."""
    column = identifier(name)

    def between(low: int, high: int) -> str:
        if low == high:
            return str(low)
        middle = (low + high) // 2
        below = between(low, middle)
        above = between(middle + 1, high)
        return f"CASE WHEN {column} < {_double(edges[middle])} THEN {below} ELSE {above} END"

    return f"CASE WHEN {column} IS NULL THEN {len(edges) + 1} ELSE {between(0, len(edges))} END"


def _power_of_two_above(value: float) -> float:
    return math.ldexp(1, math.frexp(value)[1])


def _double(value: float) -> str:
    return f"{literal(float(value))}::DOUBLE"
