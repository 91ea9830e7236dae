"""Cells that the calendar has and the delivery lacks."""

from collections.abc import Iterator

import numpy as np

from keelmark._wording import some_of
from keelmark.screening.book import AMOUNTS, ScreenedBook, Suspicion, month


def missing_cells(book: ScreenedBook) -> Iterator[Suspicion]:
    missing = book.due & ~book.known
    first = int(book.valuations[book.known].min())
    early = book.valuations < first
    if early.any():
        last = int(book.valuations[early].max())
        problem = (
            f"nothing is known before the valuation of {month(first)}: {early.sum()} cells up to {month(last)} are "
            f"missing, from origin {book.origins[0]} on. The factors rest on the later diagonals alone. Deliver "
            "the early history if it exists."
        )
        yield Suspicion("missing_history", "warning", problem, early, origin=0, valuation=last)
        missing &= ~early
    for valuation in book.diagonals:
        cells = book.valuations == valuation
        if cells.sum() > 1 and missing[cells].all():
            problem = f"the whole diagonal of {month(valuation)} is missing, so no factor uses it. Deliver it."
            yield Suspicion("missing_diagonal", "warning", problem, cells, valuation=valuation)
            missing &= ~cells
    for origin in map(int, np.flatnonzero(~book.known.any(axis=1))):
        problem = f"origin {book.origins[origin]} has no known cell. Deliver it, with zeros if it has no claims."
        yield Suspicion("missing_origin", "warning", problem, book.mask(origin), origin=origin)
        missing[origin] = False
    for origin in map(int, np.flatnonzero(missing.any(axis=1))):
        ages = np.flatnonzero(missing[origin])
        listed = some_of((book.ages[age] for age in ages), 8)
        problem = f"origin {book.origins[origin]} has no cell at age {listed}; it is taken as unknown. Deliver it."
        cells = missing & book.mask(origin)
        yield Suspicion("missing_cell", "warning", problem, cells, origin=origin, age=int(ages[0]))


def zeros_for_the_future(book: ScreenedBook) -> Iterator[Suspicion]:
    """A spreadsheet's formulas leave zeros below the latest diagonal, where nothing is known yet."""
    for measure in book.among("paid", "incurred", "reported_count"):
        values = book.measures[measure]
        filled = np.nan_to_num(values) != 0
        if not filled.any():
            continue
        last = int(book.valuations[filled].max())
        zeros = (book.valuations > last) & (values == 0)
        falling = zeros.any(axis=1) & (filled & (book.valuations == last)).any(axis=1)
        if falling.sum() >= 2:
            problem = (
                f"{measure} is zero in all {zeros.sum()} cells after the valuation of {month(last)}, as if every "
                "claim had been repaid. Leave the cells below the latest diagonal empty."
            )
            repair = {name: np.full(values.shape, np.nan) for name in book.measures}
            first = int(book.valuations[zeros].min())
            yield Suspicion("zeros_for_the_future", "error", problem, zeros, measure, valuation=first, repair=repair)
            return


def zeros_for_unknown(book: ScreenedBook) -> Iterator[Suspicion]:
    """Early diagonals of zeros, after which the old origins all appear at once."""
    for measure in book.among(*AMOUNTS):
        values = book.measures[measure]
        filled = np.nan_to_num(values) != 0
        if not filled.any():
            continue
        first = int(book.valuations[filled].min())
        zeros = (book.valuations < first) & (values == 0)
        appearing = filled & (book.valuations == first) & zeros.any(axis=1)[:, None]
        later_starts = values[book.valuations[:, 0] >= first, 0]
        if appearing.sum() >= 2 and (later_starts > 0).sum() >= 0.75 * np.isfinite(later_starts).sum() > 0:
            problem = (
                f"{measure} is zero everywhere before the valuation of {month(first)}, when {appearing.sum()} older "
                "origins appear at once. Zeros count as amounts in the factors. If that history is unknown, "
                "leave those cells empty."
            )
            repair = {name: np.full(values.shape, np.nan) for name in book.measures}
            last = int(book.valuations[zeros].max())
            yield Suspicion(
                "missing_history", "warning", problem, zeros, measure, origin=0, valuation=last, repair=repair
            )
            return
