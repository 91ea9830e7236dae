"""Finding the errors that move reserves, from one delivery of a triangle alone. Internal."""

from collections.abc import Callable, Iterable

import numpy as np

from keelmark.screening import diagonals, drift, entries, estimates, gaps, origins, zeros
from keelmark.screening.book import ScreenedBook, Suspicion
from keelmark.screening.impact import priced

# The grosser errors come first, and each detector sees the book with the earlier ones set right.
DETECTORS: tuple[Callable[[ScreenedBook], Iterable[Suspicion]], ...] = (
    gaps.zeros_for_the_future,
    gaps.missing_cells,
    gaps.zeros_for_unknown,
    entries.incremental_amounts,
    estimates.estimated_diagonals,
    diagonals.steps,
    origins.misplaced_origins,
    zeros.fallen_to_zero,
    entries.wrong_entries,
    origins.origins_out_of_line,
    diagonals.late_processing,
    origins.counts_redefined,
    drift.settlement_speed,
    drift.case_adequacy,
)


def screen(book: ScreenedBook, preferred: str | None = None) -> list[Suspicion]:
    """Each is priced, on the `preferred` measure if it touches that, after those before it are set right."""
    found = []
    with np.errstate(all="ignore"):  # unknown and zero cells give NaN, which no threshold passes
        for detector in DETECTORS:
            for suspicion in list(detector(book)):
                found.append(priced(book, suspicion, preferred))
                if suspicion.check in ("zeros_for_the_future", "looks_incremental"):
                    return found
                if suspicion.mends:
                    book = book.with_repair(suspicion)
    return found
