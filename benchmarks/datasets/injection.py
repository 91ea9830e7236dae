"""Putting the GIRO working party's six errors into any yearly triangle, at a place drawn from a seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from keelmark.screening.book import ScreenedBook, Suspicion

Measures = dict[str, np.ndarray]


def book_of(frame: pd.DataFrame, measures: list[str], exposure: str | None = None) -> ScreenedBook:
    """From a long frame with `origin` in years and `age` in months."""
    grids = {name: frame.pivot(index="origin", columns="age", values=name) for name in measures}
    origins, ages = grids[measures[0]].axes
    return ScreenedBook(
        {name: grid.to_numpy(dtype=float) for name, grid in grids.items()},
        tuple(map(str, origins)),
        tuple(ages),
        np.add.outer(12 * origins.to_numpy(), ages.to_numpy()) - 1,
        frame.groupby("origin")[exposure].last().to_numpy(dtype=float) if exposure else None,
    )


@dataclass(frozen=True)
class Injected:
    book: ScreenedBook
    checks: tuple[str, ...]  # those that would name it rightly
    origins: tuple[int, ...] = ()
    valuation: int | None = None

    def is_named_by(self, suspicion: Suspicion) -> bool:
        return (
            suspicion.check in self.checks
            and (not self.origins or suspicion.origin in self.origins)
            and self.valuation in (None, suspicion.valuation)
        )


def _changed(book: ScreenedBook, names: list[str], change: Callable[[np.ndarray], None]) -> ScreenedBook:
    measures = {name: values.copy() for name, values in book.measures.items()}
    for name in names:
        change(measures[name])
    return replace(book, measures=measures, _patterns={})


def wrong_origin(book: ScreenedBook, random: np.random.Generator) -> Injected:
    """One or two origins are each booked to the one before, on their own valuation dates."""
    moved = int(random.integers(1, 3))
    first = int(random.integers(1, len(book.origins) - moved - 1))

    def change(values: np.ndarray) -> None:
        for origin in range(first, first + moved):
            values[origin - 1, 1:] += values[origin, :-1]
            values[origin] *= 0

    origins = tuple(range(first - 1, first + moved))
    return Injected(_changed(book, list(book.measures), change), ("misplaced_origin",), origins)


def late_processing(book: ScreenedBook, random: np.random.Generator) -> Injected:
    """Half of one period's movements are booked in the next."""
    valuation = int(random.choice(book.diagonals[3:-1]))

    def change(values: np.ndarray) -> None:
        values -= np.where(book.valuations == valuation, np.diff(values, axis=1, prepend=0) / 2, 0).round()

    return Injected(_changed(book, book.among("paid", "incurred"), change), ("late_processing",), (), valuation)


def tenfold_entry(book: ScreenedBook, random: np.random.Generator, *, latest: bool = False) -> Injected:
    """One period's payments are ten times too high, and corrected in the next.

    It strikes a period that pays at least 5% of the amount to date.
    """
    paid = book.measures["paid"]
    moves = np.diff(paid, axis=1, prepend=0)
    on_latest = book.valuations == book.diagonals[-1]
    origin, age = random.choice(np.argwhere((moves >= 0.05 * paid) & (on_latest == latest)))

    def change(values: np.ndarray) -> None:
        values[origin, age] += 9 * moves[origin, age]

    changed = _changed(book, book.among("paid", "incurred"), change)
    return Injected(changed, ("wrong_entry", "unusual_entry"), (origin,), book.valuations[origin, age])


def tenfold_latest_entry(book: ScreenedBook, random: np.random.Generator) -> Injected:
    """The same on the latest diagonal, where no correction has come yet."""
    return tenfold_entry(book, random, latest=True)


def slipped_digit(book: ScreenedBook, random: np.random.Generator) -> Injected:
    """One cumulative amount, anywhere, has a digit too many or too few."""
    origin, age = random.choice(np.argwhere(book.known))
    factor = random.choice([10, 0.1])

    def change(values: np.ndarray) -> None:
        values[origin, age] *= factor

    changed = _changed(book, list(book.measures)[:1], change)
    return Injected(changed, ("wrong_entry", "unusual_entry"), (origin,), book.valuations[origin, age])


def missing_history(book: ScreenedBook, random: np.random.Generator) -> Injected:
    valuation = int(random.choice(book.diagonals[1 : len(book.diagonals) // 2]))
    changed = _changed(book, list(book.measures), lambda values: np.place(values, book.valuations <= valuation, np.nan))
    return Injected(changed, ("missing_history",), (), valuation)


def estimated_diagonal(book: ScreenedBook, random: np.random.Generator) -> Injected:
    """The latest paid amounts keep their first two digits."""
    cells = book.valuations == book.diagonals[-1]

    def change(values: np.ndarray) -> None:
        values[cells] = [float(f"{value:.2g}") for value in values[cells]]

    return Injected(_changed(book, ["paid"], change), ("estimated_diagonal",), (), book.diagonals[-1])


def count_redefined(book: ScreenedBook, random: np.random.Generator) -> Injected:
    """From one valuation on, 20 to 50% of closed claims no longer count."""
    valuation, dropped = int(random.choice(book.diagonals[3:])), random.uniform(0.2, 0.5)
    lost = np.where(book.valuations >= valuation, dropped * book.measures["closed_count"], 0).round()

    def change(values: np.ndarray) -> None:
        values -= lost

    return Injected(_changed(book, ["reported_count", "closed_count"], change), ("count_redefined",), (), valuation)
