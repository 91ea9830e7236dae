"""Errors that strike every origin at one valuation date."""

from collections.abc import Iterator
from math import log

import numpy as np

from keelmark.screening.book import AMOUNTS, COUNTS, ScreenedBook, Suspicion, month
from keelmark.screening.pattern import Floats, column_medians, column_spreads, logarithm, median, medians_of_others

FEWEST_CELLS = 3
RECENT = 4  # origins that a cell of the latest diagonal is held against


def steps(book: ScreenedBook) -> Iterator[Suspicion]:
    """Old and young origins alike jump by one factor: a new definition of a count, or a new unit."""
    for measure in book.among(*AMOUNTS, *COUNTS):
        is_count = measure in COUNTS
        for valuation in book.diagonals[1:]:
            pattern = book.pattern(measure)
            links = (book.valuations[:, 1:] == valuation) & np.isfinite(pattern.residuals)
            if links.sum() < FEWEST_CELLS:
                continue
            residuals = pattern.residuals[links]
            step = median(residuals)
            if abs(step) < (log(1.08) if is_count else log(3)):
                continue
            scores = (pattern.residuals / pattern.spreads)[links] * np.sign(step)
            if (residuals / step > 0.5).mean() < 0.75 or median(scores) < (3 if is_count else 5):
                continue
            # Faster handling raises young counts too; only a new definition lifts those that had settled.
            settled = pattern.usual[links] < 0.03
            if is_count and step > 0 and (settled & (residuals > step / 2)).sum() < 2:
                continue
            suspicion = _step(book, measure, valuation, step)
            book = book.with_repair(suspicion)
            yield suspicion


def _step(book: ScreenedBook, measure: str, valuation: int, step: float) -> Suspicion:
    following = book.valuations[:, :-1] == valuation
    undone = median(book.pattern(measure).residuals[following]) / step < -0.5
    cells = book.known & ((book.valuations == valuation) if undone else (book.valuations >= valuation))
    repair = {}
    for name in book.among(*(COUNTS if measure in COUNTS else AMOUNTS)):
        own = median(book.pattern(name).residuals[book.valuations[:, 1:] == valuation])
        if own / step > 0.5:
            repair[name] = book.measures[name] / np.exp(own)
    when = f"{'at' if undone else 'from'} the valuation of {month(valuation)}"
    if measure in COUNTS:
        problem = (
            f"{when}, {measure} is {np.expm1(step):+.0%} out of line in old and young origins alike. What counts "
            "as a claim seems to have changed. Restate the counts to one definition before a method relies on them."
        )
        return Suspicion("count_redefined", "warning", problem, cells, measure, valuation=valuation, repair=repair)
    problem = (
        f"{when}, {measure} is {np.exp(step):,.3g} times what the diagonal before implies, in old and young origins "
        "alike. Its unit seems to have changed. Restate it, or waive the finding if it is real."
    )
    return Suspicion("diagonal_out_of_scale", "error", problem, cells, measure, valuation=valuation, repair=repair)


def late_processing(book: ScreenedBook) -> Iterator[Suspicion]:
    """A diagonal moves too little in every origin, and the next one, if there is one, makes it up."""
    if len(book.ages) < 3:
        return
    told: set[int] = set()
    for measure in book.among("paid", "reported_count") or book.among("incurred"):
        shortfalls = _shortfalls(book, book.measures[measure])
        spreads = column_spreads(shortfalls, 0.08)
        for valuation in sorted(set(book.diagonals) - told):
            cells = (book.valuations == valuation) & np.isfinite(shortfalls / spreads)
            if cells.sum() < FEWEST_CELLS:
                continue
            # Each cell's say is bounded, so that one odd origin cannot speak for its diagonal.
            scores = np.clip((shortfalls / spreads)[cells], -3, 3)
            weights = np.broadcast_to(spreads**-2.0, cells.shape)[cells]
            share = float(np.exp(np.average(np.clip(shortfalls[cells], -1.5, 1.5), weights=weights)))
            most, least = (0.6, 4.0) if valuation == book.diagonals[-1] else (0.67, 3.2)
            if share <= most and scores.sum() / np.sqrt(cells.sum()) <= -least and (scores < 0).mean() >= 0.75:
                told.add(valuation)
                yield _late(book, measure, valuation, share)


def _moves(values: Floats) -> Floats:
    return np.diff(values, axis=1, prepend=0.0)


def _shortfalls(book: ScreenedBook, values: Floats) -> Floats:
    """The log of each movement against its usual size.

    That is its usual share of this period's and the next one's together. On the latest diagonal it is what the
    few origins before did, since patterns drift.
    """
    moves = _moves(values)
    both = moves + np.pad(moves[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
    shares = np.where(both > 0.002 * np.abs(values), np.log(np.clip(moves / both, 0.02, 2)), np.nan)
    shortfalls = shares - medians_of_others(shares)
    shortfalls[:, np.isfinite(shares).sum(axis=0) < 3] = np.nan
    growth = logarithm(moves / np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan))
    for origin, column in np.argwhere(book.valuations == book.diagonals[-1]):
        before = growth[max(origin - RECENT, 0) : origin, column]
        if np.isfinite(before).sum() >= 2 and median(before) > log(0.01):
            floor = median(before) - 4 if moves[origin, column] <= 0 else np.nan
            shortfalls[origin, column] = np.fmax(growth[origin, column], floor) - median(before)
    return shortfalls


def _late(book: ScreenedBook, measure: str, valuation: int, share: float) -> Suspicion:
    cells = (book.valuations == valuation) & book.known
    repair = {}
    for name in book.among(*AMOUNTS):
        values = book.measures[name]
        moves = _moves(values)
        seen = column_medians(_shortfalls(book, values)[cells][:, None])[0]
        if name == measure or seen < log(share) / 2:
            following = np.pad(values[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
            caught_up = values + moves * (1 / share - 1)
            repair[name] = np.where(moves > 0, np.fmin(caught_up, np.maximum(following, values)), values)
    if valuation == book.diagonals[-1]:
        sequel = "Processing may be behind, or the extract early"
        remedy = "Check that the period is complete."
    else:
        sequel = "The next period makes it up, so they seem to have been processed late"
        remedy = "Restate them."
    problem = (
        f"in the period to {month(valuation)}, movements in {measure} are about {share:.0%} of their usual size, "
        f"across the origins. {sequel}. {remedy}"
    )
    return Suspicion("late_processing", "warning", problem, cells, measure, valuation=valuation, repair=repair)
