"""Detection and false-alarm rates of the triangle checks, from errors put in at seeded places."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._harness import Targets
from benchmarks.datasets import injection as errors
from keelmark.screening import screen
from keelmark.screening.book import ScreenedBook

GIRO = Path(__file__).parents[2] / "tests/data/giro_auto_bi.csv"
GIRO_MEASURES = ["paid", "incurred", "reported_count", "closed_count"]
TRIALS_ON_GIRO = 100
Error = Callable[[ScreenedBook, np.random.Generator], errors.Injected]
ERRORS: tuple[Error, ...] = (
    errors.wrong_origin,
    errors.late_processing,
    errors.tenfold_entry,
    errors.tenfold_latest_entry,
    errors.slipped_digit,
    errors.missing_history,
    errors.estimated_diagonal,
    errors.count_redefined,
)


def schedule_p(folder: Path, measures: list[str]) -> Iterator[ScreenedBook]:
    """The upper triangles in which every cell of these measures is positive."""
    frame = pd.read_csv(folder / "schedule_p_squares.csv").query("DevelopmentYear <= 1997")
    frame = frame.rename(columns={"AccidentYear": "origin", "CumulativePaid": "paid", "CumulativeIncurred": "incurred"})
    for _, company in frame.assign(age=12 * frame.Lag).groupby(["LOB", "GroupCode"]):
        if (company[measures] > 0).all(axis=None):
            yield errors.book_of(company, measures)


def is_blocked(book: ScreenedBook) -> bool:
    return any(suspicion.severity == "error" for suspicion in screen(book))


def detection(books: list[ScreenedBook], error: Error) -> tuple[float, float]:
    """The shares of trials in which the error is named at its place, and in which it is also an `error`."""
    random, named, blocked = np.random.default_rng(2026), [], []
    for book in books:
        try:
            injected = error(book, random)
        except ValueError:  # no period pays enough to be struck
            continue
        hits = [suspicion for suspicion in screen(injected.book) if injected.is_named_by(suspicion)]
        named.append(bool(hits))
        blocked.append(any(hit.severity == "error" for hit in hits))
    return float(np.mean(named)), float(np.mean(blocked))


def main() -> None:
    targets = Targets()
    trials = {"GIRO": [errors.book_of(pd.read_csv(GIRO), GIRO_MEASURES, "exposure")] * TRIALS_ON_GIRO}
    if folder := os.environ.get("KEELMARK_REFERENCE_DATA"):
        for measures in (["paid"], ["incurred"], ["paid", "incurred"]):
            books = list(schedule_p(Path(folder), measures))
            warned = sum(bool(screen(book)) for book in books)
            blocked = sum(map(is_blocked, books))
            print(
                f"Schedule P, {' and '.join(measures)}: of {len(books)}, {blocked} blocked, {warned} with any finding"
            )
            targets.at_most("share blocked", blocked / len(books), 0.03)
        trials["Schedule P paid"] = [book for book in schedule_p(Path(folder), ["paid"]) if not is_blocked(book)]
    for name, books in trials.items():
        for error in ERRORS:
            if error is not errors.count_redefined or "closed_count" in books[0].measures:
                print("{}, {}: found {:.0%}, blocked {:.0%}".format(name, error.__name__, *detection(books, error)))
    targets.finish()


if __name__ == "__main__":
    main()
