"""Totals that fall to exactly zero. The other detectors work in logs, and cannot see them."""

from collections.abc import Iterator

import numpy as np

from keelmark.screening.book import AMOUNTS, ScreenedBook, Suspicion, amount
from keelmark.screening.pattern import Floats


def fallen_to_zero(book: ScreenedBook) -> Iterator[Suspicion]:
    """At most one for each origin, since a slip in paid is usually in incurred too."""
    reported: set[int] = set()
    for detector in (_zero_between, _zero_at_end):
        for measure in book.among(*AMOUNTS):
            for origin in range(len(book.origins)):
                if origin not in reported and (suspicion := detector(book, measure, origin)):
                    reported.add(origin)
                    yield suspicion


def _zero_between(book: ScreenedBook, measure: str, origin: int) -> Suspicion | None:
    row = book.measures[measure][origin]
    positive = np.flatnonzero(row > 0)
    holes = [int(age) for age in np.flatnonzero(row == 0) if positive.size and positive[0] < age < positive[-1]]
    if not holes:
        return None
    age = holes[0]
    before = row[positive[positive < age][-1]]
    after = row[positive[positive > age][0]]
    problem = f"{_naming(book, measure, origin, age)} is 0, between {amount(before)} and {amount(after)}."
    # A claim can close at no cost, and another be reported.
    may_be_real = measure == "incurred" and book.pattern(measure).is_thin
    remedy = "Check it." if may_be_real else "Waive the finding if it is real."
    cells = book.mask(origin) & np.isin(np.arange(row.size), holes)
    return Suspicion(
        "unusual_entry" if may_be_real else "wrong_entry",
        "warning" if may_be_real else "error",
        f"{problem} A zero counts as an amount in the factors: if the cell is unknown, leave it empty. {remedy}",
        cells,
        measure,
        origin,
        age,
        int(book.valuations[origin, age]),
        _unknown(book, measure),
        mends=not may_be_real,
    )


def _zero_at_end(book: ScreenedBook, measure: str, origin: int) -> Suspicion | None:
    """It may be real: all was recovered, or the only claim closed at no cost."""
    row = book.measures[measure][origin]
    amounts = np.flatnonzero(np.nan_to_num(row))
    if not amounts.size or row[amounts[-1]] < 0:
        return None
    last = int(amounts[-1])
    cells = book.mask(origin, slice(last + 1, None)) & (row == 0)
    if not cells.any():
        return None
    age = int(np.argmax(cells[origin]))
    problem = (
        f"{_naming(book, measure, origin, age)} falls from {amount(row[last])} to 0, so the origin is projected from "
        "nothing and the factors are pulled down. Check it: if the cell is unknown, leave it empty."
    )
    valuation = int(book.valuations[origin, age])
    repair = _unknown(book, measure)
    return Suspicion("unusual_entry", "warning", problem, cells, measure, origin, age, valuation, repair)


def _naming(book: ScreenedBook, measure: str, origin: int, age: int) -> str:
    return f"{measure} for origin {book.origins[origin]} at age {book.ages[age]}"


def _unknown(book: ScreenedBook, measure: str) -> dict[str, Floats]:
    return {measure: np.full(book.valuations.shape, np.nan)}
