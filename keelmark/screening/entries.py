"""Single cells that were keyed wrongly, and a triangle of movements taken for one of totals."""

from collections.abc import Iterator

import numpy as np

from keelmark.screening.book import AMOUNTS, COUNTS, ScreenedBook, Suspicion, amount
from keelmark.screening.entry_rules import Entry, SeverityLevel, severity_level
from keelmark.screening.pattern import Floats, Pattern, local_trend, median

MOST_IN_MEASURE = 5


def incremental_amounts(book: ScreenedBook) -> Iterator[Suspicion]:
    if book.said_cumulative:
        return
    for measure in book.among("paid", "reported_count", "incurred")[:1]:
        values = book.measures[measure]
        values = -values if np.nansum(values) < 0 else values  # recoveries grow downwards
        moves = np.diff(values, axis=1)
        moved = np.isfinite(moves) & (moves != 0)
        peaks = np.fmax.reduce(values, axis=1)
        mature = (~np.isnan(values)).sum(axis=1) >= max(values.shape[1] / 2, 3)
        lasts = np.array([row[~np.isnan(row)][-1] for row in values[mature]])
        if moved.sum() >= 6 and (moves[moved] < 0).mean() >= 0.4 and lasts.sum() < 0.35 * peaks[mature].sum():
            problem = (
                f"{measure} falls in {(moves[moved] < 0).mean():.0%} of its steps and ends far below its peak, as "
                "each period's movement would."
            )
            # Thin incurred triangles do collapse, as case reserves are released.
            certain = measure != "incurred" or (mature.sum() >= 3 and (lasts < 0.35 * peaks[mature]).all())
            if certain:
                yield Suspicion("looks_incremental", "error", problem, book.known, measure)
        elif measure != "incurred" and (fall := _steady_fall(values)):
            problem = (
                f"{measure} falls at its last ages in every origin, by {fall:.0%} in all, as each period's movement "
                "would."
            )
            yield Suspicion("looks_incremental", "error", problem, book.known, measure)


def _steady_fall(values: Floats) -> float:
    """The share lost over the last steps, in which every origin falls. 0 if recoveries might explain it."""
    left = 1.0
    falls = 0
    for age in reversed(range(1, values.shape[1])):
        both = (values[:, age - 1] > 0) & (values[:, age] >= 0)
        if not both.any():
            continue
        if (values[both, age] >= values[both, age - 1]).any():
            break
        left *= values[both, age].sum() / values[both, age - 1].sum()
        falls += both.sum()
    return 1 - left if falls >= 3 and left < 0.85 else 0.0


def wrong_entries(book: ScreenedBook) -> Iterator[Suspicion]:
    """The worst cell first, then the worst that is left once that is set right."""
    reported: set[tuple[int, int]] = set()
    for measure in book.among(*AMOUNTS, *COUNTS):
        is_thin = book.pattern(measure).is_thin
        for _ in range(MOST_IN_MEASURE):
            entries = (entry for entry in _entries(book, measure) if (entry.origin, entry.column) not in reported)
            judged = [(severity_level(entry, measure, is_thin=is_thin), abs(entry.score), entry) for entry in entries]
            highest_level, _, entry = max(judged, key=lambda item: item[:2], default=(SeverityLevel.PASSES, 0, None))
            if highest_level == SeverityLevel.PASSES or entry is None:
                break
            reported.add((entry.origin, entry.column))
            suspicion = _suspicion(
                book, measure, entry, blocks=highest_level == SeverityLevel.BLOCKS and measure in AMOUNTS
            )
            yield suspicion
            if highest_level == SeverityLevel.BLOCKS:
                book = book.with_repair(suspicion)
            else:  # it may be real, so it still speaks for how wild the book is
                reported |= {(entry.origin, entry.column - 1), (entry.origin, entry.column + 1)}


def _entries(book: ScreenedBook, measure: str) -> list[Entry]:
    pattern = book.pattern(measure)
    scores = np.abs(pattern.residuals) / pattern.spreads
    odd = ((scores >= 3) & (np.abs(pattern.residuals) >= 0.03)) | (pattern.links < -0.1)
    beside = np.pad(odd, ((0, 0), (0, 1))) | np.pad(odd, ((0, 0), (1, 0)))
    beside[np.isfinite(pattern.logs).sum(axis=1) == 1, 0] = True  # the newest origin has no link to go by
    places = np.argwhere(beside & np.isfinite(pattern.logs)).tolist()
    entries = [entry for origin, column in places if (entry := _entry(book, pattern, origin, column))]
    # The way back from a spike or a dip is no error of its own.
    ways_back = {(entry.origin, entry.column + 1) for entry in entries if entry.undone}
    return [entry for entry in entries if entry.undone or (entry.origin, entry.column) not in ways_back]


def _entry(book: ScreenedBook, pattern: Pattern, origin: int, column: int) -> Entry | None:
    if column:
        into = pattern.residuals[origin, column - 1]
        into_spread = pattern.spreads[column - 1]
    else:
        into = _first_cell(book, pattern, origin)
        into_spread = pattern.level_spread(0, range(origin, origin + 1))
    is_last = column == pattern.links.shape[1] or np.isnan(pattern.links[origin, column])
    out, out_spread = (np.nan, np.nan) if is_last else (-pattern.residuals[origin, column], pattern.spreads[column])
    is_peak = column > 0 and not is_last and pattern.links[origin, column - 1] > -pattern.links[origin, column] > 0.2
    undone = bool(into * out > 0 and (is_peak or min(abs(into), abs(out)) > max(abs(into), abs(out)) / 3))
    others = np.delete(np.nan_to_num(pattern.links), origin, axis=0)
    if undone:
        precision = into_spread**-2 + out_spread**-2
        size = (into / into_spread**2 + out / out_spread**2) / precision
    elif column or is_last:
        size = into
        precision = into_spread**-2
    else:
        return None
    if not np.isfinite(size * precision) or not others.size:
        return None
    # A small origin is noisier than its column.
    precision *= np.exp(np.fmin(pattern.logs[origin, column] - size - median(pattern.logs[:, column]), 0))
    if size > 0 and not undone:
        rises = np.delete(np.nan_to_num(pattern.residuals), origin, axis=0)[:, max(column - 1, 0) :]
        fall = 0.0
        rival = rises.max(initial=0.0) if column else 0.0
    else:
        link = column if size > 0 else column - 1
        fall = -pattern.links[origin, link] if link >= 0 else 0.0
        rival = abs(others.min(initial=0.0))
    start = pattern.values[origin, column - 1] if column else 0.0
    given = pattern.values[origin, column]
    multiple = (given - start) / max(given / np.exp(size) - start, 0.01 * start)
    return Entry(origin, column, size, size * precision**0.5, undone, is_last, max(fall, 0.0), rival, multiple)


def _first_cell(book: ScreenedBook, pattern: Pattern, origin: int) -> float:
    """How far an origin starts from its neighbours, or from their loss costs if that is nearer."""
    series = [pattern.logs[:, 0]]
    if book.exposure is not None:
        series.append(series[0] - np.log(book.exposure))
    gaps = np.array([logs[origin] - local_trend(logs, origin, range(origin, origin + 1)) for logs in series])
    return float(min(gaps[np.isfinite(gaps)], key=abs, default=np.nan))


def _suspicion(book: ScreenedBook, measure: str, entry: Entry, *, blocks: bool) -> Suspicion:
    origin = entry.origin
    column = entry.column
    values = book.measures[measure]
    given = values[origin, column]
    expected = book.pattern(measure).imputed(origin, column) if entry.undone else given / np.exp(entry.size)
    cells = book.mask(origin, column if entry.undone else slice(column, None))
    repair = {measure: values - (given - expected)}
    if measure == "paid" and "incurred" in book.measures:  # the same slip is usually in incurred too
        incurred = book.measures["incurred"]
        likely = book.pattern("incurred").imputed(origin, column)
        if abs(incurred[origin, column] - (given - expected) - likely) < abs(incurred[origin, column] - likely):
            repair["incurred"] = incurred - (given - expected)
    problem = f"{measure} for origin {book.origins[origin]} at age {book.ages[column]} is {amount(given)}"
    if entry.undone:
        problem += f", and the cells beside it imply about {amount(expected, 3)}. It looks like a wrong entry."
    else:
        problem += f", where the other origins imply about {amount(expected, 3)}. It is a wrong entry or a rare event."
    remedy = " Correct it, or waive the finding if it is real." if blocks else " Check it."
    return Suspicion(
        "wrong_entry" if blocks else "unusual_entry",
        "error" if blocks else "warning",
        problem + remedy,
        cells,
        measure,
        origin,
        column,
        int(book.valuations[origin, column]),
        repair,
        mends=blocks,
    )
